"""Which records the rhythm stage's models and thresholds may be fitted to."""

from pathlib import Path
from zlib import crc32

from cardiolet.evaluate.databases import DS2


def for_fitting(database: str, record: str) -> bool:
    """Outside MIT-BIH the name decides, so the sides are the same in any sample of a database."""
    name = Path(record).name
    if database in ("mitdb", "nstdb"):
        return name not in DS2
    return crc32(name.encode()) % (2 if database == "challenge2017" else 3) != 0
