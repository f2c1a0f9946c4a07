import json

from click.testing import CliRunner

from cardiolet.cli import roc as command
from cardiolet.evaluate.roc import curves
from cardiolet.evaluate.roc.signals import Trial


def test_the_matched_filter_reaches_the_papers_points():
    for trial, detection, false_detection in (
        (Trial(-9), 0.95, 0.05),
        (Trial(-6, muscle_share=1), 0.92, 0.08),
    ):
        outcome = curves.run(trial, beats=300)
        best = outcome.best("matched filter")
        assert best.detection >= detection and best.false_detection <= false_detection
        assert best.detection > outcome.best("zero crossing").detection


def test_the_command_gives_a_table_a_plot_and_json(tmp_path, monkeypatch):
    monkeypatch.setattr(curves, "SERIES", {"quiet": [Trial(10)]})
    plot, stored = tmp_path / "roc.png", tmp_path / "roc.json"
    arguments = ["--beats", "20", "--plot", str(plot), "--json", str(stored)]
    result = CliRunner().invoke(command.command, arguments, catch_exceptions=False)
    assert result.stdout.splitlines()[1].split() == ["10", "dB", *["1.00/0.00"] * 5]
    assert plot.read_bytes().startswith(b"\x89PNG")
    assert json.loads(stored.read_text())["series"]["quiet"]["10 dB"]["monitor"] == [1, 0]
