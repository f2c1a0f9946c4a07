"""Bench tests after the standards for cardiac monitors."""
