"""Bytes of heap that a board needs when its code is in files. `cardiolet flash` reads this too."""

RESERVE_BYTES = 20_000  # For what is learnt of the patient. With less, collections cost too much.
COMMAND_BYTES = 6_000  # Free, for a command that is not about an alarm.
LEAD_BYTES = 12_000  # The data of every stage.

# What is added if it fits, in this order. The first leaves room for the lamp and the buzzer.
MEASURE = "waves and ST", 64_000
RECORD = "the record", 28_000
SCREEN = "the screen", 32_000
