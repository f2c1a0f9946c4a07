"""The C file that MicroPython's freezer writes: what is in it, and under which name."""

import re
from dataclasses import dataclass

_FUNCTION = re.compile(
    r"(?:// child of (?P<parent>\w+)\n\n?)?"
    r"// frozen (?:bytecode|native code) for file (?P<file>\S+), scope (?P<scope>\w+)\n"
    r"(?P<body>.*?)\n};",
    re.DOTALL,
)
_OWN_NAME = re.compile(r"// names: ([^,\n]+)")
_DEFINITION = re.compile(r"// MAKE_FUNCTION\w* (\d+)\n(?:.*CALL_FUNCTION.*\n)*.*STORE_NAME '?(\w+)")
_MACHINE_CODE = re.compile(r"proto_fun_(\w+) = {\n.*\n.*\n +\.kind = MP_CODE_NATIVE_(\w+),")
_KINDS = {"PY": "native", "VIPER": "viper", "ASM": "assembly"}
_IN_TEXT_SECTION = re.compile(r'__attribute__\(\(section\("\.text.*?"\)\)\)')
_BYTES = re.compile(r"(static const mp_obj_str_t const_obj_(\w+) = {{&mp_type_bytes}.*?)(\".*\")};")
_MODULE_DATA = {
    "const_qstr_table_data_": "<names>",
    "const_obj_table_data_": "<constants>",
    "bytes_": "<bytes>",
}


@dataclass(frozen=True)
class Frozen:
    name: str
    """As Python would say it: `monitor.pipeline.Monitor.process`."""
    kind: str
    """bytecode, native, viper, assembly or data."""
    file: str


def make_movable(source: str) -> str:
    """Give machine code and `bytes` symbols and sections of their own, as bytecode has."""
    source = _IN_TEXT_SECTION.sub("", source)
    named = r"static const char bytes_\2[] __attribute__((aligned(4))) = \3;\n\1bytes_\2};"
    return _BYTES.sub(named, source)


def describe(source: str) -> dict[str, Frozen]:
    """What each symbol of a movable source is."""
    kinds = {scope: _KINDS[kind] for scope, kind in _MACHINE_CODE.findall(source)}
    symbols: dict[str, Frozen] = {}
    modules: dict[str, tuple[str, str]] = {}
    paths: dict[str, str] = {}
    defined: dict[str, dict[str, str]] = {}  # Machine code has no name, but its parent names it.
    children: dict[str, int] = {}
    for match in _FUNCTION.finditer(source):
        parent, file, scope, body = match.group("parent", "file", "scope", "body")
        defined[scope], children[scope] = dict(_DEFINITION.findall(body)), 0
        if parent:
            own = _OWN_NAME.search(body)
            name = own[1] if own else defined[parent].get(str(children[parent]), "<local>")
            children[parent] += 1
            name = paths[scope] = f"{paths[parent]}.{name}"
        else:
            paths[scope] = file.removesuffix(".py").removesuffix("/__init__").replace("/", ".")
            modules[scope.removesuffix("__lt_module_gt_")] = paths[scope], file
            name = f"{paths[scope]}.<module>"
        symbols[f"fun_data_{scope}"] = Frozen(name, kinds.get(scope, "bytecode"), file)
    for prefix, title in _MODULE_DATA.items():
        for symbol, rest in re.findall(rf" ({prefix}(\w+))\[\d*\] ", source):
            if found := modules.get(rest) or modules.get(re.sub(r"(_\d+)+$", "", rest)):
                symbols[symbol] = Frozen(f"{found[0]}.{title}", "data", found[1])
    return symbols
