"""A whole simulated board, from power-on, to talk to as if it were on a serial port."""

import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

from cardiolet.device import demo
from cardiolet.device.boards import known_boards
from cardiolet.device.bundle import build_bundle
from cardiolet.device.config import SETTINGS_FILE, settings_file
from cardiolet.errors import InputError
from cardiolet.link import Connection, converse
from cardiolet.paths import BOARDS, FIRMWARE
from cardiolet.recording import Recording
from cardiolet.sim.emulator import emulate
from cardiolet.sim.interpreter import start_micropython
from cardiolet.sim.panel import Panel
from cardiolet.sim.rig import Fault, Rig
from cardiolet.sim.runner import make_job, run_firmware

_TIMEOUT_SECONDS = 180  # An emulator on a busy machine is slow to start.


@contextmanager
def simulated_board(
    recording: Recording,
    settings: Mapping[str, int | str] | None = None,
    target: str = "unix",
    streams: Iterable[str] = ("events",),
    speed: float | None = 1.0,
    faults: Sequence[Fault] = (),
    folder: Path | None = None,
    firmware: Path = FIRMWARE,
    ticks_offset_ms: int = 0,
    panel: Panel | None = None,
    prelude: Path | None = None,
) -> Iterator[Connection]:
    """Runs at `speed` times real time, or with None flat out, until the recording ends.

    On unix, `folder` is the board's file system, and a settings file that is there already is
    kept; `ticks_offset_ms` is what its tick clock reads at power-on, and `prelude` a script to run
    just before the firmware. `panel` shows its screen.
    """
    if target not in ("unix", "rp2040", "rp2040-stock"):
        raise InputError(f"a simulated board is unix or rp2040, not {target}")
    job = make_job(recording, settings)
    if settings:  # Have the firmware refuse bad ones, where a board would fall back on defaults.
        list(run_firmware(Recording.from_array([], 360), settings, firmware=firmware))
    config = settings_file(job["leads"], recording.read_pulse is not None, job["settings"])
    rig = Rig(recording, faults, speed, ends=True)
    with ExitStack() as stack:
        if target != "unix":
            stock = target != "rp2040"
            files = build_bundle(known_boards()["pico"], firmware, stock) | {SETTINGS_FILE: config}
            child = stack.enter_context(emulate(rig, files, panel=panel, stock=stock))
        else:
            folder = folder or Path(stack.enter_context(tempfile.TemporaryDirectory()))
            if not (folder / SETTINGS_FILE).exists():
                (folder / SETTINGS_FILE).write_bytes(config)
            socket = stack.enter_context(rig).board_end.fileno()
            cable = stack.enter_context(panel.cable()) if panel else -1
            arguments = [str(socket), str(folder), str(1000 * ticks_offset_ms), str(cable)]
            arguments += [str(prelude.resolve())] if prelude else []
            made = demo.write_module(Path(stack.enter_context(tempfile.TemporaryDirectory())))
            script, path = BOARDS / "sim" / "power_on.py", [firmware.resolve(), made.parent]
            passed = [socket, cable] if panel else [socket]
            child = start_micropython(script, path, *arguments, pass_fds=passed)
            stack.enter_context(child)
        yield stack.enter_context(converse(child, streams, False, _TIMEOUT_SECONDS))
        if rig.error:
            raise rig.error
