"""Independent checks of what the firmware does with a recording."""
