"""The same firmware in less heap, for stock MicroPython, which loads all code into it.

MicroPython keeps every name of an attribute, a function or a parameter for good. If the private
ones of all modules are spelt `_a`, `_b` and so on, it keeps each of those once. What only the
compiler needs goes too, and native code gives way to bytecode, which is slower but far shorter.
Lines stay where they are, so a traceback still leads to the source.
"""

import ast
import builtins
import io
import re
import string
import tokenize
from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import lru_cache
from itertools import product

_WORD = re.compile(r"[A-Za-z_]\w*")
_PRIVATE = re.compile(r"_[A-Za-z]\w+")
_REGISTERS = ("r0", "r1", "r2", "r3")  # The parameters of a kernel in assembly.


def compact(sources: Mapping[str, str]) -> dict[str, str]:
    """The same program. A name is left alone if anything outside its module could mean it."""
    trees = {name: ast.parse(source) for name, source in sources.items()}
    words = {word for text in sources.values() for word in _WORD.findall(text)}
    spare = [word for word in _short_names() if word not in words]
    reached = {name: _reached_outside(tree) for name, tree in trees.items()}
    keywords = {node.arg for tree in trees.values() for node in _nodes(tree, ast.keyword)}
    compacted = {}
    for name, tree in trees.items():
        shared = set().union(*(reached[other] for other in trees if other != name))
        free = (_private_names(tree) - shared | _parameters(tree)) - keywords - _quoted(tree)
        compacted[name] = _trim(
            _rename(sources[name], dict(zip(sorted(free), spare, strict=False)))
        )
    return compacted


def _nodes(tree: ast.AST, *kinds: type) -> list:
    return [node for kind in kinds for node in _by_kind(tree)[kind]]


@lru_cache(maxsize=512)
def _by_kind(tree: ast.AST) -> dict[type, list]:
    found = defaultdict(list)
    for node in ast.walk(tree):
        found[type(node)].append(node)
    return found


def _inherited(tree: ast.Module) -> set[str]:
    """The attributes of classes with a base, which may be the base's, or take its short names."""
    heirs = [node for node in _nodes(tree, ast.ClassDef) if node.bases]
    names = {node.attr for heir in heirs for node in _nodes(heir, ast.Attribute)}
    return names | {node.name for heir in heirs for node in _nodes(heir, ast.FunctionDef)}


def _reached_outside(tree: ast.Module) -> set[str]:
    """Every name by which this module might reach into another."""
    names = {node.attr for node in _nodes(tree, ast.Attribute) if not _is_self(node.value)}
    return (
        names | {node.name for node in _nodes(tree, ast.alias)} | _inherited(tree) | _quoted(tree)
    )


def _is_self(node: ast.expr) -> bool:
    return isinstance(node, ast.Name) and node.id == "self"


def _private_names(tree: ast.Module) -> set[str]:
    """Those that it defines and uses only on itself. A private `const` costs nothing as it is."""
    defined = {node.name for node in _nodes(tree, ast.FunctionDef, ast.ClassDef)}
    defined |= {n.attr for n in _nodes(tree, ast.Attribute) if isinstance(n.ctx, ast.Store)}
    for node in tree.body:
        if isinstance(node, ast.Assign | ast.AnnAssign) and "const(" not in ast.unparse(node):
            defined |= {n.id for n in _nodes(node, ast.Name) if isinstance(n.ctx, ast.Store)}
    return {name for name in defined - _reached_outside(tree) if _PRIVATE.fullmatch(name)}


def _parameters(tree: ast.Module) -> set[str]:
    """Those whose name stands for nothing but parameters and local variables in this module."""
    taken = {"self", *_REGISTERS, *dir(builtins)} | {
        node.attr for node in _nodes(tree, ast.Attribute)
    }
    taken |= {node.name for node in _nodes(tree, ast.FunctionDef, ast.ClassDef)}
    for node in _nodes(tree, ast.Import, ast.ImportFrom, ast.Global):
        taken |= set(_WORD.findall(ast.unparse(node)))
    for scope in (tree, *_nodes(tree, ast.ClassDef)):
        for node in scope.body:
            if not isinstance(node, ast.FunctionDef | ast.ClassDef):
                taken |= {name.id for name in _nodes(node, ast.Name)}
    return {node.arg for node in _nodes(tree, ast.arg)} - taken


def _quoted(tree: ast.Module) -> set[str]:
    """Names that may be looked up as text, or are in an f-string."""
    texts = {node.value for node in _nodes(tree, ast.Constant) if isinstance(node.value, str)}
    formatted = (ast.unparse(node) for node in _nodes(tree, ast.JoinedStr))
    return texts.union(*map(_WORD.findall, formatted))


def _short_names() -> Iterator[str]:
    for length in (1, 2):
        for letters in product(string.ascii_letters, repeat=length):
            yield "_" + "".join(letters)


def _rename(source: str, names: Mapping[str, str]) -> str:
    lines = io.StringIO(source).readlines()
    for token in reversed(list(tokenize.generate_tokens(io.StringIO(source).readline))):
        if token.type == tokenize.NAME and token.string in names:
            (row, start), (_, end) = token.start, token.end
            line = lines[row - 1]
            lines[row - 1] = line[:start] + names[token.string] + line[end:]
    return "".join(lines)


def _trim(source: str) -> str:
    source = re.sub(r"(?m)^ *@micropython\.native\b.*$", "", source)
    source = re.sub(r"(?m)^from micropython import const$", "", source)
    if not re.search(r"(?<!@)(?<!import )\bmicropython\b", source):
        source = re.sub(r"(?m)^import micropython$", "", source)
    source = re.sub(r"(?m)^TYPE_CHECKING = .*$", "", source)
    return re.sub(r"(?m)^( *)if TYPE_CHECKING:", r"\1if False:", source)
