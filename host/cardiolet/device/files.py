"""The files on a stopped board, and carrying them over to a new file system."""

import hashlib
import shutil
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from pathlib import Path, PurePosixPath

from cardiolet.device.repl import Repl
from cardiolet.errors import TargetError

Progress = Callable[[int, int], object]
"""Takes how much is done, and how much there is."""

_CHUNK_BYTES = 1024
_HELPERS = """
import binascii, hashlib, os
def walk(path):
    try:
        folder = not path or os.stat(path)[0] & 0x4000
    except OSError:
        return
    if folder:
        for name in os.listdir(path):
            yield from walk(path + "/" + name if path else name)
    else:
        yield path
def digest(path):
    hashed = hashlib.sha256()
    with open(path, "rb") as file:
        while data := file.read(512):
            hashed.update(data)
    return binascii.hexlify(hashed.digest()).decode()
def remove(path):
    if os.stat(path)[0] & 0x4000:
        for name in os.listdir(path):
            remove(path + "/" + name)
        os.rmdir(path)
    else:
        os.remove(path)
"""


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


class Files:
    def __init__(self, repl: Repl) -> None:
        self._repl = repl
        repl.run(_HELPERS)

    def names(self) -> list[str]:
        """Of the top folder."""
        return self._repl.run("print(os.listdir())")

    def digests(self, *paths: str) -> dict[str, str]:
        """Of every file at or below these paths."""
        return self._repl.run(f"print({{f: digest(f) for p in {paths!r} for f in walk(p)}})")

    def sizes(self, *paths: str) -> dict[str, int]:
        return self._repl.run(f"print({{f: os.stat(f)[6] for p in {paths!r} for f in walk(p)}})")

    def room(self) -> tuple[int, int, int]:
        """The bytes of a block, the blocks, and the free ones."""
        block_bytes, _, blocks, free_blocks, *_ = self._repl.run("print(os.statvfs('/'))")
        return block_bytes, blocks, free_blocks

    def read(self, name: str) -> bytes:
        return bytes(self._repl.transport.fs_readfile(name, _CHUNK_BYTES))

    def remove(self, paths: Iterable[str]) -> None:
        for path in paths:
            self._repl.run(f"remove({path!r})")

    def rename(self, old: str, new: str) -> None:
        self._repl.run(f"os.rename({old!r}, {new!r})")

    def write(self, files: Mapping[str, bytes], on_progress: Progress) -> None:
        """In their order."""
        folders = {str(folder) for name in files for folder in PurePosixPath(name).parents[:-1]}
        for folder in sorted(folders):
            with suppress(FileExistsError):
                self._repl.transport.fs_mkdir(folder)
        done, total = 0, sum(map(len, files.values()))
        for name, content in files.items():
            self._repl.transport.fs_writefile(name, content, _CHUNK_BYTES)
            done += len(content)
            on_progress(done, total)


def back_up(files: Files, paths: Iterable[str], folder: Path, on_progress: Progress) -> None:
    """Copy files to this computer. The folder appears only once all are there and verified."""
    wanted, draft = files.digests(*paths), folder.with_name(folder.name + ".part")
    shutil.rmtree(draft, ignore_errors=True)
    draft.mkdir()
    for done, name in enumerate(wanted, 1):
        if not (draft / name).resolve().is_relative_to(draft.resolve()):
            raise TargetError(f"the board's file {name!r} has a name that cannot be kept here")
        (draft / name).parent.mkdir(parents=True, exist_ok=True)
        (draft / name).write_bytes(files.read(name))
        on_progress(done, len(wanted))
    if wrong := [name for name in wanted if digest((draft / name).read_bytes()) != wanted[name]]:
        raise TargetError(f"the board's {wrong[0]} was not copied rightly; nothing is changed")
    draft.rename(folder)


def put_back(files: Files, folder: Path, on_progress: Progress) -> int:
    """They replace the board's files and folders of the same names. Returns how many there are."""
    paths = sorted(path for path in folder.rglob("*") if path.is_file())
    kept = {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}
    tops = [path.name for path in folder.iterdir()]
    present = files.digests(*tops)
    files.remove(name for name in present if name not in kept)
    files.write({n: kept[n] for n in kept if present.get(n) != digest(kept[n])}, on_progress)
    if files.digests(*tops) != {name: digest(content) for name, content in kept.items()}:
        raise TargetError("the board's files read back wrongly")
    shutil.rmtree(folder)
    return len(kept)
