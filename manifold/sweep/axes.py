"""From `sweep:` to one spec for each cell."""

import itertools
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from manifold.errors import SpecError, suggestion
from manifold.interfaces.component import Component
from manifold.spec.document import Document, Key
from manifold.spec.keys import Keys

MAX_CELLS = 10_000
_SWEEPABLE = [key for key in Keys.model_fields if key not in ("plugins", "sweep")]


@dataclass(frozen=True)
class Axis:
    """Dotted keys that change together, and their values at each position. `key` is its place in the spec."""

    key: Key
    names: tuple[str, ...]
    values: list[tuple[Any, ...]]


@dataclass(frozen=True, eq=False)
class Variant:
    """A cell before it has run."""

    name: str
    settings: dict[str, Any]
    document: Document

    def __str__(self) -> str:
        return ", ".join(f"{key}={text_of(value)}" for key, value in self.settings.items())


def is_sweep(document: Document) -> bool:
    return bool(document.values.get("sweep"))


def axes_of(document: Document) -> list[Axis]:
    written = [_axis(key, values) for key, values in _flattened(document.values["sweep"], ("sweep",))]
    axes: dict[tuple[str, ...], Axis] = {}
    for axis in written:
        # `--set sweep.a.b=[...]` arrives as nested maps, beside the file's own "a.b".
        if axis.names in axes and _place(document, axis.key).startswith("--"):
            axes[axis.names] = axis
            continue
        for name in axis.names:
            if axis.names.count(name) > 1 or any(name in names for names in axes):
                raise SpecError(f"`{name}` is swept twice. Keep one list.", axis.key)
            _require_not_pinned(document, name)
        axes[axis.names] = axis
    if (count := math.prod(len(axis.values) for axis in axes.values())) > MAX_CELLS:
        raise SpecError(f"The sweep has {count:,} cells, and at most {MAX_CELLS:,} are allowed.", ("sweep",))
    return list(axes.values())


def variants_of(document: Document) -> list[Variant]:
    """Every combination, with the last axis changing fastest."""
    axes = axes_of(document)
    base = replace(document, values={key: value for key, value in document.values.items() if key != "sweep"})
    choices = list(itertools.product(*(range(len(axis.values)) for axis in axes)))
    variants = []
    for number, choice in enumerate(choices, 1):
        settings: dict[str, Any] = {}
        places: dict[str, str] = {}
        for axis, position in zip(axes, choice, strict=True):
            settings |= dict(zip(axis.names, axis.values[position], strict=True))
            places |= dict.fromkeys(axis.names, _place(document, (*axis.key, position)))
        cell = base
        # A whole part first, so that it does not wipe out a swept parameter.
        for name in sorted(settings, key=lambda name: name.count(".")):
            cell = cell.with_value(name, settings[name], places[name])
        words = re.findall(r"[A-Za-z0-9_.-]+", " ".join(map(text_of, settings.values())))
        name = "_".join([f"{number:0{len(str(len(choices)))}}", *words])[:60].rstrip("._")
        variants.append(Variant(name, settings, cell))
    return variants


def text_of(value: Any) -> str:
    """A value of a spec, on one short line."""
    if isinstance(value, Component):
        value = value.to_spec()
    if isinstance(value, dict):
        inner = ", ".join(f"{key}={text_of(item)}" for key, item in value.items() if key != "name")
        return f"{value.get('name', '')}({inner})" if inner else str(value.get("name", "{}"))
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(text_of, value))}]"
    if value is None or isinstance(value, bool):
        return "null" if value is None else str(value).lower()
    if isinstance(value, str | int | float | Path) or getattr(value, "ndim", None) == 0:
        return str(value)
    return f"<{type(value).__name__}>"


def _flattened(value: Any, key: Key) -> Iterator[tuple[Key, Any]]:
    if isinstance(value, dict) and value:
        for step, inner in value.items():
            yield from _flattened(inner, (*key, step))
    else:
        yield key, value


def _axis(key: Key, values: Any) -> Axis:
    text = ".".join(map(str, key[1:]))
    names = tuple(name.strip() for name in text.split(","))
    for name in names:
        first = name.partition(".")[0]
        if first not in _SWEEPABLE or not all(name.split(".")):
            raise SpecError(f"`{name}` is no key that can be swept. {suggestion(first, _SWEEPABLE)}", key)
    if isinstance(values, range) or getattr(values, "ndim", 0) > 0:
        values = np.asarray(values).tolist()
    if not isinstance(values, list | tuple) or not values:
        raise SpecError(f"The sweep needs a list of values for `{text}`, in square brackets.", key)
    if len(names) == 1:
        return Axis(key, names, [(value,) for value in values])
    for position, row in enumerate(values):
        if not isinstance(row, list | tuple) or len(row) != len(names):
            raise SpecError(
                f"`{text}` names {len(names)} keys, so each entry must be a list of {len(names)} values.",
                (*key, position),
            )
    return Axis(key, names, list(map(tuple, values)))


def _place(document: Document, key: Key) -> str:
    prefixes = (key[:length] for length in range(len(key), -1, -1))
    return next((document.places[prefix] for prefix in prefixes if prefix in document.places), "sweep")


def _require_not_pinned(document: Document, name: str) -> None:
    """An option that the sweep would override is more likely a mistake than meant to have no effect."""
    for key, place in document.places.items():
        if place.startswith("--") and f"{'.'.join(map(str, key))}.".startswith(f"{name}."):
            raise SpecError(
                f"{place}: the sweep overrides this, as it sets `{name}`. Change its list with "
                f"--set 'sweep.{name}=[...]', or run without it with --set sweep=null."
            )
