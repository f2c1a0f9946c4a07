"""What the waveforms of all the leads say together."""

from micropython import const

from monitor.rhythm.waveform import Waveform
from monitor.signals import TRACE_MASK, Trace

_DEAD_UV = const(3)  # Less than any lead that is on a patient.
_FLAT_UV = const(25)
_FINE_UV = const(50)  # Waves under 0.15 mV peak to peak do not make asystole shockable.
_PLAIN = const(-128)
_NONE = const(-256)


class LeadFusion:
    """Odds are logarithms times 16. A lead that is lost, flat or only drifts has no say."""

    def __init__(self, traces: "list[Trace]") -> None:
        self.ventricular = _NONE  # The leads' mean.
        self.fibrillation = _NONE
        self.noise = _NONE  # That of the cleanest lead,
        self.recent_noise = _NONE  # and its mean over the last few windows.
        self.size_uv = 0  # The mean magnitude of the quietest lead.
        self.drift_uv = 0  # How far the steadiest baseline has moved in the window.
        self._traces = traces
        self._waveform = Waveform()
        self._resting = False

    def take(self, now: int, lost: int, beating: bool, arrested: bool) -> None:
        """While beats come and the waveform is plainly not ventricular, every second turn rests."""
        self._resting = beating and not self._resting and self.ventricular <= _PLAIN
        if not self._resting:
            self._judge(now, lost, _FINE_UV if arrested else _FLAT_UV)

    def _judge(self, now: int, lost: int, least_uv: int) -> None:
        waveform = self._waveform
        count = ventricular = fibrillation = 0
        noise = size_uv = drift_uv = 0xFFFF
        for trace in self._traces:
            if not lost & 1:
                waveform.judge(trace, now)
                if waveform.size_uv > _DEAD_UV:
                    size_uv = min(size_uv, waveform.ripple_uv)
                    moved = (
                        trace.wide[(now - 1) & TRACE_MASK] - trace.wide[(now - 960) & TRACE_MASK]
                    )
                    drift_uv = min(drift_uv, abs(moved))
                if waveform.ripple_uv >= least_uv and 3 * waveform.ripple_uv >= waveform.size_uv:
                    count += 1
                    ventricular += waveform.ventricular
                    fibrillation += waveform.fibrillation
                    noise = min(noise, waveform.noise)
            lost >>= 1
        self.size_uv = 0 if size_uv == 0xFFFF else size_uv
        self.drift_uv = 0 if drift_uv == 0xFFFF else drift_uv
        if count:
            self.ventricular, self.fibrillation = ventricular // count, fibrillation // count
            self.noise = noise
        else:
            self.ventricular = self.fibrillation = self.noise = _NONE
        self.recent_noise = (self.recent_noise + self.noise) >> 1
