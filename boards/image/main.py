"""Frozen into an image, where it runs in place of any main.py in the file system."""

import os

import cardiolet_image  # pyright: ignore[reportMissingImports]

if cardiolet_image.EDITED is None:
    from runtime import store
    from runtime.start import start

    if not {"settings.json", "record"} & set(os.listdir()):
        try:
            store.load().save()  # A new board has lost no settings, so it gets no alarm for that.
        except OSError:
            pass
    start()
else:
    execfile("/main.py")  # noqa: F821  # pyright: ignore[reportUndefinedVariable]
