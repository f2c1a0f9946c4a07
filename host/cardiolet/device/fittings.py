"""`doctor`'s checks of the display, keys, lamp and buzzer, which need someone's eyes and ears.

firmware/bench/fittings.py is the other end.
"""

import time
from collections.abc import Iterator, Sequence
from typing import Any, Protocol

from cardiolet.device.config import change_config
from cardiolet.device.doctor import Finding
from cardiolet.device.repl import Repl, with_firmware

_SET_UP = ("display_rotation", "display_mirror", "display_swap_colours", "display_invert")
_KEY_WAIT_MS = 10_000
_TONE = (1000, 700)  # Hz, ms

# Where the card's top left corner is seen, and whether that calls for a turn and for a mirror.
_CORNERS = {
    "top-left": (False, False),
    "top-right": (False, True),
    "bottom-left": (True, True),
    "bottom-right": (True, False),
}
_LEDS = ("red", "green", "blue")


class Person(Protocol):
    def choose(self, question: str, answers: Sequence[str]) -> str: ...

    def tell(self, text: str) -> None: ...


def examine_fittings(repl: Repl, person: Person | None) -> Iterator[Finding]:
    """With nobody to ask, each is only worked, and only a stuck key is found."""
    wiring = repl.identify().wiring
    load = "from bench import fittings\nfrom runtime import store\n"
    load += f"print([getattr(store.load().settings, key) for key in {('display', *_SET_UP)}])"
    controller, *values = repl.run(with_firmware(load))
    set_up: dict[str, int] = dict(zip(_SET_UP, values, strict=True))
    for name, check in (
        ("Display", lambda person: _display(repl, wiring, person, controller, set_up)),
        ("Keys", lambda person: _keys(repl, wiring, person)),
        ("Lamp", lambda person: _lamp(repl, wiring, person)),
        ("Buzzer", lambda person: _buzzer(repl, wiring, person)),
    ):
        if person and person.choose(f"Check the {name.lower()}?", ("yes", "no")) == "no":
            yield Finding(name, None, "not checked")
        else:
            yield Finding(name, *check(person))


Verdict = tuple[bool | None, str]


def _display(
    repl: Repl, wiring: dict[str, Any], person: Person | None, controller: str, was: dict[str, int]
) -> Verdict:
    if controller == "none":
        return None, "switched off; `cardiolet flash --set display=ili9341` or st7789 turns it on"
    set_up = dict(was)
    for _ in range(2):  # The second look confirms what the first has changed.
        repl.run(f"fittings.show_card{(controller, *map(bool, set_up.values()))}")
        if not person:
            return None, "a test card was sent; `cardiolet doctor --guided` asks what it shows"
        question = "What colour is the ground of the test card?"
        ground = person.choose(question, ("black", "white", "no-card"))
        if ground == "no-card":
            return False, _explain_blank(wiring, controller)
        shown = dict(set_up)
        set_up["display_invert"] ^= ground == "white"
        turn, mirror = _CORNERS[person.choose("Which corner has the square?", list(_CORNERS))]
        set_up["display_rotation"] ^= 180 * turn
        set_up["display_mirror"] ^= mirror
        # In a negative, red shows as cyan and blue as yellow.
        colours = ("red", "blue") if ground == "black" else ("cyan", "yellow")
        seen = person.choose("What colour is the bar named RED?", colours)
        set_up["display_swap_colours"] ^= seen == colours[1]
        if set_up == shown:
            changed = {key: value for key, value in set_up.items() if value != was[key]}
            change_config(repl, {}, changed)
            saved = ", ".join(f"{key}={value}" for key, value in changed.items())
            return True, f"{controller}" + (f"; right now, and saved: {saved}" if saved else "")
        person.tell("Correcting that. Look again.")
    return False, f"The card is still wrong, so nothing is saved. Is this an {controller}?"


def _explain_blank(wiring: dict[str, Any], controller: str) -> str:
    names = {"SCK": "SCK", "SDI": "MOSI", "CS": "CS", "DC": "DC"}
    pins = ", ".join(f"{pin} (GPIO {wiring[f'DISPLAY_{name}']})" for pin, name in names.items())
    other = "st7789" if controller == "ili9341" else "ili9341"
    return (
        f"If it is dark, check VCC, LED and GND. If it is lit, check {pins} and RESET, "
        f"or try `cardiolet flash --set display={other}`."
    )


def _keys(repl: Repl, wiring: dict[str, Any], person: Person | None) -> Verdict:
    def name(number: int) -> str:
        return f"key {number} (GPIO {wiring['KEYS'][number - 1]})"

    if stuck := repl.run("print(fittings.keys_down())"):
        return False, f"Always down, so shorted or normally closed: {', '.join(map(name, stuck))}."
    if not person:
        return None, "none is stuck down"
    for number in range(1, len(wiring["KEYS"]) + 1):
        person.tell(f"Press key {number}" + (", the leftmost." if number == 1 else "."))
        down = repl.run(f"print(fittings.keys_down({_KEY_WAIT_MS}))")
        if not down:
            return False, f"Nothing came from {name(number)}: that wire or its ground is open."
        if down != [number]:
            closed = " and ".join(map(name, down))
            return False, f"Pressing {name(number)} closed {closed}: the wires are crossed."
        deadline = time.monotonic() + _KEY_WAIT_MS / 1000
        while repl.run("import time; time.sleep_ms(100); print(fittings.keys_down())"):
            if time.monotonic() > deadline:
                return False, f"Once pressed, {name(number)} stays down: it must be momentary."
    return True, f"all {len(wiring['KEYS'])}, in order"


def _lamp(repl: Repl, wiring: dict[str, Any], person: Person | None) -> Verdict:
    try:
        for colour in _LEDS:
            repl.run(f"fittings.light({colour!r}); fittings.sleep_ms(300)")
            if not person:
                continue
            seen = person.choose("What colour is the lamp?", (*_LEDS, "another", "dark"))
            wire = f"{colour} (GPIO {wiring[f'LAMP_{colour.upper()}']})"
            if seen == "dark":
                return False, f"No light from {wire}: it is open, or the LED is not common cathode."
            if seen != colour:
                return False, f"The wire for {wire} lights {seen}: the LED's wires are crossed."
    finally:
        repl.run("fittings.light(None)")
    return (True, "red, green and blue") if person else (None, "lit red, green and blue in turn")


def _buzzer(repl: Repl, wiring: dict[str, Any], person: Person | None) -> Verdict:
    heard = "again"
    while heard == "again":
        repl.run(f"fittings.beep{_TONE}")
        if not person:
            return None, "sounded once"
        heard = person.choose("Did you hear a tone?", ("yes", "no", "again"))
    if heard == "no":
        gpio = wiring["BUZZER"]
        return (
            False,
            f"No alarm will be heard. Check GPIO {gpio}, the ground, and that it is passive.",
        )
    return True, "heard"
