"""Machines that lack something, and ids that look like code."""

import os
import subprocess
import sys
import types

import numpy as np
import pandas as pd
import psutil
import pytest

import manifold
from manifold.engine import jit
from tests.support import blobs, run_on

ALL_PAIRS = ["classical_mds", "dictionary_mds", "elastic_mds", "isomap", "mds", "mvu", "neuroscale", "sammon"]


@pytest.mark.parametrize("method", ALL_PAIRS)
def test_an_all_pairs_method_refuses_too_many_rows_before_any_distance(method, monkeypatch):
    def unreachable(*arguments):
        raise AssertionError("work has begun")

    monkeypatch.setattr(psutil, "virtual_memory", lambda: types.SimpleNamespace(available=8e9))
    monkeypatch.setattr(manifold.Problem, "distances", property(unreachable))
    with pytest.raises(manifold.ManifoldError, match=r"(?s)(GB|at most).*train:"):
        run_on(blobs(200_000, 3)[0], method=method)


def test_code_compiles_where_no_cache_can_be_written(monkeypatch):
    from numba.core import caching

    def locked(self):
        raise PermissionError

    monkeypatch.setattr(caching._CacheLocator, "ensure_cache_path", locked)

    def doubled(values):
        return 2 * values[0]

    compiled = jit(doubled)
    assert (compiled(np.ones(1)), compiled.stats.cache_path) == (2, None)


def test_hostile_and_foreign_ids_stay_text_on_an_ascii_terminal(tmp_path):
    names = ["=1+1", "<script>", "$x^$", "[bold]b", "\x1b[2Jc", "Zoë", "東京", "@SUM(A1)"]
    pd.DataFrame({"source": names, "target": np.roll(names, 1)}).to_csv(tmp_path / "ring.csv", index=False)
    ended = subprocess.run(
        [sys.executable, "-m", "manifold", "embed", "ring.csv", "--method", "snest"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONIOENCODING": "ascii:strict"},
        capture_output=True,
    )
    assert ended.returncode == 0, ended.stderr
    assert b"\x1b" not in ended.stdout + ended.stderr
    assert b"[bold]b" in ended.stdout and rb"Zo\xeb" in ended.stdout
    written = set(pd.read_csv(tmp_path / "runs/ring/embedding.csv")["id"])
    assert written == {f"'{name}" if name[0] in "=@" else name for name in names}
