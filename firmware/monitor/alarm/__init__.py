"""Conditions become events, strips, a lamp and a tone."""
