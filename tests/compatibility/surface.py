"""What a program can rely on, found by using whichever Cardiolet is imported.

Each section is a set of one-line facts, so an addition adds lines and a removal loses some.
`snapshot.py` wrote the release's to `released/`. If a private name used here moves, follow it.
"""

import asyncio
import csv
import dataclasses
import importlib
import inspect
import json
import os
import subprocess
import sys
import time
import zlib
from contextlib import suppress
from operator import attrgetter
from pathlib import Path

import aiohttp
import click
import hl7
import numpy as np
import wfdb

import cardiolet
from cardiolet.cli import cli, main
from cardiolet.formats.bedside import read_store
from cardiolet.inputs import open_recording
from cardiolet.paths import FIRMWARE
from cardiolet.sim.interpreter import find_micropython
from cardiolet.sim.live import simulated_board
from cardiolet.sim.patient import SCENARIOS, simulate
from cardiolet.sim.rig import FAULTS

RELEASED = Path(__file__).with_name("released")
NEEDS = " needs "  # Marks what a caller must give. These facts may go, and no more may come.

PUBLIC = {
    "cardiolet": "Alarm Analysis Beat CardioletError InputError TargetError analyse analyse_file "
    "stream",
    "cardiolet.formats.bedside": "Epoch Hour LogEntry Stamp Store Stretch Strip read_store",
    "cardiolet.link": "Connection Frames Lost Message Traces connect converse",
    "cardiolet.sim.live": "simulated_board",
    "cardiolet.sim.panel": "Panel",
    "cardiolet.sim.patient": "SCENARIOS Beat Episode LivePatient Patient Truth simulate",
    "cardiolet.sim.rig": "FAULTS Fault",
    "cardiolet.testing": "monitor pytest_addoption",
}
ARREST = "sinus:40,leads=3,pulse=1+bigeminy:20+vt:15+sinus:15+asystole:10+sinus:15"
CAPTURES = ("in_wfdb.hea", "in_edf.edf")

_PATIENCE_SECONDS = 120


def shape(name, value):
    """The keys of a JSON value and the types under them. Null says only that the key is there."""
    yield name
    if isinstance(value, dict):
        for key, item in value.items():
            yield from shape(f"{name}.{key}", item)
    elif isinstance(value, list | tuple):
        for item in value:
            yield from shape(f"{name}[]", item)
    elif value is not None:
        yield f"{name} is {'number' if type(value) in (int, float) else type(value).__name__}"


def command(*arguments):
    """Run a command in this process, and give its exit status."""
    try:
        main([str(argument) for argument in arguments])
    except SystemExit as ending:
        return ending.code


def in_firmware(script, firmware=FIRMWARE):
    """What a MicroPython script prints, as JSON."""
    done = subprocess.run(
        [find_micropython(), "-c", script],
        env=os.environ | {"MICROPYPATH": str(firmware)},
        capture_output=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return json.loads(done.stdout)


def commands(_):
    context = click.Context(cli)
    for name in cli.list_commands(context):
        yield name
        parameters = cli.get_command(context, name).params
        for at, argument in enumerate(p for p in parameters if isinstance(p, click.Argument)):
            yield from _parameter(name, f"argument {at + 1}", argument)
        for option in (p for p in parameters if isinstance(p, click.Option)):
            for flag in option.opts + option.secondary_opts:
                yield from _parameter(name, flag, option)


def _parameter(name, flag, parameter):
    yield f"{name} {flag} {'is a switch' if getattr(parameter, 'is_flag', 0) else 'takes a value'}"
    if parameter.required:
        yield f"{name}{NEEDS}{flag}"
    if parameter.multiple or parameter.nargs < 0:
        yield f"{name} {flag} repeats"
    if parameter.envvar:
        yield f"{name} {flag} reads {parameter.envvar}"
    if type(parameter.default) in (str, int, float):
        yield f"{name} {flag} is {parameter.default} by default"
    for choice in getattr(parameter.type, "choices", ()):
        yield f"{name} {flag} may be {choice}"


def imports(_):
    for module, names in PUBLIC.items():
        for name in names.split():
            with suppress(ImportError, AttributeError):
                value = getattr(importlib.import_module(module), name)
                yield f"{module}.{name}"
                if inspect.isclass(value):
                    yield from _class(f"{module}.{name}", value)
                elif inspect.isfunction(value):
                    yield from _signature(f"{module}.{name}", value)
    yield from (f"scenario {name}" for name in SCENARIOS)
    yield from (f"fault {name}" for name in FAULTS)


def _class(name, kind):
    if issubclass(kind, Exception):
        yield from (f"{name} is a {base.__name__}" for base in kind.__mro__[1:-2])
        return
    yield from _signature(name, kind)
    if issubclass(kind, tuple):
        yield f"{name} unpacks to {', '.join(kind._fields)}"
    elif dataclasses.is_dataclass(kind):
        yield from (f"{name}.{field.name}" for field in dataclasses.fields(kind))
    for member, value in inspect.getmembers(kind):
        if not member.startswith("_") and not hasattr(tuple, member):
            yield f"{name}.{member}"
            if inspect.isfunction(value):
                yield from _signature(f"{name}.{member}", value)


def _signature(name, function):
    for at, parameter in enumerate(inspect.signature(function).parameters.values()):
        key, default = parameter.name, parameter.default
        if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            yield f"{name} takes any number of {parameter.kind.description} arguments"
            continue
        if parameter.kind != parameter.KEYWORD_ONLY:
            yield f"{name} takes {key} in place {at + 1}"
        if parameter.kind != parameter.POSITIONAL_ONLY:
            yield f"{name} takes {key} by name"
        if default is parameter.empty:
            yield f"{name}{NEEDS}{key}"
        elif default is None or type(default) in (str, int, float, bool):
            yield f"{name} has {key}={default!r}"


def ranked_conditions():
    """The conditions' names, least urgent first."""
    ranks = in_firmware(
        "import json\nfrom monitor.alarm.table import RANKS\nprint(json.dumps(RANKS))"
    )
    return sorted(ranks, key=ranks.get)


def hl7_messages(_):
    """Each alarm's code, title and type, and the terms of the vitals."""
    from cardiolet.station.alarms import Alarm
    from cardiolet.station.bed import Bed
    from cardiolet.station.outlets.pcd import Composer

    bed = Bed(1, "test")
    bed.connect(["MLII", "V5"], {})
    for name in [*ranked_conditions(), "bed_silent"]:
        message = hl7.parse(Composer().alarm(bed, Alarm(1, name, 2, "why", 0), "start", 1e9).text)
        yield f"alarm is {message.segment('MSH')[9]} of {message.segment('MSH')[21]}"
        for result in message.segments("OBX"):
            yield f"{name} {result[3][0][1]} is {result[5]}"
    message = hl7.parse(Composer().vitals(bed, 1e9).text)
    yield f"vitals are {message.segment('MSH')[9]} of {message.segment('MSH')[21]}"
    for result in message.segments("OBX"):
        yield f"vitals {result[4]} is {result[3]}"


def outputs(scratch):
    """The files and exit statuses of `run`, `score`, `evaluate` and `pull`."""
    out = scratch / "out"
    yield f"run exits with {command('run', f'sim:{ARREST}', '--out', out)}"
    yield f"run on no file exits with {command('run', scratch / 'none.csv', '--out', out)}"
    yield from (f"run writes {path.name}" for path in out.iterdir())
    for line in next(out.glob("*.events.jsonl")).read_text().splitlines():
        event = json.loads(line)
        yield from shape(f"event {event['type']}", event)
    summary = json.loads(next(out.glob("*.summary.json")).read_text())
    yield from shape("summary", summary | {"alarms": {}})

    patient = simulate("sinus:300,fs=250+bigeminy:20")
    beats, mv = patient.truth.beats, patient.recording.read(0, patient.recording.length)
    wfdb.wrsamp("one", 250, ["mV"], ["II"], mv, fmt=["16"], write_dir=scratch)
    samples = (250 * np.array([beat.t for beat in beats])).astype(int)
    wfdb.wrann("one", "atr", samples, [beat.label for beat in beats], write_dir=scratch)
    marks = scratch / "one.atr"
    for arguments in (["score", marks, marks], ["evaluate", scratch, "--jobs", 1]):
        yield f"{arguments[0]} exits with {command(*arguments, '--json', out / 'scores.json')}"
        yield from shape(arguments[0], json.loads((out / "scores.json").read_text()))

    yield f"pull exits with {command('pull', RELEASED / 'board', '--out', scratch / 'pulled')}"
    for path in (scratch / "pulled").rglob("*.*"):
        yield f"pull writes {path.relative_to(scratch / 'pulled').as_posix()}"
        if path.suffix == ".csv":
            header, *rows = csv.reader(path.read_text("utf-8-sig").splitlines())
            yield f"{path.name} has {len(rows)} rows"
            yield from (f"{path.name} column {at + 1} is {name}" for at, name in enumerate(header))


def link(_, firmware=FIRMWARE):
    """Every command's answer, and what the streams carry."""
    recording = simulate("sinus:1d,leads=2,pulse=1").recording
    streams = ["events", "frames", "wide", "smooth"]
    with simulated_board(recording, streams=streams, speed=10, firmware=firmware) as board:
        yield from shape("hello", board.info)
        yield from shape("listen", board.status)
        for request in (
            ["set", "mains", 50], ["acknowledge"], ["pause_audio"], ["pause_audio", False],
            ["relearn"], ["key", "1"], ["set_clock", 1773144000], ["moment"], ["restart"],
            ["new_patient", "A1"], ["patient"], ["stored", "log"],
        ):  # fmt: skip
            answer = board.command(*request)
            yield from shape(f"answer to {request[0]}", None if request[0] == "stored" else answer)
        for message in board:
            if not isinstance(message, dict):
                smooth = "smooth " * getattr(message, "smooth", False)
                yield from shape(smooth + type(message).__name__, vars(message))
            elif message["type"] in ("setting", "acknowledge", "pause_audio", "relearn", "restart"):
                yield from shape(f"event {message['type']}", message)
            elif message["type"] == "patient":
                yield from shape("event patient", message)
                break
        try:
            board.command("set", "mains", 55)
        except cardiolet.InputError:
            yield "a refusal raises InputError"


def station(scratch):
    """Each route's status, and the JSON that it gives."""
    arguments = ["monitor", "sim:sinus:4+asystole:10+sinus:600", "--port", "0", "--no-browser"]
    homes = {f"XDG_{kind}_HOME": str(scratch) for kind in ("DATA", "STATE")}
    with subprocess.Popen(
        [sys.executable, "-m", "cardiolet", *arguments],
        stdout=subprocess.PIPE,
        text=True,
        env=os.environ | homes,
    ) as process:
        try:
            url = process.stdout.readline().split()[-1]
            return asyncio.run(_visit(url.rstrip("/")))
        finally:
            process.terminate()


async def _visit(url):
    facts = []
    async with aiohttp.ClientSession(url) as session:

        async def ask(path, body=None):
            method = "GET" if body is None else "POST"
            async with session.request(method, path, json=body) as response:
                facts.append(f"{method} {path} gives {response.status}")
                if response.content_type == "application/json":
                    facts.extend(shape(path, answer := await response.json()))
                    return answer

        deadline = time.monotonic() + _PATIENCE_SECONDS
        while not await ask("/beds/1/strips"):
            assert time.monotonic() < deadline, "the station kept no strip of an asystole"
            await asyncio.sleep(0.5)
        async with session.ws_connect("/socket") as socket:
            facts.extend(shape("/socket", await socket.receive_json()))
        for path in ("strips/1", "log", "screen", "trends?seconds=7"):
            await ask(f"/beds/1/{path}")
        for seconds in (900, 3600, 10800, 43200):
            await ask(f"/beds/1/trends?seconds={seconds}")
        await ask("/")
        await ask("/beds/2/log")
        for name, arguments in {
            "acknowledge": [], "pause_audio": [True], "relearn": [], "key": ["1"],
            "set": ["mains", 50], "new_patient": ["A1"],
        }.items():  # fmt: skip
            await ask(f"/beds/1/commands/{name}", arguments)
        await ask("/beds/1/simulator", {"plugged": True})
    return [fact for fact in facts if " is " not in fact]  # Which values are null depends on time.


def contents(name, value):
    """Every value that was read from a stored file. An array stands as its size and checksum."""
    if dataclasses.is_dataclass(value):
        value = vars(value)
    elif hasattr(value, "_asdict"):
        value = value._asdict()
    if isinstance(value, dict):
        for key, item in value.items():
            yield from contents(f"{name}.{key}", item)
    elif isinstance(value, np.ndarray):
        whole = np.nan_to_num(np.round(value.astype(float), 6) + 0.0, nan=1e9).astype("<f8")
        yield f"{name} is {value.shape} with CRC {zlib.crc32(whole.tobytes()):08x}"
    else:
        yield f"{name} is {value}"


def stored(_):
    """What the release's own board files and captures hold."""
    store = read_store(RELEASED / "board")
    yield f"problems: {store.problems}"
    for shelf in ("log", "hours", "strips", "disclosure"):
        yield f"{shelf} holds {len(getattr(store, shelf))}"
        for at, item in enumerate(getattr(store, shelf)):
            yield from contents(f"{shelf}[{at}]", item)
    columns = "hr svpbs pvcs fast_run slow_run artifact_ms st_0_uv st_1_uv st_2_uv"
    for column in ["stamp.seconds", *columns.split()]:
        values = np.array([attrgetter(column)(epoch) for epoch in store.trends], dtype=float)
        yield from contents(f"trends.{column}", values)
    for name in CAPTURES:
        capture = open_recording(RELEASED / "captures" / name)
        yield f"{name} has {capture.lead_names} at {capture.fs:.3f} Hz"
        yield from contents(f"{name} ECG", capture.read(0, capture.length))
        yield from contents(f"{name} pulse", capture.read_pulse(0, capture.length))


SECTIONS = (commands, imports, hl7_messages, outputs, link, station, stored)


def alarms_and_beats(events):
    return [
        f"{event['t']:.3f} {event.get('label') or event['name'] + ' ' + event['state']}"
        for event in events
        if event["type"] in ("alarm", "beat")
    ]


def released(name):
    return (RELEASED / f"{name}.txt").read_text().splitlines()
