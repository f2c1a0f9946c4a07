"""Where the firmware's cycles and bytes go."""
