"""Files of format version 1, which every later release must open. They are never regenerated."""

import json
import shutil
from pathlib import Path

import pytest

import manifold

STORED = Path(__file__).parent / "stored"
METRICS = json.loads((STORED / "run/metrics.json").read_text())


def test_a_stored_checkpoint_resumes_into_its_stored_folder_by_its_stored_spec(tmp_path):
    shutil.copytree(STORED / "run", tmp_path / "run")
    shutil.copy(STORED / "run.checkpoint.npz", tmp_path)
    result = manifold.run(tmp_path / "run/spec.yaml", out=tmp_path / "run", resume=True)
    assert result.metrics["objective"] == pytest.approx(METRICS["objective"], rel=0.01)
    assert len(result.history) == 600
    # The checkpoint holds the whole first restart, so no start is drawn again.
    assert "start" not in json.loads((tmp_path / "run/run.json").read_text())["seconds"]


def test_a_stored_map_keeps_its_score(cli):
    code, output = cli("evaluate", STORED / "run/spec.yaml", STORED / "run", "--out", "scores")
    assert code == 0, output
    assert json.loads(Path("scores/metrics.json").read_text())["quality"] == pytest.approx(METRICS["quality"])
