"""The metric itself: links from the input, candidates from the map, a test of each border, and a description."""

import numpy as np

from manifold import Arrays, Findings, Metric, Outcome
from manifold_groups.doubt import doubt_of
from manifold_groups.grouping import grouping_of
from manifold_groups.heaps import with_heaps_apart
from manifold_groups.links import Links, links_of
from manifold_groups.merging import SMALLEST
from manifold_groups.pieces import cells_of
from manifold_groups.table import table_of

_NAMED = 5


class Groups(Metric):
    """The groups of the map that a gap in the input keeps apart, what marks each, and each row's doubt."""

    def score(self, outcome: Outcome) -> Findings:
        problem = outcome.whole.replace(restart=0)
        links, heaps = with_heaps_apart(links_of(outcome), problem)
        points = np.asarray(outcome.coordinates, np.float64)
        space = points[:, : problem.dimensions]
        cells = cells_of(space, problem.rng("cells"))
        grouping = grouping_of(links, heaps, space[links.rows], cells[links.rows], problem.rng("borders"))
        doubt = doubt_of(problem, links, points, cells).round(4)
        raw = problem.data if outcome.raw is None else outcome.raw
        table, landmarks = table_of(raw, links, grouping, doubt, problem.rng("words"))
        return Findings(
            {"groups": len(table["group"])},
            points={"group": grouping.groups + 1, "doubt": doubt},
            remarks={"groups": _remark(table, links)},
            tables={"groups": table},
            landmarks=landmarks,
        )


def _remark(table: Arrays, links: Links) -> str:
    count = len(table["group"])
    if count == 1 and len(links.rows) < 2 * SMALLEST:
        return f"One group: {len(links.rows)} distinct rows are too few to test for a gap."
    if count == 1:
        return "One group: the data shows no gap between any parts of this map."
    named = [f"{name} ({size:,})" for name, size in zip(table["name"][:_NAMED], table["size"], strict=False)]
    more = f"; and {count - _NAMED:,} more" if count > _NAMED else ""
    return f"{count:,} groups with a gap between them in the data: {'; '.join(named)}{more}."
