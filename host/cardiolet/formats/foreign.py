"""Formats that are not read: each is named, with a way to bring its samples in."""

import re
from pathlib import Path

from cardiolet.errors import InputError

_EXPORT = "export it as EDF or CSV"
_UNPACK = "unpack it first"
_PICTURE = "which holds a picture of an ECG and not its samples; export those as EDF or CSV"
_MATLAB = "a MATLAB file with no WFDB header beside it; put its .hea file there, or "


def _load_with(function: str) -> str:
    return f"load it with {function}, and save the samples as CSV or give them to cardiolet.analyse"


_BY_CONTENT = {
    rb".{128}DICM": f"a DICOM file; {_load_with('pydicom (Dataset.waveform_array)')}",
    rb"MATLAB 7\.3 MAT-file": _MATLAB + _load_with("h5py"),
    # Version 4 has no signature: a type, two sizes, a flag, and a name with its length.
    rb"MATLAB [^,]{1,9} MAT-file|[\0-\x34]\0{3}.{8}[\0\1]\0{3}[\2-\x40]\0{3}[A-Za-z]\w*\0": _MATLAB
    + _load_with("scipy.io.loadmat"),
    rb"\x89HDF": f"an HDF5 file; {_load_with('h5py')}",
    rb"\x93NUMPY": f"a NumPy array; {_load_with('numpy.load')}",
    rb"PAR1[\0-\x1f]": f"a Parquet table; {_load_with('pandas.read_parquet')}",
    rb"SQLite format 3": "an SQLite database; export its table as CSV",
    rb"RIFF.{4}WAVE": f"a WAV file; {_load_with('scipy.io.wavfile')}",
    rb"XDF:": f"an XDF recording; {_load_with('pyxdf')}",
    rb"ISHNE1\.0": f"an ISHNE Holter file; {_EXPORT}",
    rb".{16}SCPECG": f"an SCP-ECG file; {_EXPORT}, as BioSig's save2gdf does",
    rb"GDF \d\.\d": f"a GDF file; {_EXPORT}, as BioSig's save2gdf does",
    rb"@ MFR ": f"an MFER file; {_EXPORT}",
    rb"\s*(?i:<!doctype html|<html)": "a web page; download the file itself, not the page about it",
    rb"\s*<(\?xml|[\w:]+( xmlns|>\s*<))": f"XML, such as HL7 aECG or a cart's export; {_EXPORT}",
    rb"PK\x03\x04": "a workbook or zip archive; save or unpack it as CSV",
    rb"\xd0\xcf\x11\xe0": "an Excel workbook; save it as CSV",
    rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|\x28\xb5\x2f\xfd|Rar!": f"compressed; {_UNPACK}",
    rb".{257}ustar": f"a tar archive; {_UNPACK}",
    rb"%PDF": f"a PDF, {_PICTURE}",
    rb"\x89PNG|\xff\xd8\xff": f"an image, {_PICTURE}",
    rb"version https://git-lfs": "a Git LFS pointer; fetch the file with `git lfs pull`",
}
_BINARY_BY_SUFFIX = {
    ".dcm": _BY_CONTENT[rb".{128}DICM"],
    ".mat": _MATLAB + _load_with("scipy.io.loadmat"),
    ".dat": "binary; if it is a WFDB signal file, put its .hea file beside it",
    ".atr": "a WFDB annotation file; name its record, without the extension",
    ".acq": f"an AcqKnowledge file; {_EXPORT}",
}
_JSON = f"JSON; {_load_with('json.load or pandas.read_json')}"
_OPENS_JSON = re.compile(r'\s*(\{\s*("|$)|\[\s*[\[{])')


def refuse_known_formats(start: bytes) -> None:
    for signature, what in _BY_CONTENT.items():
        if re.match(signature, start.removeprefix(b"\xef\xbb\xbf"), re.DOTALL):
            raise InputError(f"it is {what}")


def refuse_json(text: str) -> None:
    """A table may have one line of JSON above it, and a plain list of numbers is a row."""
    first, _, rest = text.lstrip().partition("\n")
    heads_a_table = first.rstrip().endswith("}") and rest.strip() and not _OPENS_JSON.match(rest)
    if _OPENS_JSON.match(text) and not heads_a_table:
        raise InputError(f"it is {_JSON}")


def unknown_binary(path: Path) -> InputError:
    unknown = f"not text, EDF, BDF or a WFDB record with its .hea file; {_EXPORT}"
    return InputError(f"it is {_BINARY_BY_SUFFIX.get(path.suffix.lower(), unknown)}")
