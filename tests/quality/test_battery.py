"""Every preset, at its defaults, keeps about as many neighbours as its reference. The wide form is a benchmark."""

import numpy as np
import pytest

from tests.quality import judge
from tests.quality.judge import PRESETS, measured, neighbours_kept, trial
from tests.quality.margins import MARGINS
from tests.quality.samples import NAMES

ROWS = 64
# A descent costs about as much on 5 rows as on 64, so the sizes are spread over the samples and not crossed with them.
OTHER_ROWS = {"text": [20], "answers": [5, ROWS], "curve": [30]}


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.papers_data] * (name == "text")) for name in NAMES]
)
@pytest.mark.parametrize("preset", PRESETS)
def test_neighbours_are_kept(preset, name):
    verdicts = {count: trial(preset, name, count) for count in OTHER_ROWS.get(name, [ROWS])}
    assert {
        count: str(verdict) for count, verdict in verdicts.items() if verdict and not verdict.passed
    } == {}


@pytest.mark.parametrize("name", [name for name in NAMES if name != "text"])
@pytest.mark.parametrize(
    "spoil", [np.zeros_like, np.random.default_rng(0).permutation], ids=["spot", "shuffled"]
)
def test_a_spoilt_map_fails_under_every_margin(name, spoil, monkeypatch):
    points = spoil(judge.map_of("classical_mds", measured(name, ROWS, 0)[0], 0))
    monkeypatch.setattr(judge, "map_of", lambda *_: points)
    passed = [
        preset for preset in ("classical_mds", "mvu", "lpp", "sammon") if trial(preset, name, ROWS).passed
    ]
    assert passed == []


def test_ties_in_the_data_count_for_the_map_and_ties_in_the_map_earn_nothing():
    line = np.arange(50.0)[:, None]
    assert neighbours_kept(np.abs(line - line.T), line) == 1
    groups = line // 25
    shuffled_within = 100 * groups + np.random.default_rng(0).random((50, 1))
    assert neighbours_kept(np.abs(groups - groups.T), shuffled_within) == 1
    assert neighbours_kept(np.abs(groups - groups.T), 0 * line) < 0.6


def test_every_margin_names_what_exists():
    for margin in MARGINS:
        assert set(margin.presets.split()) <= set(PRESETS) and set(margin.data.split()) <= set(NAMES)


@pytest.mark.parametrize(("name", "count"), [("skewed", 30), ("islands", 30), ("curve", 400)])
def test_the_elastic_embeddings_strength_suits_few_rows(name, count):
    verdict = trial("ee", name, count)
    assert verdict.passed, verdict
