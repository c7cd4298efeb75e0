"""Comparing two finished maps: align the second to the first, measure what changed, and write it down."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from manifold.data import Array
from manifold.errors import DataError, ManifoldError
from manifold.output.changes import Changes, NamedMap
from manifold.output.changes_picture import picture_of_changes
from manifold.output.files import write_record
from manifold.output.folder import RunFolder
from manifold.output.picture import save
from manifold.output.scene import view_of
from manifold.output.table import write_large_table
from manifold.pipeline.matching import common_rows, ids_of, read_named_map, require_same_axes
from manifold.pipeline.neighbour_change import neighbours_changed
from manifold.pipeline.procrustes import Similarity, robust_procrustes
from manifold.runtime.observer import Journal, Observer, recording, stage
from manifold.runtime.threads import using_threads

FILES = _TABLE, _PICTURE, _RECORD = "changes.csv", "changes.png", "changes.json"
_NEIGHBOURS = 10
# As shares of the map's width.
_SAME_FRAME = 0.02
_ROUNDING = 1e-9


def compare_files(
    paths: tuple[Path, Path], observer: Observer, out: Path, threads: int | None
) -> dict[str, Any]:
    """Write the table, the picture and the record to `out`, and return what the record says of the maps."""
    with using_threads(threads), recording(Journal(observer)) as journal:
        folder = RunFolder(out, _RECORD)
        folder.require_usable(FILES)
        if inputs := {path.resolve() for path in paths} & {folder.path / name for name in FILES}:
            raise ManifoldError(
                f"The comparison would overwrite its input {min(inputs)}. Choose another --out."
            )
        with stage("read"):
            first, second = map(read_named_map, paths)
        with stage("compare"):
            changes, alignment = _changes(first, second)
        facts = {"first": first.origin, "second": second.origin, "axes": first.axes, "alignment": alignment}
        facts |= changes.numbers()
        with stage("write"), folder.replacing() as staging:
            write_large_table(staging / _TABLE, changes.columns())
            save(picture_of_changes(changes, alignment["same_frame"]), staging / _PICTURE)
            write_record(staging, _RECORD, **facts, warnings=journal.warnings)
        return facts


def _changes(first: NamedMap, second: NamedMap) -> tuple[Changes, dict[str, Any]]:
    require_same_axes(first, second)
    ids = ids_of(first, second)
    in_first, in_second = common_rows(first, second, ids)
    before, after, space = first.points[in_first], second.points[in_second], first.space
    for map_, points in ((first, before), (second, after)):
        if not np.ptp(points[:, :space], axis=0).any():
            raise DataError(
                f"The common rows all lie in one place in {map_.origin}, so it cannot be aligned."
            )
    width = _width(first.points[:, :space])

    def apart(one: Array, other: Array) -> Array:
        return np.linalg.norm(one - other, axis=1) / width

    similarity = robust_procrustes(after, before, space)
    aligned = similarity(after)
    # An alignment that is slight, and lost among the rows' own moves, would only make pinned rows seem to move.
    slight = min(_SAME_FRAME, 2 * float(np.median(apart(aligned, before))))
    same_frame = bool(np.quantile(apart(aligned, after), 0.9) <= max(slight, _ROUNDING))
    if same_frame:
        similarity, aligned = Similarity.identity(len(first.axes)), after
    count = min(_NEIGHBOURS, len(before) - 1)
    changes = Changes(
        first,
        replace(second, points=similarity(second.points)),
        ids,
        in_first,
        in_second,
        width,
        apart(aligned, before),
        count,
        neighbours_changed(before[:, :space], after[:, :space], count),
    )
    reflected = bool(np.linalg.det(similarity.rotation[:space, :space]) < 0)
    return changes, {"same_frame": same_frame, "reflected": reflected} | vars(similarity)


def _width(points: Array) -> float:
    """The longest side of the box around the map, without points so remote that its picture leaves them out."""
    return float(np.ptp(points[~view_of(points).outside], axis=0).max() or np.ptp(points, axis=0).max())
