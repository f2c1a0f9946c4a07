"""The firmware on the unix port, as fast as it will go. boards/sim/replay.py is the other end."""

import json
import sys
import threading
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, suppress
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from cardiolet.errors import InputError, TargetError
from cardiolet.paths import BOARDS
from cardiolet.recording import Recording
from cardiolet.sim.ads1293 import Ads1293
from cardiolet.sim.interpreter import Child, find_replayer, start_micropython

RawEvent = tuple[str, int, dict[str, Any]]
BlockSource = Callable[[Ads1293, Recording], Iterator[np.ndarray]]

_MESSAGE = b"\x1e"
_NATIVE_SECONDS = 300  # Less does not repay the compiling.


def run(
    recording: Recording, job: dict[str, Any], firmware: Path, blocks: BlockSource, native: bool
) -> Generator[RawEvent]:
    """MicroPython's native emitter saves a sixth of a long run, but it knows no line numbers and
    lacks a few statements. So whatever stops it, the run is made again as bytecode."""
    given = 0
    if native and recording.seconds >= _NATIVE_SECONDS:
        with suppress(TargetError), closing(_run(recording, job, firmware, blocks, True)) as events:
            for event in events:
                given += 1
                yield event
            return
    with closing(_run(recording, job, firmware, blocks, False)) as events:
        yield from islice(events, given, None)


def _run(
    recording: Recording, job: dict[str, Any], firmware: Path, blocks: BlockSource, native: bool
) -> Generator[RawEvent]:
    chip = Ads1293(recording)
    script = BOARDS / "sim" / "replay.py"
    with start_micropython(script, [firmware], interpreter=find_replayer(), native=native) as child:
        feeder = _Feeder(child, blocks(chip, recording))
        try:
            with suppress(BrokenPipeError):
                child.send(json.dumps(job).encode() + b"\n")
            for line in child.output:
                printed, marked, message = line.partition(_MESSAGE)
                if printed:  # A developer's print().
                    sys.stderr.write(printed.decode(errors="replace"))
                if not marked or not message.endswith(b"\n"):
                    continue
                topic, body = json.loads(message.decode(errors="replace"), strict=False)
                if topic == "events":
                    yield from body
                elif topic == "spi":
                    child.send(chip.transfer(bytes(body)))
                elif topic == "stream":
                    feeder.start()
                elif topic == "refused":
                    raise InputError(body)
                elif topic == "done":
                    feeder.finish()
                    return
            feeder.finish()
            raise child.failure()
        finally:
            child.kill()
            if feeder.is_alive():
                feeder.join()


class _Feeder(threading.Thread):
    """Writes blocks while the caller reads events, so that neither pipe can fill up for good."""

    def __init__(self, child: Child, chunks: Iterator[np.ndarray]) -> None:
        super().__init__(daemon=True)
        self._child = child
        self._chunks = chunks
        self._error: Exception | None = None

    def run(self) -> None:
        try:
            for chunk in self._chunks:
                self._child.send(chunk.tobytes())
        except BrokenPipeError:
            pass
        except Exception as error:
            self._error = error
        finally:
            with suppress(OSError):
                self._child.input.close()

    def finish(self) -> None:
        """Raise what reading the recording raised."""
        if self._error:
            raise self._error
