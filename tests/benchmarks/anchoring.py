"""Refitting after a fifth more rows have come: free, anchored at strength 1, and pinned.

The new rows are random ones, or all of a class that the first map never saw. "Moved" is the old rows' median
move as a share of the first map's width. "Apart" is the share of the new class's 10 map neighbours that are of it.
"""

import sys
import warnings

import matplotlib.pyplot as plt
import numpy as np
from scipy.spatial import KDTree

import manifold
from tests.benchmarks import tsne_data, wide_data
from tests.benchmarks.measuring import DOCS, print_table

OLD, NEW = 10_000, 2_000
WAYS = {"free": None, "anchored": 1.0, "pinned": ".inf"}


def cases():
    images, digits = tsne_data.mnist50(), wide_data.mnist()[1].astype(int)
    order = np.random.default_rng(0).permutation(len(images))
    unseen = np.r_[order[digits[order] != 9][:OLD], order[digits[order] == 9][:NEW]]
    yield "MNIST", images[order[: OLD + NEW]], digits[order[: OLD + NEW]], "euclidean"
    yield "MNIST, new 9s", images[unseen], digits[unseen], "euclidean"
    vectors = wide_data.vectors()
    order = np.random.default_rng(0).permutation(len(vectors))[: OLD + NEW]
    yield "Debian", vectors[order], wide_data.packages()["section"].to_numpy()[order], "cosine"


if __name__ == "__main__":
    warnings.simplefilter("ignore", manifold.Notice)
    table, (figure, panels) = [], plt.subplots(2, 4, figsize=(12, 6), layout="constrained")
    for name, rows, labels, metric in cases():
        judge, unseen = wide_data.Judge(rows, labels, metric), "new" in name
        for method, line in zip(("tsne", "umap"), panels, strict=True):
            spec = {"method": method, "dissimilarity": metric, "metrics": []}
            maps = {"first": manifold.run(spec | {"data": rows[:OLD]}).embedding}
            cells, width = [], np.ptp(maps["first"], axis=0).max()
            for way, strength in WAYS.items():
                anchor = strength and {"given": maps["first"], "strength": strength}
                places = maps[way] = manifold.run(spec | {"data": rows, "anchor": anchor}).embedding
                moved = np.median(np.linalg.norm(places[:OLD] - maps["first"], axis=1)) / width
                apart = np.mean(KDTree(places).query(places[OLD:], 11)[1][:, 1:] >= OLD)
                cells.append(f"{judge(places)[0]:.3f}, {moved:.1%}" + f", {apart:.2f}" * unseen)
            table.append([name, method, *cells])
            for panel, (way, places) in zip(line, maps.items(), strict=True) if unseen else ():
                panel.scatter(*places.T, 1, labels[: len(places)], cmap="tab10", vmin=0, vmax=9, linewidths=0)
                panel.set(title=f"{method}, {way}", xticks=[], yticks=[])
                panel.set_aspect("equal", "datalim")
    print_table(["data", "method", *(f"{way}: recall, moved, apart" for way in WAYS)], table)
    figure.savefig(sys.argv[1] if sys.argv[1:] else DOCS / "images" / "anchored.png", dpi=90)
