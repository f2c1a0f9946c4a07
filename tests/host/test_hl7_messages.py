import re

import hl7
import pytest
from hl7apy.consts import VALIDATION_LEVEL
from hl7apy.parser import parse_message, parse_segment
from hypothesis import given
from hypothesis import strategies as st

from cardiolet.station.alarms import Alarm
from cardiolet.station.bed import Bed
from cardiolet.station.outlets.pcd import Composer


@pytest.fixture
def bed():
    bed = Bed(3, "test")
    bed.connect(["MLII", "V5"], {})
    bed.admit("A|1^2")
    bed.take_event({"type": "vitals", "t": 1, "hr": 72, "pvc_rate": 4})
    bed.take_event({"type": "st", "t": 1, "lead": 0, "uv": -120, "valid": True})
    bed.take_event({"type": "st", "t": 1, "lead": 1, "uv": 999, "valid": False})
    return bed


def test_vitals_pass_strict_validation(bed):
    text = Composer().vitals(bed, 1e9).text
    assert parse_message(text, VALIDATION_LEVEL.STRICT).validate()
    message = hl7.parse(text)
    assert str(message.segment("MSH")[9]) == "ORU^R01^ORU_R01"
    assert (message["MSH.F12"], message["MSH.F21"]) == ("2.6", "IHE_PCD_001")
    assert re.fullmatch(r"\d{14}[+-]\d{4}", message["OBR.F7"])
    assert (message["PID.F3"], message["PV1.F3.R1.C3"]) == ("A|1^2", "Bed 3")
    results = {str(o[3][0][0]): (str(o[5]), str(o[11])) for o in message.segments("OBX")}
    assert results["147842"] == ("72", "R")
    assert results["148066"] == ("4", "R")
    assert results["131842"] == ("-120", "R")
    assert results["131840"] == results["147236"] == ("", "X")


@pytest.mark.parametrize(
    ("name", "priority", "code", "facets"),
    [
        ("asystole", 3, "199684", ["PH", "SP"]),
        ("extreme_brady", 3, "196670", ["PH", "SP"]),
        ("multiform", 1, "199874", ["PL", "SP"]),
        ("bed_silent", 2, "196616", ["PM", "ST"]),
    ],
)
def test_alarms(bed, name, priority, code, facets):
    alarm = Alarm(1, name, priority, "a & b", 0, acknowledged=True)
    text = Composer().alarm(bed, alarm, "continue", 1e9).text
    for segment in text.split("\r")[:-1]:  # HL7 2.6 has the segments, and IHE added ORU_R40.
        assert parse_segment(segment, "2.6", validation_level=VALIDATION_LEVEL.STRICT).validate()
    message = hl7.parse(text)
    assert (message["MSH.F9.R1.C2"], message["MSH.F21"]) == ("R40", "IHE_PCD_ACM_001")
    assert (message["OBX1.F5.R1.C1"], message["OBX1.F5.R1.C9"]) == (code, "a & b")
    values = [str(obx[5]) for obx in message.segments("OBX")[2:]]
    assert values == ["continue", "active", "audio-off", *facets]


@pytest.mark.parametrize(
    ("name", "measure", "phase", "expected"),
    [
        ("extreme_tachy", {"value": 190, "low": 35, "high": 185}, "start", "147842 190 35-185"),
        ("extreme_tachy", {"value": 190, "low": None, "high": 185}, "end", "147842 72 <185"),
        ("extreme_brady", {}, "start", "147842 72 40-180"),
        ("st_depression", {}, "start", "131840 -120 -100-100"),
        ("pvc_rate_moderate", {}, "start", "148066 4 "),
    ],
)
def test_a_limit_alarm_has_its_value_and_limits(bed, name, measure, phase, expected):
    bed.catch_up({"extreme_brady": 40, "extreme_tachy": 180, "st_limit_uv": 100})
    text = Composer().alarm(bed, Alarm(1, name, 3, "", 0, measure=measure), phase, 1e9).text
    last = text.split("\r")[-2]
    assert parse_segment(last, "2.6", validation_level=VALIDATION_LEVEL.STRICT).validate()
    result = hl7.parse(text).segments("OBX")[7]
    assert f"{result[3][0][0]} {result[5]} {result[7]}" == expected


def test_a_demo_is_no_patient(bed):
    bed.take_event({"type": "demo", "t": 1, "on": True})
    alarm = hl7.parse(Composer().alarm(bed, Alarm(1, "vtach", 3, "why", 0), "start", 1e9).text)
    for message in (alarm, hl7.parse(Composer().vitals(bed, 1e9).text)):
        assert (message["MSH.F11"], message["PID.F3.R1.C1"]) == ("T", "DEMO")
    assert alarm["OBX1.F5.R1.C9"] == "DEMO: why"
    bed.take_event({"type": "demo", "t": 2, "on": False})
    message = hl7.parse(Composer().vitals(bed, 1e9).text)
    assert (message["MSH.F11"], message["PID.F3.R1.C1"]) == ("P", "A|1^2")


@given(
    st.text(st.characters(max_codepoint=127) | st.sampled_from("é心\r\x1c\x0b|^~&\\"), min_size=1)
)
def test_a_patient_id_stays_text(patient_id):
    bed = Bed(1, "test")
    bed.admit(patient_id)
    text = Composer().vitals(bed, 1e9).text
    assert not {"\x0b", "\x1c", "\n"} & set(text)
    assert hl7.parse(text)["PID.F3.R1.C1"] == patient_id
