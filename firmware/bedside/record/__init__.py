"""The patient's record in flash: log, strips, trends and statistics."""
