"""Each bed's leads as a Lab Streaming Layer stream."""

import socket
from types import ModuleType
from typing import Any

from cardiolet.errors import TargetError
from cardiolet.station.bed import Bed, Outlet
from cardiolet.station.recent import Samples
from cardiolet.timeline import SAMPLE_HZ

THIS_MACHINE = """\
[ports]
IPv6 = disable
[multicast]
ResolveScope = machine
ListenAddress = 127.0.0.1
Interfaces = {127.0.0.1}
AddressesOverride = {127.0.0.1}
TTLOverride = 0
[lab]
KnownPeers = {127.0.0.1}
[log]
level = -2
"""
"""liblsl's configuration for discovery on loopback alone."""

_SETTLING = 0.01  # How fast time stamps follow a board whose crystal is not the computer's.


class LslOutlet(Outlet):
    """With `network`, liblsl's own configuration applies, which by default reaches the site."""

    def __init__(self, network: bool = False) -> None:
        self._lsl = _load(network)
        self._streams: dict[int, _Stream] = {}

    def samples(self, bed: Bed, first: int, samples: Samples) -> None:
        stream = self._streams.get(bed.number)
        if stream is None or stream.lead_names != bed.lead_names:
            stream = self._streams[bed.number] = _Stream(self._lsl, bed)
        stream.push(first, samples[:-1])


class _Stream:
    def __init__(self, lsl: ModuleType, bed: Bed) -> None:
        self.lead_names = bed.lead_names
        source = f"cardiolet-{socket.gethostname()}-{bed.number}"
        count = len(bed.lead_names)
        info = lsl.StreamInfo(f"Cardiolet {bed.name}", "ECG", count, SAMPLE_HZ, "float32", source)
        info.set_channel_labels(list(bed.lead_names))
        info.set_channel_types("ECG")
        info.set_channel_units("microvolts")
        self._outlet: Any = lsl.StreamOutlet(info)
        self._clock = lsl.local_clock
        self._origin: float | None = None

    def push(self, first: int, leads_uv: Samples) -> None:
        """Stamps follow the sample count, so the link's jitter stays out of them."""
        seconds = (first + leads_uv.shape[1] - 1) / SAMPLE_HZ
        origin = self._clock() - seconds
        if self._origin is None or abs(origin - self._origin) > 1:
            self._origin = origin
        self._origin += _SETTLING * min(max(origin - self._origin, -0.1), 0.1)
        self._outlet.push_chunk(leads_uv.T.copy(), self._origin + seconds)


def _load(network: bool) -> ModuleType:
    try:
        import pylsl

        if not network:
            pylsl.set_config_content(THIS_MACHINE)
    except (ImportError, RuntimeError, AttributeError) as error:
        raise TargetError(
            f"--lsl needs pylsl 1.18 or later with its liblsl (the `lsl` extra): {error}"
        ) from error
    return pylsl
