"""From a file of new rows to a file of coordinates, and back."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from manifold.data import Arrays, Dataset
from manifold.errors import DataError, ManifoldError
from manifold.model.model import Model, tell_of_far_rows
from manifold.model.reading import read_like_training, read_links
from manifold.output.map_file import read_coordinates
from manifold.output.result import with_carried
from manifold.output.table import write_table

_OTHER_FORMATS = {".npy", ".npz", ".parquet", ".xlsx", ".mat", ".h5ad", ".tsv", ".json", ".yaml"}


def place_file(model: Model, file: Path, out: Path, options: dict[str, Any]) -> int:
    """Write the columns of embedding.csv for the file's rows, and return their number."""
    with _replacing(out, file) as partial:
        if model.links is None:
            placement = model.place(data := read_like_training(model, options | {"path": file}))
        else:
            placement = model.place_linked(data := read_links(model, options | {"path": file}))
        tell_of_far_rows(placement, warn=True)
        axes = dict(zip(model.axes, placement.coordinates.T, strict=True))
        write_table(partial, with_carried(_described(data, axes) | placement.points, data.carried))
    return len(data)


def invert_file(model: Model, file: Path, out: Path) -> int:
    """Write the features that the file's coordinates stand for, and return the number of rows."""
    model.require_inverse()
    with _replacing(out, file) as partial:
        points = read_coordinates(file)
        values = model.inverse_transform(points)
        names = model.columns or [f"f{column + 1}" for column in range(values.shape[1])]
        write_table(partial, _described(points, dict(zip(names, values.T, strict=True))))
    return len(points)


def _described(data: Dataset, columns: Arrays) -> Arrays:
    """With the rows' ids in front and their labels behind, unless a column has that name already."""
    labels = {} if data.labels is None or "label" in columns else {"label": data.labels}
    return ({} if "id" in columns else {"id": data.names}) | columns | labels


@contextmanager
def _replacing(out: Path, source: Path) -> Iterator[Path]:
    """A file that becomes `out` on success. It is created first, so that an unwritable place fails early."""
    if not source.exists():
        raise DataError(f"The file {source} does not exist. Check the path.")
    if out.is_dir() or out.suffix.lower() in _OTHER_FORMATS:
        raise ManifoldError(f"--out must name a CSV file, such as placed.csv, and not {out}.")
    if out.exists() and out.samefile(source):
        raise ManifoldError(f"--out would overwrite the input {source}. Choose another name.")
    if out.name in ("embedding.csv", "history.csv") and (out.parent / "run.json").exists():
        raise ManifoldError(f"--out would overwrite {out}, which belongs to a run. Choose another name.")
    out.parent.mkdir(parents=True, exist_ok=True)
    partial = out.with_name(f".{os.getpid()}.{out.name}")
    partial.touch()
    try:
        yield partial
        partial.replace(out)
    finally:
        partial.unlink(missing_ok=True)
