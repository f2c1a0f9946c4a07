"""Choose what the Pico's image runs from RAM, and write boards/pico/ram.txt.

Whatever stalls the core most for each byte of its size goes first. Moving one thing out of the
flash cache leaves room there for others, so it chooses in rounds, with a profile before each.
"""

from collections import Counter
from collections.abc import Iterable

import click

from cardiolet.device.boards import known_boards
from cardiolet.device.bundle import build_bundle
from cardiolet.device.image import build_image
from cardiolet.device.image.rp2 import names_in_ram
from cardiolet.paths import BOARDS
from cardiolet.profiling.measure import profile_firmware
from cardiolet.sim.patient import simulate

LIST = BOARDS / "pico" / "ram.txt"
HEADING = "# What the image runs from RAM. host/tools/place_in_ram.py writes this.\n"
# A scenario, whether the parts are attached, and its weight.
LOADS = (
    ("sinus:6,rate=95,muscle=60+bigeminy:12", False, 2),
    ("sinus:6,leads=3+pvc:12", True, 1),
)
START_SECONDS = 4
SHARES = (0.6, 0.85, 1.0)  # Of the budget, used up by the end of each round.
UNSTABLE = ("const_obj_", "proto_fun_")  # The freezer numbers these anew after any edit.
VENEER_BYTES = 12  # A call between RAM and flash goes through one of these.


def sizes() -> Counter[str]:
    pico, found = known_boards()["pico"], Counter()
    for symbol in build_image(pico, build_bundle(pico)).symbols:
        if not (symbol.name.endswith("_veneer") or symbol.name.startswith(UNSTABLE)):
            found[symbol.name] += symbol.size + (VENEER_BYTES if symbol.kind == "C" else 4)
    return found


def write(names: Iterable[str]) -> None:
    LIST.write_text(HEADING + "".join(f"{name}\n" for name in sorted(names)))


def left_in_flash() -> set[str]:
    """The link cannot move everything that it is asked to, such as the C library's functions."""
    pico = known_boards()["pico"]
    symbols = build_image(pico, build_bundle(pico)).symbols
    return {symbol.name for symbol in symbols if symbol.address == symbol.stored_at}


def stalls() -> Counter[str]:
    """What it costs each symbol to be in flash, in cycles a second."""
    total = Counter()
    for scenario, parts, weight in LOADS:
        recording = simulate(scenario).recording
        profile = profile_firmware(recording, parts=parts, from_seconds=START_SECONDS)
        summary = profile.summary
        click.echo(
            f"  {scenario}: {summary['cpu_percent']} %, stalls {summary['flash_stall_percent']} %"
        )
        for name, cycles in profile.stalls_by_symbol.items():
            total[name] += weight * cycles / summary["seconds"]
        for name, own in summary["runtime_functions"].items():
            if name.endswith("_veneer"):
                total[name[2:].removesuffix("_veneer")] += weight * own["cycles"]
    return total


@click.command(help=__doc__)
@click.option("--budget", default=39_000, show_default=True, help="Bytes, which the heap loses.")
@click.option("--extend", is_flag=True, help="Keep today's list, and fill it up in one round.")
def main(budget: int, extend: bool) -> None:
    kept = names_in_ram(known_boards()["pico"]) if extend else set()
    if not extend:
        LIST.write_text(HEADING)
    size = sizes()
    chosen = sorted(kept & size.keys())
    used = sum(size[name] for name in chosen)
    for share in SHARES[-1:] if extend else SHARES:
        click.echo(f"With {used:,} bytes in RAM:")
        cost = stalls()
        for name in sorted(cost.keys() & size.keys(), key=lambda n: (-cost[n] / size[n], n)):
            if name not in chosen and used + size[name] <= share * budget:
                chosen.append(name)
                used += size[name]
            elif used > share * budget - 200:
                break
        write(chosen)
    moved = set(chosen) - left_in_flash()
    write(moved)
    click.echo(f"{LIST} now names {len(moved)} things, of at most {used:,} bytes.")


if __name__ == "__main__":
    main()
