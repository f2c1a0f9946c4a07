"""A board's own conversions, kept bit for bit in WFDB or EDF+. See docs/station.md.

Beside the signals is NAME.capture.jsonl, whose first line holds the monitor's settings and whose
other lines are the events that the board itself reported.
"""
