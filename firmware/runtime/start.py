"""Power-on."""

from time import sleep_ms

import board
from runtime import store
from runtime.front_end import FrontEnd
from runtime.loop import Loop
from runtime.parts import attach_parts


def start() -> None:
    """Monitor until the host asks for the REPL. What the loop cannot survive resets the board."""
    watchdog = board.Watchdog()
    try:
        config = store.load()
        pulse_sensor = board.pulse_sensor() if config.pulse else None
        front_end = FrontEnd(board.front_end(), config.leads, pulse_sensor)
        loop = Loop(board, config, front_end, board.console(), watchdog)
        attach_parts(loop)
        loop.run()
    except Exception as error:
        store.log_crash(error)
        while True:  # Until the watchdog resets the board, which paces repeated crashes.
            sleep_ms(100)
    finally:  # Ctrl-C too, which is live while the loop is not.
        watchdog.stop()
