"""Where the annotated databases are, and which of their records serve which purpose."""

import os
import re
from pathlib import Path

from cardiolet.errors import InputError

# The division of MIT-BIH by de Chazal, O'Dwyer and Reilly (2004). DS2 is never fitted to.
DS1 = (
    "101", "106", "108", "109", "112", "114", "115", "116", "118", "119", "122",
    "124", "201", "203", "205", "207", "208", "209", "215", "220", "223", "230",
)  # fmt: skip
DS2 = (
    "100", "103", "105", "111", "113", "117", "121", "123", "200", "202", "210",
    "212", "213", "214", "219", "221", "222", "228", "231", "232", "233", "234",
)  # fmt: skip
PACED = ("102", "104", "107", "217")

_GROUPS = {"DS1": DS1, "DS2": DS2, "PACED": PACED}
_NOISE_ONLY = ("bw", "em", "ma")  # nstdb lists them among its records, but they hold no ECG.

_PATIENT_IN_NAME = {"nstdb": r"\d{3}", "ltstdb": r"s\d{4}", "ecgiddb": r"(p|Person_)\d+"}

# The folder that PhysioNet's archive of each database unpacks to starts with one of these.
_PUBLISHED_NAMES = {
    "mitdb": ("mit-bih-arrhythmia-database",),
    "nstdb": ("mit-bih-noise-stress-test-database",),
    "svdb": ("mit-bih-supraventricular-arrhythmia-database",),
    "cudb": ("cu-ventricular-tachyarrhythmia-database",),
    "vfdb": ("mit-bih-malignant-ventricular-ectopy-database",),
    "afdb": ("mit-bih-atrial-fibrillation-database",),
    "afpdb": ("paf-prediction-challenge-database",),
    "ltafdb": ("long-term-af-database",),
    "edb": ("european-st-t-database",),
    "ltstdb": ("long-term-st-database",),
    "qtdb": ("qt-database",),
    "ludb": ("lobachevsky-university-electrocardiography-database",),
    "ecgiddb": ("ecg-id-database",),
    "challenge2015": ("challenge-2015", "reducing-false-arrhythmia-alarms-in-the-icu"),
    "challenge2017": ("challenge-2017", "af-classification-from-a-short-single-lead"),
}


def data_folder() -> Path:
    """The folder of databases that CARDIOLET_DATA names."""
    if not os.environ.get("CARDIOLET_DATA"):
        raise InputError(
            "set CARDIOLET_DATA to the folder that holds, or is to hold, the databases"
        )
    return Path(os.environ["CARDIOLET_DATA"]).expanduser()


def find(database: str | Path) -> Path:
    """The folder with a database's records, given its path or its name in CARDIOLET_DATA."""
    if Path(database).is_dir():
        return _record_folder(Path(database).absolute())
    if len(Path(database).parts) != 1:
        raise InputError(f"{database}: no such folder")
    root = data_folder().absolute()
    published = _PUBLISHED_NAMES.get(str(database), ())
    mirror = root / "physionet.org" / "files"  # As `wget -r` leaves it.
    candidates = [root / database, *(mirror / name for name in (database, *published))]
    for start in published:
        candidates += sorted(root.glob(f"{start}*"), reverse=True)
    for folder in candidates:
        if folder.is_dir():
            return _record_folder(folder)
    raise InputError(f"there is no {database} in {root}; `cardiolet fetch {database}` downloads it")


def records(folder: Path, selection: str | None = None) -> list[str]:
    """Record names, relative to the folder. `selection` lists names, DS1, DS2 or PACED."""
    listed = _listed(folder)
    if not listed:
        raise InputError(f"{folder} holds no WFDB records")
    if selection is None:
        return [name for name in listed if name not in _NOISE_ONLY]
    known = {Path(name).name: name for name in listed} | {name: name for name in listed}
    words = [word.strip() for word in selection.split(",")]
    wanted = [name for word in words for name in _GROUPS.get(word.upper(), (word,))]
    if unknown := [name for name in wanted if name not in known]:
        raise InputError(f"{folder} has no record {', '.join(map(repr, unknown))}")
    return list(dict.fromkeys(known[name] for name in wanted))


def short_name(folder: Path) -> str | None:
    """Which known database a folder of records is, going by its name and its parents'."""
    for part in reversed(folder.parts[-3:]):
        for name, published in _PUBLISHED_NAMES.items():
            if part == name or part.startswith(published):
                return name
    return None


def patient(database: str, record: str) -> str:
    """One name for all the records of one person."""
    name = Path(record).name
    if database == "mitdb" and name == "202":
        return "201"
    if database == "afpdb" and (found := re.match(r"([npt])(\d+)", name)):
        return f"{found[1]}{(int(found[2]) + 1) // 2}"  # Records 2k - 1 and 2k.
    pattern = _PATIENT_IN_NAME.get(database.partition("_")[0])
    found = re.match(pattern, record) if pattern else None
    return found[0] if found else record


def _record_folder(folder: Path) -> Path:
    """Step down through the version and training folders of a published layout."""
    is_challenge = (short_name(folder) or "").startswith(
        "challenge"
    )  # Its list has other sets too.
    if any(folder.glob("*.hea")) or ((folder / "RECORDS").is_file() and not is_challenge):
        return folder
    for pattern in ("training", "training*", "[0-9]*.[0-9]*.[0-9]*"):
        if inner := sorted(path for path in folder.glob(pattern) if path.is_dir()):
            return _record_folder(inner[-1])
    if archive := next(folder.glob("training*.zip"), None):
        raise InputError(f"the records are still packed: unzip {archive} where it lies")
    return folder


def _listed(folder: Path) -> list[str]:
    if not (folder / "RECORDS").is_file():
        headers = sorted(folder.rglob("*.hea"))
        return [header.relative_to(folder).with_suffix("").as_posix() for header in headers]
    names = []
    for name in (folder / "RECORDS").read_text("utf-8-sig", "replace").split():
        if name.endswith("/"):
            names += [name + inner for inner in _listed(folder / name)]
        else:
            names.append(name)
    return names
