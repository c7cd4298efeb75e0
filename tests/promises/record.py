"""Write the files that users of the installed release would have stored. Run it once, at that release:

python tests/promises/record.py tests/promises/release_X
"""

import json
import os
import pickle
import sys
import warnings
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse

import manifold
import manifold.engine
from manifold.cli import main
from manifold.registry import SLOTS, installed

RUN = {
    "data": {"name": "swissroll", "rows": 64},
    "preprocess": ["standardize"],
    "method": "kernel_tsne",
    "train": 50,
    "optimizer": {"max_steps": 200},
}
SWEEP = {"data": "school", "optimizer": {"max_steps": 100}, "sweep": {"method": ["tsne", "snest"]}}


def table():
    rng = np.random.default_rng(0)
    labels = np.arange(80) % 3
    values = 4 * rng.normal(size=(3, 5))[labels] + rng.normal(size=(80, 5))
    return pd.DataFrame(values, columns=list("abcde")), labels


def estimators():
    """Each with the rows that it is fitted on. Those that name no mapping fit one on their first `transform`."""
    frame, _ = table()
    kernel = manifold.build(manifold.Kernel, {"name": "student", "degrees_of_freedom": 0.8})
    yield "tsne", manifold.TSNE(random_state=0), frame.to_numpy()
    yield "tsne_cosine_frame", manifold.TSNE(metric="cosine", random_state=0), frame
    yield "tsne_sparse", manifold.TSNE(metric="manhattan", random_state=0), sparse.csr_array(frame.to_numpy())
    yield "snest", manifold.SpaceTimeSNE(random_state=0), frame.to_numpy()
    yield "parts", manifold.Embedding(kernel=kernel, preprocess=["standardize", "pca"], random_state=0), frame
    for method in ("fisher_kernel_tsne", "kernel_eigenmap", "lpp", "neuroscale", "mds"):
        yield method, manifold.Embedding(method, random_state=0), frame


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


def record():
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
    Path("expected.json").write_text(json.dumps(expected) + "\n")
    main(["new-plugin", "plugins/heavy"])


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    os.chdir(sys.argv[1])
    record()
