"""A small simulated ward, for `cardiolet demo`."""

from cardiolet.recording import Recording
from cardiolet.station.sources import Simulated, open_sources
from cardiolet.station.ward import Ward
from cardiolet.station.web.access import Access
from cardiolet.station.web.browser import open_browser

_PATIENTS = ("sim:sinus", "sim:af", "sim:sinus:45+pvc:30+vt:20+sinus")


def run(recording: Recording) -> None:
    """Serve the page on loopback until Ctrl-C, with the recording in the last bed."""

    def announce(url: str) -> None:
        print(f"The station is at {url} until you press Ctrl-C.", flush=True)
        open_browser(url)

    sources = [*open_sources(_PATIENTS), Simulated(recording.name, recording)]
    Ward(sources).serve(Access(), None, announce)
