import json
import socket
import subprocess
import sys

import pytest

from cardiolet.station.outlets.mllp import Hl7Outlet

# liblsl reads its configuration once in a process, so both ends get one of their own.
LSL_INLET = """
import json, sys, pylsl
from cardiolet.station.outlets.lsl import THIS_MACHINE
pylsl.set_config_content(THIS_MACHINE)
(found,) = pylsl.resolve_bypred(f"name='Cardiolet Bed 1' and source_id='{sys.argv[1]}'", 1, 90)
inlet = pylsl.StreamInlet(found)
samples, stamps = inlet.pull_chunk(90, 720)
info = inlet.info()
print(json.dumps([info.nominal_srate(), info.get_channel_labels(), samples, stamps]))
"""


def results(message):
    return {str(obx[3]).split("^")[1]: str(obx[5]) for obx in message.segments("OBX")}


def test_hl7_reaches_a_receiver_that_was_away_and_hangs_up(serve, hl7_receiver):
    listener = socket.socket()
    listener.bind(("127.0.0.1", 0))  # Ours, but refusing until it listens.
    outlet = Hl7Outlet(*listener.getsockname(), period_seconds=0.2)
    scenario = "sinus:10,leads=1,pulse=0+lead_off:5+sinus,rate=60,variability=0"
    station = serve(scenario, outlets=[outlet])
    log = station.beds[0].alarms.log
    station.until(lambda: any(alarm.name == "lead_off" and alarm.stop for alarm in list(log)))
    assert outlet.problem == "connection refused"

    with hl7_receiver(listener, [None]) as messages:
        station.until(lambda: any(results(m).get("MDC_ECG_HEART_RATE") == "60" for m in messages))
    assert str(messages[0]) == str(messages[1]), "unanswered, so sent again"
    start, end = [
        m for m in messages[1:] if "LEAD_OFF^MDC^lead_off" in results(m).get("MDC_EVT_ALARM", "")
    ]
    assert [results(m)["MDC_ATTR_EVENT_PHASE"] for m in (start, end)] == ["start", "end"]
    assert end["OBR.F29.R1.C2.S1"] == start["OBR.F3.R1.C1"]


def test_hl7_refusals_are_reported_and_block_nothing(serve, hl7_receiver, caplog):
    listener = socket.create_server(("127.0.0.1", 0))
    outlet = Hl7Outlet(*listener.getsockname(), period_seconds=0.1)
    with hl7_receiver(listener, ["AR"]) as messages:
        serve("sinus,leads=1,pulse=0", outlets=[outlet]).until(lambda: len(messages) > 2)
    assert len({message["MSH.F10"] for message in messages}) == len(messages)
    assert "refused a message with 'AR'" in caplog.text


def test_lsl_carries_the_leads():
    command = [sys.executable, "-m", "cardiolet", "monitor", "sim:sinus,leads=2,rate=120"]
    with subprocess.Popen([*command, "--port", "0", "--lsl", "machine"]) as station:
        try:
            source = f"cardiolet-{socket.gethostname()}-1"
            said = subprocess.check_output([sys.executable, "-c", LSL_INLET, source])
        finally:
            station.terminate()
    rate, labels, samples, stamps = json.loads(said)
    assert (rate, labels, len(samples)) == (360, ["II", "V1"], 720)
    assert 500 < max(sample[0] for sample in samples) < 3000
    assert stamps[1] - stamps[0] == pytest.approx(1 / 360, abs=0.002)
