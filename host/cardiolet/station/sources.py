"""Where a bed's monitor is: on a serial port, or simulated, with a recording or a patient."""

import logging
import re
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any

from cardiolet import link
from cardiolet.errors import InputError
from cardiolet.inputs import open_recording
from cardiolet.recording import Recording
from cardiolet.sim.live import simulated_board
from cardiolet.sim.panel import Panel
from cardiolet.sim.runner import run_firmware
from cardiolet.station.simulator import Simulator

_BOARD_LEADS = ("I", "II", "V")
_PORT = re.compile(r"/dev/.+|(\\\\\.\\)?COM\d+", re.IGNORECASE)

_log = logging.getLogger(__name__)

Settings = Mapping[str, int | str]


class Source:
    label: str
    ends = False
    """Whether it can come to a proper end."""
    forgets = False
    """Whether its board starts blank with each run of the station."""
    panel: Panel | None = None
    simulator: Simulator | None = None

    def open(self, streams: Iterable[str]) -> AbstractContextManager[link.Connection]:
        raise NotImplementedError

    def lead_names(self, count: int) -> Sequence[str]:
        return _BOARD_LEADS[:count]

    def recall(self, settings: Settings) -> None:
        """Start a board that forgets with these, unless it was given others."""


class Board(Source):
    def __init__(self, port: str) -> None:
        self.label = port

    def open(self, streams: Iterable[str]) -> AbstractContextManager[link.Connection]:
        return link.connect(self.label, streams)


class Simulated(Source):
    """The board keeps its flash from one power-on to the next. A `speed` of None is flat out."""

    forgets = True

    def __init__(
        self,
        label: str,
        patient: Recording | Simulator,
        settings: Settings | None = None,
        target: str = "unix",
        screen: bool = True,
        speed: float | None = 1.0,
    ) -> None:
        self.label, self.ends = label, isinstance(patient, Recording)
        self.panel = Panel() if screen else None
        self.simulator = patient if isinstance(patient, Simulator) else None
        self._patient, self._settings, self._target, self._speed = patient, settings, target, speed
        self._flash = tempfile.TemporaryDirectory(prefix="cardiolet-", ignore_cleanup_errors=True)

    @contextmanager
    def open(self, streams: Iterable[str]) -> Iterator[link.Connection]:
        with simulated_board(
            self._recording(),
            self._settings,
            self._target,
            streams,
            self._speed,
            folder=Path(self._flash.name),
            panel=self.panel,
        ) as connection:
            yield connection

    def lead_names(self, count: int) -> Sequence[str]:
        return self._recording().lead_names

    def recall(self, settings: Settings) -> None:
        merged = {**settings, **(self._settings or {})}
        try:
            if merged != (self._settings or {}):
                _check_settings(merged)
                self._settings = merged
        except InputError as error:
            _log.warning("warning: %r starts without its last limits: %s", self.label, error)

    def _recording(self) -> Recording:
        patient = self._patient
        return patient.recording() if isinstance(patient, Simulator) else patient


def is_port(spec: str) -> bool:
    return bool(_PORT.fullmatch(spec) and not Path(spec).is_file()) or Path(spec).is_char_device()


def open_sources(
    specs: Sequence[str], settings: Settings | None = None, target: str = "unix", **reading: Any
) -> list[Source]:
    """Raises InputError now for whatever no retry could mend. `reading` is for `open_recording`."""
    ports = [str(Path(spec).resolve()) for spec in specs if is_port(spec)]
    if len(set(ports)) < len(ports):
        raise InputError("one serial port is named twice")
    if len(ports) < len(specs):
        _check_settings(settings)

    def source(seed: int, spec: str) -> Source:
        if is_port(spec):
            return Board(spec)
        if spec.startswith("sim:"):
            return Simulated(spec, Simulator(spec.removeprefix("sim:"), seed), settings, target)
        recording = open_recording(spec, **reading)
        for warning in filter(None, (*recording.warnings, recording.shortfall)):
            _log.warning("warning: %r: %s", recording.name, warning)
        return Simulated(recording.name, recording, settings, target)

    return [source(*numbered) for numbered in enumerate(specs)]


def _check_settings(settings: Settings | None) -> None:
    """Have the firmware start once, and judge them."""
    list(run_firmware(Recording.from_array([], 360), settings))
