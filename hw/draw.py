"""Write wiring.md and a diagram for each board, from boards/*/wiring.py."""

from pathlib import Path

import schemdraw
from schemdraw import elements

from cardiolet.device.boards import Board, known_boards

Connection = tuple[str, str, int | None]

_FRONT_END = {"SCK": "SCK", "MOSI": "MOSI", "MISO": "MISO", "CSB": "CS", "DRDY": "DRDY"}
_DISPLAY = {"SCK": "SCK", "SDI": "MOSI", "CS": "CS", "DC": "DC", "RESET": "RESET"}
_TIED = {
    "ADS1293": {"supply": "3V3 or 5V", "RST": "3V3", "SYNC": "3V3", "GND": "GND"},
    "Display": {"VCC": "3V3", "LED": "3V3", "GND": "GND"},
}
_ELECTRODES = ("IN1  right arm", "IN2  left arm", "IN3  left leg", "IN4  right leg", "IN5  chest")
_ROW = 0.9
_HALF_WIDTH = 2.6
_WIRE = 2.4


def connections(board: Board) -> list[Connection]:
    """(part, its pin, GPIO). A GPIO of None means that the pin is tied to 3.3 V."""
    wiring = board.wiring
    return [
        *(("ADS1293", pin, wiring[f"ECG_{name}"]) for pin, name in _FRONT_END.items()),
        *(("Display", pin, wiring[f"DISPLAY_{name}"]) for pin, name in _DISPLAY.items()),
        *(("Key", str(number), gpio) for number, gpio in enumerate(wiring["KEYS"], 1)),
        *(("Lamp", name, wiring[f"LAMP_{name.upper()}"]) for name in ("red", "green", "blue")),
        ("Buzzer", "piezo", wiring["BUZZER"]),
        ("Pulse sensor", "output", wiring["PULSE"]),
        ("Marker", "logic analyser", wiring["MARKER"]),
    ]


def page() -> str:
    boards = list(known_boards().values())
    lines = [
        "# Wiring",
        "",
        "`python hw/draw.py` writes this page and its diagrams from `boards/*/wiring.py`.",
        "Numbers are GPIO numbers, not positions on a header. Only the ADS1293 is required.",
        "Its supply depends on the breakout, and each electrode wire needs a 100 kΩ resistor: see",
        "[Breakouts](README.md#breakouts) and [Safety](README.md#safety).",
        "",
        "| Part | Pin | " + " | ".join(board.wiring["TITLE"] for board in boards) + " |",
        "| --- " * (2 + len(boards)) + "|",
    ]
    for same in zip(*map(connections, boards), strict=True):
        cells = ["3V3" if gpio is None else str(gpio) for _, _, gpio in same]
        lines.append("| " + " | ".join([*same[0][:2], *cells]) + " |")
    for part, pins in _TIED.items():
        lines += [f"| {part} | {pin} |" + f" {rail} |" * len(boards) for pin, rail in pins.items()]
    for board in boards:
        title = board.wiring["TITLE"]
        lines += ["", f"## {title}", "", f"![Wiring of the {title}]({board.name}.svg)"]
    return "\n".join(lines) + "\n"


def diagram(board: Board) -> str:
    sheet = schemdraw.Drawing(
        canvas="svg", show=False, fontsize=11, lw=1.2, margin=0.8, bgcolor="white"
    )
    wires = connections(board)
    left = _module(sheet, "ADS1293", wires, -1)
    for row, electrode in enumerate(_ELECTRODES):
        _text(sheet, -_HALF_WIDTH - _WIRE - 5.3, row + 1, electrode, "left")
    right = _module(sheet, "Display", wires, 1)
    for part, pin, gpio in wires:
        if part in ("Key", "Pulse sensor"):
            left += 1.3
            _small_part(sheet, part, pin, gpio, -1, left)
        elif part not in _TIED:
            right += 1.7
            _small_part(sheet, part, pin, gpio, 1, right)
    _box(sheet, -_HALF_WIDTH, _HALF_WIDTH, max(left, right) + 1, board.wiring["TITLE"])
    return sheet.get_imagedata("svg").decode() + "\n"


def _module(sheet: schemdraw.Drawing, name: str, wires: list[Connection], side: int) -> float:
    """A breakout beside the board. Returns the last row that it takes."""
    pins = {pin: _label(gpio) for part, pin, gpio in wires if part == name} | _TIED[name]
    near, far = side * _HALF_WIDTH, side * (_HALF_WIDTH + _WIRE)
    for row, (pin, source) in enumerate(pins.items(), 1):
        colour = {"3V3": "firebrick", "GND": "black"}.get(source[:3], "steelblue")
        sheet.add(elements.Line(color=colour).endpoints((near, -row * _ROW), (far, -row * _ROW)))
        _text(sheet, near - 0.2 * side, row, source, "right" if side > 0 else "left")
        _text(sheet, far + 0.2 * side, row, pin, "left" if side > 0 else "right")
    title = "ADS1293 breakout" if name == "ADS1293" else "ILI9341 or ST7789"
    _box(sheet, far, far + 5.5 * side, len(pins) + 0.7, title)
    return len(pins) + 0.8


def _small_part(
    sheet: schemdraw.Drawing, part: str, pin: str, gpio: int | None, side: int, row: float
) -> None:
    start, way = (side * _HALF_WIDTH, -row * _ROW), 0 if side > 0 else 180
    _text(sheet, start[0] - 0.2 * side, row, _label(gpio), "right" if side > 0 else "left")
    resistor = elements.Resistor().label("220 Ω")
    chain = {
        "Key": [elements.Line(), elements.Button().flip()],
        "Lamp": [resistor, elements.LED()],
        "Buzzer": [resistor, elements.Crystal()],
    }.get(part, [elements.Line()])
    for element in chain:
        start = sheet.add(element.at(start).theta(way).length(_WIRE)).end
    grounded = len(chain) > 1
    sheet.add((elements.Ground() if grounded else elements.Dot(open=True)).at(start).theta(0))
    name = f"{part} {pin}" if part == "Key" else f"{part}, {pin}"
    _text(sheet, start[0] + 0.5 * side, row, name, "left" if side > 0 else "right")


def _label(gpio: int | None) -> str:
    return "3V3" if gpio is None else f"GPIO {gpio}"


def _box(sheet: schemdraw.Drawing, one: float, other: float, rows: float, title: str) -> None:
    sheet.add(elements.Rect((one, -0.3 * _ROW), (other, -rows * _ROW)).at((0, 0)).theta(0))
    _text(sheet, (one + other) / 2, -0.2, title, "center")


def _text(sheet: schemdraw.Drawing, x: float, row: float, text: str, align: str) -> None:
    label = elements.Label().at((x, -row * _ROW)).theta(0)
    sheet.add(label.label(text, halign=align, valign="center", ofst=0))


if __name__ == "__main__":
    folder = Path(__file__).parent
    (folder / "wiring.md").write_text(page(), encoding="utf-8")
    for each in known_boards().values():
        (folder / f"{each.name}.svg").write_text(diagram(each), encoding="utf-8")
