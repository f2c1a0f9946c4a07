"""Bytes of heap that a board needs when its code is in files. `cardiolet flash` reads this too."""

MONITOR_BYTES = 9_500  # The stages' data,
LEAD_BYTES = 10_500  # and more of it for each lead.
CONTROLS_BYTES = 5_500

# The reserve.
LEARNING_BYTES = 3_500  # For each lead's first clusters. `relief` keeps the rest in check.
WORKING_BYTES = 10_000
COMMAND_BYTES = 4_000  # Of that, in one piece, for a command that is not about an alarm.

# What is added if it fits, in this order.
MEASURE = "waves and ST", 58_000
RECORD = "the record", 27_000
SCREEN = "the screen", 32_000
