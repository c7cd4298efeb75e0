"""A program written against a release keeps working: its names, arguments, flags, keys and plugins."""

import subprocess
import sys
from pathlib import Path

import pytest

import manifold
from manifold import _moved
from manifold.registry import installed
from tests.promises.surface import surface

RELEASES = sorted(Path(__file__).parent.glob("release_*"))
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)


def lost(release):
    return sorted(set((release / "surface.txt").read_text("utf-8").splitlines()) - set(surface()))


@each_release
def test_nothing_of_a_released_surface_is_lost(release):
    assert lost(release) == []


def test_the_guard_misses_a_name_an_argument_and_a_part(monkeypatch):
    monkeypatch.setattr(manifold, "__all__", [name for name in manifold.__all__ if name != "spans"])
    monkeypatch.setattr(manifold.Kernel, "joint", lambda self, s: s)
    entries = [entry for entry in installed().entries if entry.name != "student"]
    monkeypatch.setattr(installed(), "entries", entries)
    assert {"manifold.spans", "manifold.Kernel.joint(2: tau = 0.0)", "kernel student requires []"} <= set(
        lost(RELEASES[0])
    )


@pytest.mark.parametrize("name", ["rational.py", "cross_entropy.py", "extras.py"])
@each_release
def test_a_manuals_plugins_keep_their_contracts(cli, release, name):
    partner = ["--plugin", release / "plugins/rational.py"] * (name == "cross_entropy.py")
    code, output = cli("check-plugin", release / "plugins" / name, *partner)
    assert code == 0 and " 0 failed" in output, output


@each_release
def test_a_manuals_plugins_make_a_map(release):
    spec = {
        "plugins": [release / "plugins" / name for name in ("rational.py", "cross_entropy.py", "extras.py")],
        "data": {"name": "swissroll", "rows": 300},
        "dissimilarity": "range_scaled",
        "metrics": ["trustworthiness", "radius"],
    }
    theirs, ours = (manifold.run(spec | {"method": method}) for method in ("umap_like", "tsne"))
    assert theirs.metrics["trustworthiness"] > ours.metrics["trustworthiness"] - 0.03
    assert theirs.columns["radius"].mean() == pytest.approx(theirs.metrics["mean_radius"])


@each_release
def test_a_scaffold_keeps_its_contract(release):
    command = [sys.executable, "-B", "-m", "manifold", "check-plugin", release / "plugins/heavy"]
    ended = subprocess.run(command, capture_output=True, text=True)
    assert ended.returncode == 0 and " 0 failed" in ended.stdout, ended.stdout + ended.stderr


def test_a_plugin_keeps_a_name_that_a_built_in_took_later(tmp_path):
    facts = [line.split() for line in (RELEASES[0] / "surface.txt").read_text("utf-8").splitlines()]
    first = {tuple(words[:2]) for words in facts}
    later = {
        entry.name
        for entry in installed().entries
        if entry.slot != "default" and (entry.slot, entry.name) not in first
    }
    assert later == _moved.LATER_NAMES
    (tmp_path / "mine.py").write_text(
        (RELEASES[0] / "plugins/rational.py").read_text().replace('"rational"', '"umap"')
    )
    result = manifold.run({"plugins": [tmp_path / "mine.py"], "data": "school", "kernel": "umap"})
    assert result.spec["kernel"] == {"name": "umap", "a": 1.58, "b": 0.9}
