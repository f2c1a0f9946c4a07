"""Opening the page for someone who is at this computer."""

import os
import sys
import threading
import webbrowser


def open_browser(url: str) -> None:
    """Without a desktop, Python would start a text browser in the station's own terminal."""
    if sys.platform != "linux" or os.environ.keys() & {"DISPLAY", "WAYLAND_DISPLAY"}:
        threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()
