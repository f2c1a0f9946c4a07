"""Recordings in; annotations and results out."""
