"""Two annotation files brought to one clock."""

from pathlib import Path
from typing import NamedTuple

from cardiolet.errors import InputError
from cardiolet.formats.annotations import Annotation, read_annotation_file


class AnnotationPair(NamedTuple):
    reference: list[Annotation]
    test: list[Annotation]
    fs: float
    length: int


def read_pair(reference: Path, test: Path, fs: float | None = None) -> AnnotationPair:
    """The rate and the record's length come from a header beside either file, if there is one."""
    files = read_annotation_file(reference), read_annotation_file(test)
    header_fs, frames = header_extent([reference, test])
    unstated_fs = fs or header_fs or files[0].fs or files[1].fs
    if not unstated_fs:
        header = reference.with_suffix(".hea")
        raise InputError(f"the sample rate is unknown: there is no {header}; pass --fs HZ")
    fs = max(file.fs or unstated_fs for file in files)
    real, seen = (file.at_rate(fs, unstated_fs) for file in files)
    if header_fs and frames:
        return AnnotationPair(real, seen, fs, round(frames * fs / unstated_fs))
    return AnnotationPair(real, seen, fs, max((mark.sample for mark in real + seen), default=0))


def header_extent(annotations: list[Path]) -> tuple[float | None, int | None]:
    """The rate and the frames of the first header that lies beside one of the files."""
    for header in (path.with_suffix(".hea") for path in annotations):
        if header.is_file():
            from cardiolet.formats.wfdb_record import read_extent

            return read_extent(header)
    return None, None
