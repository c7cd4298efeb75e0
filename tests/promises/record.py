"""Write the installed release's surface, and the files that its users would have stored. Run it once, at that release:

python -m tests.promises.record tests/promises/release_X
"""

import inspect
import json
import os
import pickle
import re
import sys
import warnings
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.spatial.distance import cdist

import manifold
import manifold.engine
import manifold.testing
from manifold.cli import main
from manifold.registry import SLOTS, installed
from tests.promises.surface import is_ours, surface

RUN = {
    "data": {"name": "swissroll", "rows": 64},
    "preprocess": ["standardize"],
    "method": "kernel_tsne",
    "train": 50,
    "optimizer": {"max_steps": 200},
}
SWEEP = {"data": "school", "optimizer": {"max_steps": 100}, "sweep": {"method": ["tsne", "snest"]}}
GROUPED = {
    "data": {"name": "swissroll", "rows": 64},
    "method": "umap",
    "neighbours": {"save": True},
    "metrics": ["quality", "groups"],
}
MANUAL = Path(__file__).resolve().parents[2] / "docs/plugins.md"


def table():
    rng = np.random.default_rng(0)
    labels = np.arange(80) % 3
    values = 4 * rng.normal(size=(3, 5))[labels] + rng.normal(size=(80, 5))
    return pd.DataFrame(values, columns=list("abcde")), labels


def estimators():
    """Each with its rows: 70 to fit, and 10 to place. Those that name no mapping fit one on their first `transform`."""
    frame, _ = table()
    kernel = manifold.build(manifold.Kernel, {"name": "student", "degrees_of_freedom": 0.8})
    yield "tsne", manifold.TSNE(random_state=0), frame.to_numpy()
    yield "tsne_cosine_frame", manifold.TSNE(metric="cosine", random_state=0), frame
    yield "tsne_sparse", manifold.TSNE(metric="manhattan", random_state=0), sparse.csr_array(frame.to_numpy())
    yield "snest", manifold.SpaceTimeSNE(random_state=0), frame.to_numpy()
    yield "parts", manifold.Embedding(kernel=kernel, preprocess=["standardize", "pca"], random_state=0), frame
    for method in ("fisher_kernel_tsne", "kernel_eigenmap", "lpp", "neuroscale", "mds"):
        yield method, manifold.Embedding(method, random_state=0), frame
    for method in ("densmap", "pacmap", "phate", "diffusion_map", "nmds", "ee"):
        yield method, manifold.Embedding(method, random_state=0), frame
    yield "umap", manifold.UMAP(random_state=0), frame.to_numpy()
    yield "vectors", manifold.TSNE(random_state=0), pd.DataFrame({"embedding": list(frame.to_numpy())})
    yield "anchored", manifold.Embedding(anchor=frame.to_numpy()[:50, :2], random_state=0), frame.to_numpy()
    distances = cdist(frame, frame[:70])
    yield "distances", manifold.TSNE(metric="precomputed", random_state=0), distances
    links = sparse.csr_array(np.exp(-distances) * (distances > 0) * (distances < 4))
    yield "graph", manifold.Embedding(kind="similarities", random_state=0), links


def components():
    for slot in SLOTS:
        for name in installed().names(slot):
            with suppress(manifold.SpecError):  # it has a required key
                yield (slot, name), manifold.build(installed().load(slot, name), name)


def interrupted(spec, folder, calls):
    """Leave the checkpoint of a run that gets Ctrl-C at this call of its objective."""
    evaluate, left = manifold.engine.PairLoss.evaluate, iter(range(calls))

    def counted(*arguments, **options):
        if next(left, None) is None:
            raise KeyboardInterrupt
        return evaluate(*arguments, **options)

    manifold.engine.PairLoss.evaluate = counted
    try:
        manifold.run(spec, out=folder)
    except KeyboardInterrupt:
        manifold.engine.PairLoss.evaluate = evaluate


def addresses():
    """Where a pickle looks for each public class and function."""
    for module in (manifold, manifold.engine, manifold.testing):
        for value in (getattr(module, name) for name in module.__all__):
            if (inspect.isclass(value) or inspect.isfunction(value)) and is_ours(value):
                yield f"{value.__module__} {value.__name__}"


def record():
    Path("surface.txt").write_text("\n".join(surface()) + "\n", "utf-8")
    Path("addresses.txt").write_text("\n".join(sorted(set(addresses()))) + "\n", "utf-8")
    expected, labels = {}, table()[1]
    Path("pickles").mkdir()
    for name, estimator, rows in estimators():
        estimator.fit(rows[:70], labels[:70])
        Path(f"pickles/{name}.pickle").write_bytes(pickle.dumps(estimator))
        expected[name] = estimator.transform(rows[70:]).tolist()
        Path(f"pickles/{name}.used.pickle").write_bytes(pickle.dumps(estimator))
    Path("pickles/components.pickle").write_bytes(pickle.dumps(dict(components())))
    Path("pickles/sweep.pickle").write_bytes(pickle.dumps(manifold.run(SWEEP)))
    expected["run"] = manifold.run(RUN, out="run").model.transform(np.eye(3)).tolist()
    interrupted(RUN, "run", 150)
    manifold.run(SWEEP, out="sweep")
    manifold.run(GROUPED, out="grouped")
    Path("expected.json").write_text(json.dumps(expected) + "\n")
    Path("plugins").mkdir()
    for code, name in re.findall(r"(?s)```python\n(# (\w+\.py)\n.*?)```", MANUAL.read_text("utf-8")):
        Path("plugins", name).write_text(code, "utf-8")
    main(["new-plugin", "plugins/heavy"])  # which exits


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    Path(sys.argv[1]).mkdir()
    os.chdir(sys.argv[1])
    record()
