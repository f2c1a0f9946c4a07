"""The tables. Times are seconds since 1970, and samples are a bed's own count at 360 Hz."""

VERSION = 1

# Name: the columns that identify a row, and the others. A row is only ever replaced whole.
TABLES = {
    "stays": (
        "number",
        "bed_key TEXT, bed TEXT, source TEXT, patient_id TEXT, demo INT, admitted REAL,"
        " heard REAL, discharged REAL, first INT, stop INT, state TEXT",
    ),
    "log": (
        "stay, number",
        "kind TEXT, name TEXT, priority INT, reason TEXT, start REAL, stop REAL, sample INT,"
        " stop_sample INT, acknowledged_at REAL, recovered INT",
    ),
    "strips": (
        "stay, number",
        "name TEXT, priority INT, reason TEXT, time REAL, sample INT, seconds INT, recovered INT",
    ),
    "epochs": ("stay, time", "measures TEXT"),
    "blocks": ("stay, first, origin", "stop INT, time REAL, leads TEXT, trace BLOB, events BLOB"),
}


def definitions(schema: str) -> list[str]:
    """The statements that make the tables in the attached database of that name."""
    statements = []
    for table, (key, others) in TABLES.items():
        columns = f"{key.replace(',', ' INT,')} INT, {others}, PRIMARY KEY ({key})"
        layout = "" if table == "blocks" else " WITHOUT ROWID"  # That suits only short rows.
        statements.append(f"CREATE TABLE IF NOT EXISTS {schema}.{table} ({columns}){layout}")
    return [
        *statements,
        f"CREATE INDEX IF NOT EXISTS {schema}.blocks_by_time ON blocks (stay, time)",
        f"CREATE INDEX IF NOT EXISTS {schema}.log_by_time ON log (stay, start)",
    ]
