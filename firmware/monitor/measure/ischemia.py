"""The ST levels of all leads: their episodes, the derived limb leads and the ischemia index."""

from micropython import const

from monitor.clock import samples
from monitor.measure.st import StLead, grade

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

    from monitor.measure.average import AverageBeat
    from monitor.measure.leads import Leads
    from monitor.settings import Settings
    from monitor.signals import Trace

_I_WEIGHT = const(2)
_II_WEIGHT = const(3)
_CHEST_WEIGHT = const(2)
_ADMISSION_REPORTS = const(12)  # A baseline is judged when it has been learnt for a minute,
_NOTICE_REPORTS = const(24)  # and the notice lasts for two.
_OTHER_POINTS = const(12)  # QT, QTc, PVCs and the P wave give up to 3 each.


def summarise(levels_uv: list, lead_i: int, lead_ii: int, other_points: int) -> dict:
    """The fields of an `ischemia` event. A level is None unless it is valid."""
    fields: dict = {"iii_uv": None, "avr_uv": None, "avl_uv": None, "avf_uv": None}
    i = ii = None
    points = weights = 0
    for lead, uv in enumerate(levels_uv):
        weight = _CHEST_WEIGHT
        if lead == lead_i:
            i, weight = uv, _I_WEIGHT
        elif lead == lead_ii:
            ii, weight = uv, _II_WEIGHT
        if uv is not None:
            points += weight * grade(uv)
            weights += weight
    if i is not None and ii is not None:
        iii, avl, avf = ii - i, i - (ii >> 1), ii - (i >> 1)
        fields.update(iii_uv=iii, avr_uv=-(i + ii >> 1), avl_uv=avl, avf_uv=avf)
        points += grade(iii) + grade(avl) + grade(avf)  # These weigh 1, and aVR nothing.
        weights += 3
    fields["st_points"] = points if weights else None
    fields["index"] = (
        100 * (points + other_points) // (3 * weights + _OTHER_POINTS) if weights else None
    )
    return fields


class Ischemia:
    def __init__(
        self, settings: "Settings", traces: "list[Trace]", leads: "Leads", findings: dict
    ) -> None:
        self._settings, self._leads, self._findings = settings, leads, findings
        self._st = [StLead(settings, trace) for trace in traces]
        self._notice_reports = 0  # Counts up while the notice is on, and stays at its end.

    def clear(self) -> None:
        self._notice_reports = 0
        self._findings.pop("abnormal_st", None)
        for lead in self._st:
            lead.clear()

    def meet_stranger(self) -> None:
        """The baselines are another heart's, unless it is an ST episode that looks so strange."""
        if not any(lead.alarm.name for lead in self._st):
            self.clear()

    def add(self, peak: int, qrs_on: "int | None", usual: "AverageBeat") -> None:
        """A normal beat, with its onset if it has the usual shape."""
        delay = samples(self._settings.st_point_ms)
        for number in self._leads.connected:
            lead = self._st[number]
            lead.add_unaided(peak, delay)
            if qrs_on is not None:
                onset = qrs_on - usual.qrs[0] + (usual.onset_q3 + 4 >> 3)
                lead.add(onset, onset + (usual.j_point_q3 + 4 >> 3) + delay)

    def report(
        self, now: int, usual: "AverageBeat | None", other_points: int, emit: "Callable"
    ) -> None:
        """Every 5 s, with the points for the rows of the index that are not ST levels.

        There is no `usual` beat, and so no level, in an arrest or a ventricular tachycardia.
        """
        leads, levels_uv = self._leads, []
        for number, lead in enumerate(self._st):
            measured = usual if leads.on(number, now) else None
            fields = lead.report(leads.sqi_db_x10[number], measured, number)
            fields["lead"] = number
            emit("st", now, fields)
            levels_uv.append(lead.uv)
        self._keep_finding("st_elevation")
        self._keep_finding("st_depression")
        self._keep_notice()
        settings = self._settings
        emit("ischemia", now, summarise(levels_uv, settings.lead_i, settings.lead_ii, other_points))

    def _name(self, lead: StLead) -> str:
        return self._settings.lead_name(self._st.index(lead))

    def _keep_finding(self, name: str) -> None:
        for lead in self._st:
            if lead.alarm.name == name:
                reason = "lead %s at %s" % (self._name(lead), lead.alarm.reason)
                self._findings.setdefault(name, reason)
                return
        self._findings.pop(name, None)

    def _keep_notice(self) -> None:
        """A change from the baseline cannot show what was there before, so that is said once."""
        if self._notice_reports:
            self._notice_reports = min(self._notice_reports + 1, _NOTICE_REPORTS + 1)
            if self._notice_reports > _NOTICE_REPORTS:
                self._findings.pop("abnormal_st", None)
            return
        for lead in self._st:
            baseline, far_uv = lead.baseline, 2 * self._settings.st_limit_uv
            judged = lead.alarm is baseline and baseline.reports == _ADMISSION_REPORTS
            if judged and abs(baseline.uv or 0) >= far_uv:
                reason = "lead %s at %+d uV from the start"
                self._findings["abnormal_st"] = reason % (self._name(lead), baseline.uv)
                self._notice_reports = 1
