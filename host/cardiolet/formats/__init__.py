"""Recordings in; annotations and results out."""

from cardiolet.formats.opening import open_recording

__all__ = ["open_recording"]
