"""Fills the time that the station missed from the board's own record."""
