"""Choosing the parts: defaults for the kind of data, then the preset, then the spec's own keys."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from manifold._moved import FIRST_DEFAULTS
from manifold.data import Dataset, Kind
from manifold.errors import SpecError
from manifold.interfaces.affinity import Affinity
from manifold.interfaces.component import Component, build, inner_parts, paths_relative_to, plain, validated
from manifold.interfaces.dissimilarity import Dissimilarity
from manifold.interfaces.initializer import Initializer
from manifold.interfaces.kernel import Kernel
from manifold.interfaces.mapping import Mapping
from manifold.interfaces.metric import Metric
from manifold.interfaces.objective import Objective
from manifold.interfaces.optimizer import Optimizer
from manifold.interfaces.pair_objective import PairObjective
from manifold.interfaces.source import Reader, Source
from manifold.interfaces.transform import Transform
from manifold.neighbours.kept import NeighbourOptions
from manifold.registry import Registry, active
from manifold.spec.anchor import Anchor
from manifold.spec.document import Document
from manifold.spec.keys import LISTED_PARTS, SINGLE_PARTS, Keys
from manifold.spec.source import source_of, spec_of


@dataclass(frozen=True)
class Plan:
    """A spec with every name turned into a component."""

    seed: int
    plugins: tuple[Path, ...]
    data: Source | Reader
    preprocess: tuple[Transform, ...]
    train: int | float | None
    dimensions: int
    dissimilarity: Dissimilarity
    affinity: Affinity
    kernel: Kernel | None
    objective: Objective
    init: Initializer
    optimizer: Optimizer
    mapping: Mapping | None
    metrics: tuple[Metric, ...]
    restarts: int
    neighbours: NeighbourOptions | None = None
    anchor: Anchor | None = None

    def parts(self) -> Iterator[tuple[tuple[str | int, ...], Component]]:
        """Each part with the spec key that holds it."""
        for key in SINGLE_PARTS:
            if getattr(self, key) is not None:
                yield (key,), getattr(self, key)
        for key in LISTED_PARTS:
            yield from (((key, index), item) for index, item in enumerate(getattr(self, key)))

    def to_spec(self) -> dict[str, Any]:
        """A spec that names no preset and leaves nothing to a default."""
        values: dict[str, Any] = dict(
            vars(self), data=spec_of(self.data), plugins=[str(path) for path in self.plugins]
        )
        values |= {key: values[key] and values[key].to_spec() for key in SINGLE_PARTS}
        values["neighbours"] = plain(self.neighbours)
        values["anchor"] = self.anchor and self.anchor.to_spec()
        return values | {key: [item.to_spec() for item in values[key]] for key in LISTED_PARTS}


@contextmanager
def under(*key: str | int) -> Iterator[None]:
    """Attribute a `SpecError` to this key of the spec."""
    try:
        yield
    except SpecError as error:
        raise SpecError(str(error), key + error.key) from None


def keys_of(document: Document) -> Keys:
    return validated(Keys, document.values, "The spec")


def plugins_of(document: Document) -> tuple[Path, ...]:
    if document.values.get("sweep") is not None:  # which may leave `data` to its lists
        document = replace(document, values={"data": None} | document.values)
    return tuple((document.folder / path.expanduser()).resolve() for path in keys_of(document).plugins)


def registry_of(document: Document) -> Registry:
    return active().with_files(plugins_of(document))


def data_of(document: Document) -> Source | Reader:
    data = keys_of(document).data
    with paths_relative_to(document.folder), under("data"):
        return source_of(data, document.folder)


def plan_for(document: Document, data: Dataset) -> Plan:
    """The plan for this data. Rows that weigh nothing need a mapping to place them."""
    if data.row_weights is not None and not data.row_weights.all() and not document.values.get("mapping"):
        document = replace(document, values=document.values | {"mapping": {}})
    return plan_of(document, data.kind, data.batches is not None)


def plan_of(document: Document, kind: Kind, batched: bool = False) -> Plan:
    """The plan for data of this kind."""
    method = keys_of(document).method
    with under("method"):
        preset = active().entry("preset", method).target if method else {}
    defaults = active().defaults(kind)
    general, for_pairs = defaults.pop("mapping", None), defaults.pop("pair_mapping", None)
    for_batches = active().defaults("batches") if batched else {}
    wrapper = for_batches.pop("affinity", None)
    values = _overlay(_overlay(defaults | for_batches, preset), document.values)
    if wrapper is not None:
        with paths_relative_to(document.folder):
            values["affinity"] = _wrapped(values["affinity"], wrapper, _overlay(defaults, preset)["affinity"])
    wanted = values.get("train") is not None or (document.links_get_a_model and kind != "features")
    if wanted or values.get("mapping") is not None:
        with paths_relative_to(document.folder):
            keeps = general and (document.begun_earlier or not _suits(for_pairs, values))
        values["mapping"] = _merged(general if keeps else for_pairs, values.get("mapping") or {})
    if "metrics" not in document.values:
        usual = list(values.get("metrics", ()))
        values["metrics"] = usual + [metric for metric in document.further_metrics if metric not in usual]
    keys = validated(Keys, values, "The spec")

    parts: dict[str, Any] = {}
    with paths_relative_to(document.folder):
        for key, interface in SINGLE_PARTS.items():
            value = getattr(keys, key)
            with under(key):
                parts[key] = None if key in ("kernel", "mapping") and not value else build(interface, value)
        for key, interface in LISTED_PARTS.items():
            parts[key] = ()
            for index, value in enumerate(getattr(keys, key)):
                with under(key, index):
                    parts[key] += (build(interface, value),)
    objective = parts["objective"]
    if document.begun_earlier:
        first = FIRST_DEFAULTS.get(objective.to_spec()["name"], {})
        unset = {key: value for key, value in first.items() if getattr(objective, key) is None}
        objective = parts["objective"] = objective.replace(**unset) if unset else objective
    if objective.uses_kernel and parts["kernel"] is None:
        raise SpecError(f"The {objective} needs a kernel. See `manifold list kernel`.", ("kernel",))
    if not objective.uses_kernel:
        if document.values.get("kernel") is not None:
            raise SpecError(
                f"The {objective} works on distances and has no use for the {parts['kernel']}. "
                "Remove `kernel`, or choose an objective that uses one.",
                ("kernel",),
            )
        parts["kernel"] = None
    return Plan(
        seed=keys.seed,
        plugins=plugins_of(document),
        data=data_of(document),
        train=keys.train,
        dimensions=keys.dimensions,
        restarts=keys.restarts,
        neighbours=_located(keys.neighbours, document.folder),
        anchor=_located(keys.anchor, document.folder),
        **parts,
    )


def _wrapped(affinity: Any, wrapper: str, usual: Any) -> Any:
    """Inside the wrapper, unless it is that or heeds batches itself."""
    named = {"name": affinity} if isinstance(affinity, str) else affinity
    if isinstance(named, dict) and named.get("name") == wrapper:
        return named | {"inner": _merged(usual, named.get("inner") or {})}
    with under("affinity"):
        own = "batches" in build(Affinity, affinity).offers
    return affinity if own else {"name": wrapper, "inner": affinity}


def _suits(mapping: Any, values: dict[str, Any]) -> bool:
    """Whether the mapping for objectives over pairs serves this spec, and has the parameters that it gives."""
    try:
        objective, optimizer = build(Objective, values["objective"]), build(Optimizer, values["optimizer"])
        build(Mapping, _merged(mapping, values.get("mapping") or {}))
        timed = getattr(build(Kernel, values["kernel"]), "time_dimensions", 0)
    except (SpecError, KeyError):  # which the building of the plan reports in its place
        return False
    return (
        isinstance(objective, PairObjective)
        and type(objective).repulsion_weights is PairObjective.repulsion_weights
        and not timed
        and not any(need.startswith("mapping.") for part in inner_parts(optimizer) for need in part.needs)
    )


def _located(options: Any, folder: Path) -> Any:
    """With its `path` taken relative to the spec."""
    if options is None or options.path is None:
        return options
    return options.model_copy(update={"path": (folder / options.path.expanduser()).resolve()})


def _overlay(below: dict[str, Any], above: dict[str, Any]) -> dict[str, Any]:
    parts = {key: _merged(below.get(key), above[key]) for key in SINGLE_PARTS if key in above}
    return below | above | parts


def _merged(below: Any, above: Any) -> Any:
    """A part keeps the parameters that it is not given anew, unless it becomes a different part."""
    lower, upper = ({"name": value} if isinstance(value, str) else value for value in (below, above))
    if not isinstance(lower, dict) or not isinstance(upper, dict):
        return above
    if upper.get("name", lower.get("name")) != lower.get("name"):
        return above
    nested = {key: _merged(lower.get(key), value) for key, value in upper.items() if isinstance(value, dict)}
    return lower | upper | nested
