"""Vitals, alarms and waveforms for other systems."""
