"""Errors that are the user's to mend, not faults in Cardiolet."""


class CardioletError(Exception):
    """Carries one line that names the cause; the command line prints it and exits with 2."""


class InputError(CardioletError):
    """A recording, an option or a setting cannot be used."""


class TargetError(CardioletError):
    """MicroPython, the emulator or a board is missing or has failed."""
