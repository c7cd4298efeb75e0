"""`manifold compare` on digits, for the manual's figures and picture, and its time on a million rows.

python -m tests.benchmarks.comparing [ROWS]
"""

import json
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

import numpy as np
import pandas as pd
from PIL import Image
from sklearn.datasets import load_digits

import manifold
from manifold.cli import app
from tests.benchmarks.measuring import DOCS, in_new_process, print_table, timed


def map_digits(out, rows=slice(None), **spec):
    values, labels = load_digits(return_X_y=True)
    data = manifold.Dataset(values, labels=labels).subset(rows)
    manifold.run({"data": data, "metrics": [], **spec}, out=out)


def write_blobs(count):
    """The second map is mirrored, enlarged, shaken and shuffled, and one of its twenty clusters has moved."""
    rng = np.random.default_rng(0)
    labels = rng.integers(20, size=count)
    first = 20 * rng.normal(size=(20, 2))[labels] + 2 * rng.normal(size=(count, 2))
    second = 3 * (first + 0.005 * rng.normal(size=first.shape) + 25 * (labels == 0)[:, None])[:, ::-1]
    for name, (x1, x2), rows in (
        ("a.csv", first.T, slice(None)),
        ("b.csv", second.T, rng.permutation(count)),
    ):
        frame = pd.DataFrame(
            {"id": [f"row{row}" for row in range(count)], "x1": x1, "x2": x2, "label": labels}
        )
        frame.iloc[rows].to_csv(name, index=False)


def compare(first, second):
    app(["compare", first, second, "--out", "out", "--quiet"], standalone_mode=False)


def row(title, first, second):
    (_, peak), seconds = timed(in_new_process, compare, first, second)
    record = json.loads(Path("out/changes.json").read_text())
    moved, changed = record["moved"]["median"], record["neighbours_changed"]["mean"]
    return [title, f"{moved:.1%}", f"{changed:.0%}", f"{seconds:.0f}", f"{peak:.1f}"]


def main(count):
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        for seed in (0, 1):
            map_digits(f"seed{seed}", seed=seed, init="random")
        map_digits("march", slice(1_497))
        map_digits("april", slice(40, None))
        write_blobs(count)
        rows = [row("Digits, t-SNE from two random starts", "seed0", "seed1")]
        rows.append(row("Digits, refitted with 300 rows more and 40 fewer", "march", "april"))
        picture = Image.open("out/changes.png").convert("RGB").resize((1_250, 935), Image.LANCZOS)
        picture.quantize(256, Image.Quantize.FASTOCTREE).save(DOCS / "images/changes.png", optimize=True)
        rows.append(row(f"{count:,} generated rows, one cluster moved", "a.csv", "b.csv"))
    print_table(["Maps", "Median `moved`", "Mean `neighbours_changed`", "Seconds", "Peak GB"], rows)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000)
