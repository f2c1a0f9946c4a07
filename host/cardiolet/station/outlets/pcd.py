"""HL7 v2.6 messages in IHE's device profiles: PCD-01 for vitals and PCD-04 for alarms."""

import hashlib
import secrets
import socket
from collections.abc import Iterator
from datetime import datetime
from itertools import count
from typing import NamedTuple

from cardiolet.spec import CONDITIONS
from cardiolet.station.alarms import Alarm
from cardiolet.station.bed import Bed
from cardiolet.station.conditions import is_technical
from cardiolet.station.stay import Stay
from cardiolet.wording import alarm_title

_ESCAPES = {"\\": "\\E\\", "|": "\\F\\", "^": "\\S\\", "~": "\\R\\", "&": "\\T\\"}

_VITALS_PROFILE = "IHE_PCD_001^IHE PCD^1.3.6.1.4.1.19376.1.6.1.1.1^ISO"
_ALARM_PROFILE = "IHE_PCD_ACM_001^IHE PCD^1.3.6.1.4.1.19376.1.6.1.4.1^ISO"

# Terms of ISO/IEEE 11073-10101.
_MONITOR = "69965^MDC_DEV_MON_PHYSIO_MULTI_PARAM_MDS^MDC"
_ECG = "69798^MDC_DEV_ECG_VMD^MDC"
_HEART_RATE = "147842^MDC_ECG_HEART_RATE^MDC"
_PVC_RATE = "148066^MDC_ECG_V_P_C_RATE^MDC"
_QT = "147232^MDC_ECG_TIME_PD_QT_GL^MDC"
_QTC = "147236^MDC_ECG_TIME_PD_QTc^MDC"
_ST = "131840^MDC_ECG_AMPL_ST^MDC"
_ST_LEADS = {"I": 131841, "II": 131842, "III": 131901, "V1": 131843}
_PER_MINUTE = "264864^MDC_DIM_BEAT_PER_MIN^MDC"
_MICROVOLTS = "266419^MDC_DIM_MICRO_VOLT^MDC"
_MILLISECONDS = "264338^MDC_DIM_MILLI_SEC^MDC"
_ALARM = "196616^MDC_EVT_ALARM^MDC"
_SIDES = {"high": "196648^MDC_EVT_HI^MDC", "low": "196670^MDC_EVT_LO^MDC"}
_MEASUREMENTS = {"hr": _HEART_RATE, "pvc_rate": _PVC_RATE, "st": _ST, "qtc": _QTC}
_ARRHYTHMIA = "199874^MDC_EVT_ECG_ARRHY^MDC"
_ORIGINS = ("", "From the board's record: ", "From the board's record, time approximate: ")
_UNITS = {_HEART_RATE: _PER_MINUTE, _PVC_RATE: _PER_MINUTE, _ST: _MICROVOLTS, _QTC: _MILLISECONDS}


class Message(NamedTuple):
    control_id: str
    text: str


def escape(text: str) -> str:
    r"""
    >>> print(escape("a|b\r"))
    a\F\b\X0D\
    """
    return "".join(
        _ESCAPES.get(c)
        or (c if c.isprintable() else f"\\X{c.encode(errors='replace').hex().upper()}\\")
        for c in text
    )


def _event_and_source(name: str) -> tuple[str, str]:
    """An alarm without a code of its own is an arrhythmia, or technical."""
    code = CONDITIONS[name].hl7 if name in CONDITIONS else ""
    side, _, measurement = code.partition(" ")
    if measurement:
        return _SIDES[side], _MEASUREMENTS[measurement]
    if code:
        return f"{code}^MDC", _ECG
    return (_ALARM, _MONITOR) if is_technical(name) else (_ARRHYTHMIA, _ECG)


class Composer:
    """Gives each message an identifier that no other run of the station repeats."""

    def __init__(self) -> None:
        # A locally administered EUI-64, the same every time on this computer.
        eui = "02" + hashlib.sha256(socket.gethostname().encode()).hexdigest()[:14].upper()
        self._application = f"Cardiolet^{eui}^EUI-64"
        self._run = secrets.token_hex(4)
        self._numbers = count(1)

    def vitals(self, bed: Bed, time: float) -> Message:
        control_id = self._next_id()
        numbers = bed.numbers()
        readings = [
            (_HEART_RATE, numbers["hr"], _PER_MINUTE, ""),
            (_PVC_RATE, numbers["pvc_rate"], _PER_MINUTE, ""),
            (_QT, numbers["qt_ms"], _MILLISECONDS, ""),
            (_QTC, numbers["qtc_ms"], _MILLISECONDS, ""),
            *(
                (_st_term(lead), uv, _MICROVOLTS, f"^{escape(lead)}")
                for lead, uv in zip(bed.lead_names, numbers["st_uv"], strict=True)
            ),
        ]
        observations = [{3: _MONITOR, 4: "1.0.0.0", 11: "X"}, {3: _ECG, 4: "1.1.0.0", 11: "X"}]
        for index, (term, value, unit, site) in enumerate(readings, 1):
            known = {11: "X"} if value is None else {5: str(value), 11: "R"}
            observations.append({2: "NM", 3: term, 4: f"1.1.1.{index}", 6: unit, 20: site} | known)
        request = self._request(control_id, "182777000^monitoring of patient^SCT", time)
        header = self._header(control_id, "ORU^R01^ORU_R01", _VITALS_PROFILE, bed.stay, time)
        return _message(control_id, header, request, observations)

    def alarm(self, bed: Bed, alarm: Alarm, phase: str, time: float) -> Message:
        """`phase` is start, continue or end. The later ones cite the first in OBR-29."""
        control_id, stay = self._next_id(), alarm.stay or bed.stay
        reason = "DEMO: " * stay.demo + _ORIGINS[alarm.recovered] + alarm.reason
        technical = is_technical(alarm.name)
        event, source = _event_and_source(alarm.name)
        local = f"{escape(alarm.name)}^{escape(alarm_title(alarm.name))}^99CARDIOLET"
        audio = "audio-paused" if bed.alarms.audio_pause_s else "enabled"
        audio = "audio-off" if alarm.acknowledged else audio
        facets = [
            ("CWE", _ALARM, f"{event}^{local}^^^{escape(reason[:150])}"),
            ("CWE", "68480^MDC_ATTR_ALERT_SOURCE^MDC", source),
            ("ST", "68481^MDC_ATTR_EVENT_PHASE^MDC", phase),
            ("ST", "68482^MDC_ATTR_ALARM_STATE^MDC", "inactive" if phase == "end" else "active"),
            ("ST", "68483^MDC_ATTR_ALARM_INACTIVATION_STATE^MDC", audio),
            ("ST", "68484^MDC_ATTR_ALARM_PRIORITY^MDC", ("PN", "PL", "PM", "PH")[alarm.priority]),
            ("ST", "68485^MDC_ATTR_ALERT_TYPE^MDC", "ST" if technical else "SP"),
        ]
        observations = [
            {2: kind, 3: term, 4: f"1.1.1.1.{index}", 5: value, 11: "R"}
            for index, (kind, term, value) in enumerate(facets, 1)
        ]
        if source in _UNITS:
            observations += _measurement(bed, alarm, phase, source)
        first = f"a{alarm.number}"  # It holds over a restart of the station.
        when = {"start": alarm.start, "end": alarm.stop}.get(phase) or time
        request = self._request(first if phase == "start" else control_id, _ALARM, when)
        if phase != "start":
            request[29] = f"^{first}&{self._application.replace('^', '&')}"
        header = self._header(control_id, "ORU^R40^ORU_R40", _ALARM_PROFILE, stay, time)
        return _message(control_id, header, request, observations)

    def _next_id(self) -> str:
        return f"{self._run}-{next(self._numbers)}"

    def _request(self, order: str, service: str, time: float) -> dict[int, str]:
        number = f"{order}^{self._application}"
        return {1: "1", 2: number, 3: number, 4: service, 7: _stamp(time)}

    def _header(
        self, control_id: str, kind: str, profile: str, stay: Stay, time: float
    ) -> Iterator[str]:
        fields = {2: "^~\\&", 3: self._application, 7: _stamp(time), 9: kind, 10: control_id}
        fields[11] = "T" if stay.demo else "P"  # Training or production.
        fields |= {12: "2.6", 15: "AL", 16: "NE", 18: "UNICODE UTF-8", 21: profile}
        yield _segment("MSH", fields, first=2)  # The separator is MSH-1.
        patient = escape(stay.patient_id) or f"unidentified-{stay.number}"
        yield _segment("PID", {3: f"{patient}^^^Cardiolet^PI", 5: "^^^^^^U"})
        yield _segment("PV1", {2: "I", 3: f"^^{escape(stay.bed)}"})


def _measurement(bed: Bed, alarm: Alarm, phase: str, term: str) -> list[dict[int, str]]:
    """What a limit alarm is about, with the limits as the reference range."""
    known = {} if alarm.recovered else bed.measure(alarm.name)
    known |= {k: v for k, v in alarm.measure.items() if phase == "start" or k != "value"}
    value, low, high = (known.get(key) for key in ("value", "low", "high"))
    if value is low is high is None:
        return []
    limits = {(True, True): f"{low}-{high}", (True, False): f">{low}", (False, True): f"<{high}"}
    result = {2: "NM", 3: term, 4: "1.1.1.1", 6: _UNITS[term]}
    result[7] = limits.get((low is not None, high is not None), "")
    return [result | ({11: "X"} if value is None else {5: str(value), 11: "R"})]


def _message(
    control_id: str,
    header: Iterator[str],
    request: dict[int, str],
    observations: list[dict[int, str]],
) -> Message:
    results = (_segment("OBX", {1: str(n)} | fields) for n, fields in enumerate(observations, 1))
    return Message(control_id, "".join((*header, _segment("OBR", request), *results)))


def _segment(name: str, fields: dict[int, str], first: int = 1) -> str:
    values = (fields.get(number, "") for number in range(first, max(fields) + 1))
    return "|".join((name, *values)).rstrip("|") + "\r"


def _stamp(time: float) -> str:
    return datetime.fromtimestamp(time).astimezone().strftime("%Y%m%d%H%M%S%z")


def _st_term(lead: str) -> str:
    lead = lead.upper().removeprefix("ML")
    return f"{_ST_LEADS[lead]}^MDC_ECG_AMPL_ST_{lead}^MDC" if lead in _ST_LEADS else _ST
