"""How much input is too much. Below these, memory does not grow with the input."""

MIN_HZ = 100
MAX_HZ = 20_000
MAX_DAYS = 60
MAX_SECONDS = MAX_DAYS * 86400
MAX_SIGNALS = 1024
MAX_HEADER_BYTES = 16 << 20
MAX_TEXT_BYTES = 64 << 30
MAX_LINE_CHARACTERS = 1 << 18
MAX_GAPS = 1_000_000
MAX_GAP_HOURS = 24  # A longer jump is a broken clock, and would take minutes to monitor.
MAX_RECORD_BYTES = 64 << 20  # Of one EDF data record.
