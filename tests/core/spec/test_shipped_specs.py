"""Every file in specs/ validates as it stands, and runs at reduced size."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from manifold.pipeline import prepare
from manifold.spec.document import Document
from manifold.sweep import cell
from manifold.sweep.axes import is_sweep, variants_of
from tests.core.shortening import shortened
from tests.plugins.datasets.offline import forbid_downloads, needing_its_data

ROWS, STEPS = 300, 20
SPECS = sorted((Path(__file__).parents[3] / "specs").iterdir())


def data_names(path):
    document = Document.of(path)
    cells = [variant.document for variant in variants_of(document)] if is_sweep(document) else [document]
    sources = (cell.values["data"] for cell in cells)
    return [source if isinstance(source, str) else source["name"] for source in sources]


def reduced(plan, raw):
    """The same run on the first rows, with few steps. Only what depends on the number of rows changes."""
    rows = min(ROWS, len(raw))
    train = plan.train if plan.train is None else rows * 2 // 3
    affinity = plan.affinity
    if getattr(affinity, "neighbours", None):
        affinity = affinity.replace(neighbours=min(affinity.neighbours, (train or rows) - 1))
    changes = {"train": train, "affinity": affinity, "restarts": min(plan.restarts, 2)}
    return replace(plan, optimizer=shortened(plan.optimizer, STEPS), **changes), raw.subset(slice(rows))


@pytest.mark.parametrize("path", [needing_its_data(path, *data_names(path), id=path.stem) for path in SPECS])
def test_it_validates_and_runs(path, cli, tmp_path, monkeypatch):
    forbid_downloads(monkeypatch)
    code, output = cli("validate", path)
    assert code == 0 and "is valid" in output, output

    set_up = prepare.set_up
    for module in (prepare, cell):
        monkeypatch.setattr(module, "set_up", lambda plan, raw, *rest: set_up(*reduced(plan, raw), *rest))
    code, output = cli("run", path, "--out", "out", "--threads", 1)
    assert code == 0, output
    tables = list((tmp_path / "out").rglob("embedding.csv"))
    assert len(tables) == len(data_names(path))
    for table in tables:
        places = pd.read_csv(table).filter(regex=r"^[xt]\d+$").to_numpy()
        assert len(places) > 40 and np.isfinite(places).all() and np.ptp(places, axis=0).all()
        assert np.isfinite(json.loads(table.with_name("metrics.json").read_text())["objective"])
        assert table.with_name("embedding.png").exists() and table.with_name("report.html").exists()
