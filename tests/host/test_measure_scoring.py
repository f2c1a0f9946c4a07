"""The readers, signal makers and distances behind the wave, ST and identity figures."""

import numpy as np
import pytest

from cardiolet import identity
from cardiolet.evaluate.split import may_fit
from cardiolet.evaluate.st_episodes import Episode, alarms, false_alarms, read_marked
from cardiolet.evaluate.st_shifts import Excerpt
from cardiolet.evaluate.wave_marks import combine, read_marks
from cardiolet.formats.annotations import Annotation, write_annotations
from cardiolet.recording import Recording
from cardiolet.training import places

NAN = np.nan


def write(path, marks):
    with path.open("wb") as file:
        write_annotations(file, marks, 100)


@pytest.mark.parametrize(
    ("file", "notes"),
    [
        ("e0103.atr", ["(ST1-", "AST1-200", "(st0+", "ST1-)"]),
        ("sele0104.atr", ["(ST2-", "AST2-200", "(T1+", "ST2-)"]),
        ("s20011.sta", ["(st1-55", "ast1-200", "sst0", "st1-45)"]),
        ("s20011.sta", ["(rtst1-55", "artst1-200", "LRST0+20", "rtst1-45)"]),
    ],
)
def test_each_database_marks_the_same_episode(tmp_path, file, notes):
    path = tmp_path / file
    write(path, [Annotation(1000 * n, "s", note=note) for n, note in enumerate(notes, 1)])
    expected = Episode(10, 40, -1, 1, 20, -200, rate_related="rt" in notes[0])
    assert read_marked(path.with_suffix(""), 100, 90) == [expected]


def test_an_excerpt_may_cut_episodes_short(tmp_path):
    marks = [Annotation(500, "s", note="ST0+)"), Annotation(8000, "s", note="(ST0-")]
    write(tmp_path / "e.atr", marks)
    assert read_marked(tmp_path / "e", 100, 90) == [Episode(0, 5, 1, 0), Episode(80, 90, -1, 0)]


def test_an_alarm_of_the_wrong_sign_or_time_is_false():
    changes = [(70, "st_elevation", "on"), (80, "st_depression", "on")]
    changes += [(90, "st_elevation", "off"), (200, "st_elevation", "on")]
    events = [{"type": "alarm", "t": t, "name": name, "state": s} for t, name, s in changes]
    raised = alarms(events, 300)
    assert [(alarm.start, alarm.end) for alarm in raised] == [(70, 90), (80, 300), (200, 300)]
    assert false_alarms([Episode(0, 100, 1)], raised) == 2


def test_wave_marks_keep_their_gaps(tmp_path):
    symbols = "(p)(N)t)u)(N)"
    write(tmp_path / "r.q1c", [Annotation(5 * n, s) for n, s in enumerate(symbols, 1)])
    expected = [[5, 10, 15, 20, 25, 30, NAN, 35, 40], [NAN, NAN, NAN, 55, 60, 65, NAN, NAN, NAN]]
    np.testing.assert_allclose(100 * read_marks(tmp_path / "r.q1c", 100), expected)


def test_leads_combine_to_the_widest_wave():
    first = np.array([[NAN, NAN, NAN, 0.96, 1, 1.04, 1.2, 1.3, 1.4]])
    second = np.array([[0.8, 0.85, 0.9, 0.95, 1.01, 1.03, 1.25, 1.35, 1.45]])
    expected = [[0.8, 0.85, 0.9, 0.95, 1, 1.04, 1.2, 1.3, 1.45]]
    np.testing.assert_allclose(combine([first, second]), expected)


def test_a_shift_moves_the_st_segment_and_not_the_pr_segment():
    excerpt = Excerpt(np.zeros((300, 1)), 100, np.array([1, 1.4, 2.4]))
    mv = excerpt.shifted(np.array([0]), np.array([[-200]]))[:, 0]
    np.testing.assert_allclose(mv[[95, 112, 135, 152, 235]], [0, -0.2, 0, -0.2, 0])


def test_ds2_is_never_fitted_to():
    assert [may_fit(name) for name in ("sel100", "sel114", "100")] == [False, True, True]


def test_the_trainer_learns_to_pick_a_place():
    rng = np.random.default_rng(0)
    features = rng.integers(100, 150, (640, 10, 2)).astype(np.uint8)
    targets = rng.integers(10, size=640)
    features[np.arange(640), targets, 1] = 220
    lesson = places.FiducialExamples(
        features, np.full(640, 10), targets[:, np.newaxis].astype(float)
    )
    (matrix, bias), (last, _) = places.fit(lesson, [4], epochs=30)
    scores = np.maximum((features / 48 - 128 / 48) @ matrix + bias, 0) @ last
    assert (scores[..., 0].argmax(axis=1) == targets).all()


def portrait(qrs_width=5, t_delay=0, sqi_db=20):
    t = np.arange(432)
    waves = (110, 9, 100), (168, qrs_width, 1000), (262 + t_delay, 16, 300)
    uv = sum(size * np.exp(-(((t - at) / width) ** 2)) for at, width, size in waves)
    return identity.IdentityTemplate(uv, 300, sqi_db)


@pytest.mark.parametrize("method", identity.DISTANCES)
def test_each_distance_finds_the_twin_unless_gated(method):
    enrolled = {"wide": portrait(9), "twin": portrait(), "late": portrait(t_delay=30)}
    assert identity.nearest(portrait(), enrolled, method) == ("twin", 0)
    assert identity.nearest(portrait(sqi_db=0.5), enrolled, method) == (None, None)


@pytest.mark.parametrize("mv", [np.zeros(5000), np.full(5000, NAN), np.ones(100)])
def test_no_portrait_without_a_heart(mv):
    assert identity.portray(Recording.from_array(mv, 250)) is None
