"""Pictures of what the monitor saw and decided."""
