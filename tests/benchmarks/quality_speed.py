"""Exact co-ranking against zadu at 10,000 MNIST images, and the share of a run that `quality` takes.

python -m tests.benchmarks.quality_speed [peer | share [ROWS ...]]
"""

import sys

import numpy as np

import manifold
from manifold.pipeline.admit import admit
from manifold.pipeline.prepare import prepare
from manifold.pipeline.score import measured
from manifold.runtime.threads import using_threads
from manifold.spec.document import Document
from tests.benchmarks.measuring import in_new_process, print_table, timed
from tests.benchmarks.tsne_data import generated, mnist50


def ours(values, view):
    def score(count):
        document = Document(
            {"data": manifold.Dataset(values[:count]), "metrics": ["coranking", "trustworthiness"]}
        )
        with using_threads(2):
            setup = prepare(document, admit(document))
            state = manifold.State(view[:count])
            outcome = manifold.Outcome(setup.problem, None, state, setup.problem, state.coordinates)
            return measured(setup.plan, outcome).numbers

    score(100)
    return timed(score, len(values))


def peer(values, view):
    from zadu import zadu

    def score(count):
        return zadu.ZADU([{"id": "tnc", "params": {"k": 10}}], values[:count]).measure(view[:count])[0]

    score(100)
    return timed(score, len(values))


def against_the_peer():
    values = np.ascontiguousarray(mnist50()[:10_000])
    view = manifold.run({"data": manifold.Dataset(values), "metrics": []}).embedding
    rows = []
    for name, function in (("`coranking` and `trustworthiness`", ours), ("zadu `tnc`", peer)):
        (numbers, seconds), peak = in_new_process(function, values, view)
        scores = (f"{numbers[key]:.6f}" for key in ("trustworthiness", "continuity"))
        rows.append([name, f"{seconds:.1f}", f"{peak:.2f}", *scores])
    print_table(["", "seconds", "peak GB", "trustworthiness", "continuity"], rows)


def share_of_a_run(counts):
    manifold.run({"data": manifold.Dataset(generated(6_000))})
    rows = []
    for count in counts:
        values = mnist50()[:count] if count <= 70_000 else generated(count)
        seconds = manifold.run({"data": manifold.Dataset(values)}, threads=2).journal.seconds
        total, scoring = sum(seconds.values()), seconds["metrics"]
        rows.append([f"{count:,}", f"{total:.1f}", f"{scoring:.2f}", f"{scoring / total:.1%}"])
    print_table(["rows", "t-SNE run, s", "`quality`, s", "share"], rows)


if __name__ == "__main__":
    if sys.argv[1:2] != ["share"]:
        against_the_peer()
    if sys.argv[1:2] != ["peer"]:
        share_of_a_run([int(count) for count in sys.argv[2:]] or [2_000, 10_000, 70_000])
