"""Advice for a failed command that has a port, a target or an input in another's place."""

import re
from collections.abc import Sequence
from pathlib import Path

_TARGETS = ("unix", "rp2040", "rp2040-stock")
_PORT = re.compile(r"/dev/(tty|cu\.|serial/|pts/).*|COM\d+", re.IGNORECASE)
_EMULATE = "For an emulated board, start `cardiolet emulate --port ./pico`, and use ./pico."


def advice(arguments: Sequence[str]) -> str:
    """Empty if there is no such mix-up."""
    command, *rest = [part for word in arguments for part in word.split("=", 1)] or [""]
    pairs = list(zip(["", *rest], rest, strict=False))
    options = {before: word for before, word in pairs if before.startswith("--")}
    first = rest[0] if rest else ""
    if command in ("flash", "doctor", "pull") and "--target" in options:
        return f"It works on a serial port. {_EMULATE}"
    if command in ("flash", "doctor") and _is_port(first):
        return f"Name the port with --port {first}."
    if command in ("monitor", "record", "pull"):
        for option in ("--target", "--port"):
            if _is_port(port := options.get(option, "")):
                return f"A board's port comes first: `cardiolet {command} {port}`."
    if command in ("run", "profile") and (port := options.get("--port")):
        return f"To run it on a board, pass --target {port}."
    if command in ("run", "profile", "check", "report") and _is_port(first):
        return f"That is a port. `cardiolet record {first}` captures from it, to make an input."
    if command in ("run", "profile", "monitor", "record") and first in _TARGETS:
        return f"That is a target: try `cardiolet {command} sim:sinus --target {first}`."
    return ""


def _is_port(word: str) -> bool:
    return bool(_PORT.fullmatch(word) or (word and _PORT.fullmatch(str(Path(word).resolve()))))
