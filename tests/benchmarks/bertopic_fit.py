"""BERTopic on the Debian descriptions and their stored vectors, with our UMAP and with umap-learn's.

Needs `pip install bertopic`. Agreement is the adjusted mutual information of topic and Debian section, over the rows
that have a topic.
"""

import warnings

import numpy as np
import umap
from bertopic import BERTopic
from sklearn.metrics import adjusted_mutual_info_score

import manifold
from tests.benchmarks import wide_data
from tests.benchmarks.measuring import print_table

OLD, NEW = slice(0, 10_000), slice(10_000, 12_000)


def agreement(topics, sections):
    placed = np.array(topics) >= 0
    return (
        f"{placed.mean():.0%}",
        f"{adjusted_mutual_info_score(sections[placed], np.array(topics)[placed]):.3f}",
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    order = np.random.default_rng(0).permutation(30_000)
    packages, vectors, table = wide_data.packages().iloc[order], wide_data.vectors()[order], []
    texts, sections = packages["description"].tolist(), packages["section"].to_numpy()
    for library in (manifold, umap):
        model = BERTopic(umap_model=library.UMAP(n_components=5, min_dist=0.0, metric="cosine"))
        fitted = model.fit_transform(texts[OLD], vectors[OLD])[0]
        placed = model.transform(texts[NEW], vectors[NEW])[0]
        scores = *agreement(fitted, sections[OLD]), *agreement(placed, sections[NEW])
        table.append([library.__name__, max(fitted) + 1, *scores])
    print_table(["UMAP of", "topics", "rows in one", "agreement", "new rows in one", "agreement"], table)
