"""Measurements on the beats: signal quality, waves, ST level and identity."""
