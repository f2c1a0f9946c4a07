"""A copy of the firmware whose viper kernels run as plain bytecode, to measure what viper gains."""

import ast
from pathlib import Path

_POINTER_TYPES = ("ptr8", "ptr16", "ptr32")

# uctypes arrays load and store as viper's pointers do, and indexing one is native code.
_POINTERS = """
import uctypes

def uint(value):
    if isinstance(value, int):
        return value if value >= 0 else value & 0xFFFFFFFFFFFFFFFF
    return uctypes.addressof(value)

def _pointer(kind):
    layout = {"items": (uctypes.ARRAY, kind | 0xFFFF)}
    def cast(target):
        address = target if isinstance(target, int) else uctypes.addressof(target)
        return uctypes.struct(address, layout).items
    return cast

ptr8, ptr16, ptr32 = _pointer(uctypes.UINT8), _pointer(uctypes.UINT16), _pointer(uctypes.UINT32)
"""


def copy_without_viper(firmware: Path, destination: Path) -> None:
    for source in firmware.rglob("*.py"):
        module = ast.parse(source.read_bytes())
        kernels = [
            node
            for node in ast.walk(module)
            if isinstance(node, ast.FunctionDef) and _is_viper(node)
        ]
        for kernel in kernels:
            kernel.decorator_list = [
                d for d in kernel.decorator_list if "viper" not in ast.unparse(d)
            ]
            kernel.body[:0] = [
                ast.parse(f"{argument.arg} = {kind}({argument.arg})").body[0]
                for argument in kernel.args.args
                if argument.annotation
                and (kind := ast.unparse(argument.annotation)) in _POINTER_TYPES
            ]
        preamble = "from pointers import ptr8, ptr16, ptr32, uint\n" if kernels else ""
        copy = destination / source.relative_to(firmware)
        copy.parent.mkdir(parents=True, exist_ok=True)
        copy.write_text(preamble + ast.unparse(module), encoding="utf-8")
    (destination / "pointers.py").write_text(_POINTERS, encoding="utf-8")


def _is_viper(function: ast.FunctionDef) -> bool:
    return "micropython.viper" in map(ast.unparse, function.decorator_list)
