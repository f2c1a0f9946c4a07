"""The accuracy gate: a few hard records of each kind, held to the results kept in this folder.

After a change that is right, `make accuracy` shows what moved and renews them. No record of DS2 is
here, because what a gate lets through is chosen by it.
"""

import json
import sys
import tempfile
from pathlib import Path

import pytest

from cardiolet.cli import main
from cardiolet.errors import InputError
from cardiolet.evaluate import databases

HERE = Path(__file__).parent
TOLERANCE = "0.3"
GATES = {
    "beats": "mitdb --leads 0 --records 108,201,203,207,208,209",
    "beats_two_leads": "nstdb --records 118e06",
    "beats_128_hz": "svdb --leads 0 --records 804,841,854,870",
    "vf": "cudb --task vf --records cu04,cu06,cu11,cu20,cu26,cu30",
    "icu_alarms": "challenge2015 --task challenge2015 --records "
    "a104s,a145l,a161l,a185l,b125l,b220s,b231l,b286s,f189l,f237l,f450s,f544s,t114s,t117l,t384s,"
    "t409l,v100s,v101l,v131l,v143l",
    "waves": "qtdb --task waves --records sel114,sel31,sel820,sele0104,sele0405",
    "st": "ltstdb_excerpts --task st --records s20021_quiet,s20041_23678,s20131_63734",
    "burden": "afpdb --task burden --leads 0 --records n03,n07",
}


def evaluate(name, *options):
    with pytest.raises(SystemExit) as ending:
        main(["evaluate", *GATES[name].split(), "--jobs", "1", *map(str, options)])
    return ending.value.code


@pytest.mark.parametrize("name", GATES)
def test_no_figure_has_fallen(data, name, tmp_path):
    try:
        databases.find(GATES[name].split()[0])
    except InputError as error:
        pytest.skip(str(error))
    options = "--compare", HERE / f"{name}.json", "--tolerance", TOLERANCE, "--strips", tmp_path
    assert evaluate(name, *options) == 0


def renew(name):
    kept, fresh = HERE / f"{name}.json", Path(tempfile.mkdtemp(prefix="accuracy-"), "now.json")
    evaluate(
        name,
        "--json",
        fresh,
        *(["--compare", kept, "--tolerance", TOLERANCE] if kept.exists() else []),
    )
    if not fresh.exists() or (results := json.loads(fresh.read_text())).get("failed"):
        sys.exit(f"{kept} is left as it was; to change its records or its task, delete it first")
    results.pop("verdict", None)
    lines = (f" {json.dumps(key)}: {json.dumps(value)}" for key, value in results.items())
    kept.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    for name in sys.argv[1:] or GATES:
        renew(name)
