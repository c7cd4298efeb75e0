import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from manifold.engine import ahead
from manifold.runtime.threads import using_threads

FIRST_RUN = """
import numpy as np
from manifold.engine import PairSum, Term, ahead, tree

ahead.cores = lambda: 2
assert ahead._is_cold()
with ahead.tree_compiling(50_000, 3, 0):
    pass
assert not ahead._is_cold()
PairSum(Term(lambda s: np.exp(-s)), angle=0.5)(np.random.default_rng(0).random((50_000, 3)))
for name in ("order_coarsely", "divide", "deal_branches", "grow_branches", "summarise", "walk"):
    stats = getattr(tree, name).stats
    assert stats.cache_hits and not stats.cache_misses, name
"""


def test_the_helper_leaves_nothing_of_the_tree_to_compile(tmp_path):
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    ended = subprocess.run([sys.executable, "-c", FIRST_RUN], env=env, capture_output=True, text=True)
    assert ended.returncode == 0, ended.stderr


@pytest.fixture
def helpers(monkeypatch):
    """A cold cache, and the helpers that were started. Each would sleep for a minute."""
    started, start = [], subprocess.Popen

    def sleeper(command, **options):
        started.append(start([sys.executable, "-c", "import time; time.sleep(60)"], **options))
        return started[-1]

    monkeypatch.setattr(ahead, "_is_cold", lambda: True)
    monkeypatch.setattr(ahead, "cores", lambda: 2)
    monkeypatch.setattr(ahead, "announce", lambda: None)
    monkeypatch.setattr(subprocess, "Popen", sleeper)
    return started


def test_ctrl_c_stops_the_helper(helpers):
    with pytest.raises(KeyboardInterrupt), ahead.tree_compiling(5_000, 2, 0):
        raise KeyboardInterrupt
    assert [helper.returncode != 0 for helper in helpers if helper.poll() is not None] == [True]


def test_a_helper_that_hangs_is_given_up(helpers, monkeypatch):
    monkeypatch.setattr(ahead, "_PATIENCE", 0.01)
    with ahead.tree_compiling(5_000, 2, 0):
        assert helpers[0].poll() is None
    assert helpers[0].returncode not in (None, 0)


@pytest.mark.parametrize("reason", ["one thread", "frozen", "embedded", "no executable", "warm"])
def test_no_helper_starts_where_it_would_harm_or_not_help(reason, helpers, monkeypatch):
    changes = {
        "frozen": (sys, "frozen", True),
        "embedded": (sys, "executable", "/opt/studio/bin/studio"),
        "no executable": (sys, "executable", None),
        "warm": (ahead, "_is_cold", lambda: False),
    }
    if reason in changes:
        monkeypatch.setattr(*changes[reason], raising=False)
    with using_threads(1 if reason == "one thread" else 2), ahead.tree_compiling(5_000, 2, 0):
        assert not helpers


def test_the_cache_is_cold_until_it_is_as_new_as_the_source(tmp_path, monkeypatch):
    walk = SimpleNamespace(signatures=[], stats=SimpleNamespace(cache_path=str(tmp_path)))
    monkeypatch.setattr(ahead.tree, "walk", walk)
    assert ahead._is_cold()
    index = tmp_path / "tree.walk-7.py{}{}.nbi".format(*sys.version_info)
    index.touch()
    for age, cold in ((10, True), (0, False)):
        written = Path(ahead.tree.__file__).stat().st_mtime_ns - age * 10**9
        os.utime(index, ns=(written, written))
        assert ahead._is_cold() == cold
    walk.stats.cache_path = None
    assert not ahead._is_cold()
