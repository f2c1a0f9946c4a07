"""One declaration of each condition, setting, event and tone, for the firmware and the host.

A module here imports nothing. Its `declare` calls a function of the reader's once for each row, so
that a board keeps only the columns it needs. `cardiolet.spec` describes the columns.
"""

import sys


def read(name: str, keep: object) -> None:
    """Pass the rows of one module to `keep`, and give the module's heap back."""
    __import__("spec." + name, None, None, ("",)).declare(keep)
    del sys.modules["spec." + name], globals()[name]
