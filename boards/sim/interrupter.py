"""A prelude for the hazard tests: give the commands of `script.json`, each at its second."""

import json
import time

from monitor.clock import SAMPLE_HZ
from runtime import parts

TYPE_CHECKING = False
if TYPE_CHECKING:
    from runtime.loop import Loop


class _Interrupter(parts.Part):
    def __init__(self, loop: "Loop") -> None:
        self._loop = loop
        with open("script.json") as file:
            self._script = json.load(file)

    def step(self, spare_ms: int) -> None:
        loop, script = self._loop, self._script
        if script and loop.monitor.block.now >= script[0][0] * SAMPLE_HZ:
            _, command, arguments = script.pop(0)
            if command == "stall":
                time.sleep_ms(*arguments)
            else:
                loop.commands[command](*arguments)


def attach(loop: "Loop") -> None:
    loop.parts.append(_Interrupter(loop))


parts.MODULES = (__name__,)
