"""From measurements on a board (firmware/bench/examine.py) to the wire that is at fault."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations
from typing import Any

from cardiolet.device.repl import Repl, with_firmware

_BUS = ("SCK", "MOSI", "MISO", "CS")
_ELECTRODES = {
    0x01: "right arm (RA, IN1)",
    0x02: "left arm (LA, IN2)",
    0x04: "left leg (LL, IN3)",
    0x10: "chest (V, IN5)",
}
_LOD_EN, _ERROR_LOD, _ERROR_RANGE1, _ERROR_MISC = 0x07, 0x18, 0x1A, 0x1E
_GOOD = [[0x01], [0x01]]


@dataclass(frozen=True)
class Finding:
    check: str
    passed: bool | None
    """None if it could not be judged."""
    text: str


def crash_log_end(repl: Repl) -> list[str]:
    if not repl.transport.fs_exists("crash.log"):
        return []
    return bytes(repl.transport.fs_readfile("crash.log")).decode(errors="replace").splitlines()[-8:]


def examine(repl: Repl) -> Iterator[Finding]:
    """Each check needs the ones before it, so the first failure is the last finding."""
    wiring = repl.identify().wiring
    repl.installed_stamp()
    pins = {name: wiring[f"ECG_{name}"] for name in (*_BUS, "DRDY")}
    bus = [pins[name] for name in _BUS]
    load = "from bench import examine\nfrom runtime import store\nprint(store.load().leads)"
    lead_count = repl.run(with_firmware(load))
    built_in = repl.run("print(sys.path[0] == '.frozen')")
    code = "built in" if built_in else "in files, so parts may be left out: see `flash --image`"
    yield Finding("Board", True, f"{wiring['TITLE']}, with the code {code}")

    def measure(function: str, *arguments: int) -> Any:
        return repl.run(f"print(examine.{function}(*{arguments!r}))")

    revisions = measure("revisions", *bus)
    if revisions != _GOOD:
        for first, second in combinations(_BUS, 2):
            crossed = pins | {first: pins[second], second: pins[first]}
            if measure("revisions", *(crossed[name] for name in _BUS)) == _GOOD:
                text = f"{_pin(pins, first)} and {_pin(pins, second)} are swapped."
                yield Finding("Chip ID", False, text)
                return
        yield Finding("Chip ID", False, explain_revision(revisions[0], revisions[1], pins))
        return
    yield Finding("Chip ID", True, "ADS1293, revision 1")

    conversions = measure("conversions", pins["DRDY"], *bus)
    if fault := explain_data_ready(conversions, pins) or explain_new_data(conversions, wiring):
        yield Finding("Data ready", False, fault)
        return
    bit = {True: "; a read clears its bit", False: "; a read leaves its bit set", None: ""}
    text = f"pulses on GPIO {pins['DRDY']}{bit[conversions.get('cleared')]}"
    yield Finding("Data ready", True, text)

    signals = measure("signals", lead_count)
    if "failed" in signals:
        advice = "Check the 4.096 MHz crystal and the supply, or replace the breakout."
        yield Finding("Self-test", False, f"{signals['failed']}. {advice}")
        return
    yield Finding("Self-test", True, "533 Hz; +200, -200 and 0 mV on all three channels")

    fault = explain_electrodes(signals["registers"], lead_count)
    yield Finding("Electrodes", not fault, fault or f"all on, for {lead_count} of 3 leads")


def explain_revision(pulled_up: list[int], pulled_down: list[int], pins: dict[str, int]) -> str:
    sck, mosi, miso, cs = (_pin(pins, name) for name in _BUS)
    if (pulled_up, pulled_down) == ([0xFF], [0x00]):
        return f"Nothing drives {miso}. That wire or {cs} is open, or the chip has no 3.3 V."
    if pulled_up == pulled_down == [0xFF]:
        return f"{miso} is stuck high: it is shorted to 3.3 V, or wired to another pin of the chip."
    if pulled_up == pulled_down == [0x00]:
        return (
            f"{miso} stays low. {mosi} or {sck} is open, RST is not tied to 3.3 V, "
            "or MISO is shorted to ground."
        )
    seen = sorted({*pulled_up, *pulled_down})
    if len(seen) == 1:
        return f"REVID reads 0x{seen[0]:02X}, not 0x01: this chip is not an ADS1293."
    return "REVID changes from read to read. Check the ground wire, and keep wires under 15 cm."


def explain_data_ready(found: dict[str, Any], pins: dict[str, int]) -> str | None:
    drdy = _pin(pins, "DRDY")
    if "refused" in found:
        return f"{found['refused']}. Tie RST to 3.3 V, and check the supply and the ground wire."
    if found["edges"] >= 10:
        return None
    if not found["converting"]:
        return (
            "The chip answers but does not convert. Its crystal is dead, or SYNC is not at 3.3 V."
        )
    if found["levels"] == [0, 1]:
        return f"The chip converts, but nothing drives {drdy}: that wire is open."
    level = "high" if found["levels"][0] else "low"
    return f"The chip converts, but {drdy} stays {level}: it is shorted, or on another chip pin."


def explain_new_data(found: dict[str, Any], wiring: dict[str, Any]) -> str | None:
    """The data sheet does not promise that a read clears the bit, yet an ESP32 counts on it."""
    if found.get("cleared") is False and wiring["CHIP"].startswith("ESP32"):
        return (
            "A read does not clear this chip's new-data bit, so an ESP32 would repeat samples "
            "after each pause. A Pico does not need the bit."
        )
    return None


def explain_electrodes(registers: list[int], lead_count: int) -> str | None:
    loose = registers[_ERROR_LOD] & registers[_LOD_EN]
    if registers[_ERROR_MISC] & 0x04:
        return "The chip's supply is below 2.7 V."
    if loose == registers[_LOD_EN]:
        return "Every electrode reads as off: the right leg (RL, IN4) is off, or the cable is out."
    if loose:
        names = " and ".join(name for mask, name in _ELECTRODES.items() if loose & mask)
        return f"Off: {names}. For a cable with fewer electrodes, flash with --leads 1 or 2."
    for lead in range(lead_count):
        if registers[_ERROR_RANGE1 + lead] & 0x5F:
            return f"Channel {lead + 1} is past 400 mV: one of its electrodes is dry or half off."
    return None


def _pin(pins: dict[str, int], name: str) -> str:
    return f"{name} (GPIO {pins[name]})"
