"""Scoring the monitor against annotated databases."""
