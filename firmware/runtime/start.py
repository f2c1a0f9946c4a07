"""Power-on."""

import sys
from time import sleep_ms

import board
from runtime import store
from runtime.front_end import FrontEnd
from runtime.link import encode
from runtime.loop import Loop
from runtime.parts import attach_parts


def start() -> None:
    """Monitor until the host asks for the REPL. What the loop cannot survive resets the board."""
    watchdog, loop = board.Watchdog(), None
    try:
        config = store.load()
        pulse_sensor = board.pulse_sensor() if config.pulse else None
        front_end = FrontEnd(board.front_end(), config.leads, pulse_sensor)
        loop = Loop(board, config, front_end, board.console(), watchdog)
        attach_parts(loop)
        loop.run()
    except Exception as error:
        if loop and loop.monitor.stages:
            loop.dismantle()  # It may be memory that has run out, and the log needs some.
        store.log_crash(error)
        last_words = encode(0x58, 0, (store.crash_log_end() or repr(error)).encode())  # X
        while True:  # Until the watchdog resets the board, which paces repeated crashes.
            sys.stdout.write(last_words.decode())
            sleep_ms(1000)
    finally:  # Ctrl-C too, which is live while the loop is not.
        watchdog.stop()
