"""What the station remembers, in SQLite. docs/station.md has the schema and the retention."""

from cardiolet.station.history.database import Database, default_folder
from cardiolet.station.history.patients import stored_patient

__all__ = ["Database", "default_folder", "stored_patient"]
