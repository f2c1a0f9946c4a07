"""Which records the models and thresholds may be fitted to."""

from pathlib import Path
from zlib import crc32

from cardiolet.evaluate import databases

_ONE_HELD_OUT_IN = {"cudb": 3, "vfdb": 3, "svdb": 3, "challenge2015": 3, "challenge2017": 2}


def for_fitting(database: str, record: str) -> bool:
    """Outside MIT-BIH the name decides, so the sides are the same in any sample of a database."""
    name = Path(record).name
    if database in _ONE_HELD_OUT_IN:
        return crc32(name.encode()) % _ONE_HELD_OUT_IN[database] != 0
    return database in ("mitdb", "nstdb") and name not in databases.DS2


def may_fit(record: str) -> bool:
    """qtdb's excerpts of DS2 are for reporting only."""
    return not (record.startswith("sel") and record[3:] in databases.DS2)


def database_name(folder: Path) -> str:
    """The short name of the database in a folder, whichever layout it has."""
    return databases.short_name(folder) or folder.name
