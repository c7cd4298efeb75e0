"""A sweep's spec in a form that runs from any folder."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from manifold.interfaces.component import inner_parts, plain
from manifold.spec.document import Document
from manifold.spec.plan import Plan
from manifold.sweep.axes import axes_of


def paths_in(plan: Plan) -> Iterator[Path]:
    """The files that a plan's data, plugins and parts name."""
    yield from plan.plugins
    yield from (
        key.path for key in (plan.neighbours, plan.anchor) if key is not None and key.path is not None
    )
    for outer in (plan.data, *(part for _, part in plan.parts())):
        for part in inner_parts(outer):
            for _, value in part:
                items = value if isinstance(value, tuple | list) else [value]
                yield from (item for item in items if isinstance(item, Path))


def portable(document: Document, paths: set[Path]) -> dict[str, Any]:
    """The spec as written, `--set` included, with whatever stands for one of these paths made absolute."""

    def anchored(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: item if key == "name" else anchored(item) for key, item in value.items()}
        if isinstance(value, list):
            return list(map(anchored, value))
        if isinstance(value, str):
            with suppress(OSError, ValueError, RuntimeError):  # text that cannot be a path
                if (path := (document.folder / Path(value).expanduser()).resolve()) in paths:
                    return str(path)
        return value

    lists = {
        ", ".join(axis.names): axis.values if len(axis.names) > 1 else [value for (value,) in axis.values]
        for axis in axes_of(document)
    }
    return anchored(plain(document.values | {"sweep": lists}))
