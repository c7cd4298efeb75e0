"""The cells of one data set, planned and put in the order in which they share the most."""

import hashlib
import json
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any
from uuid import uuid4

from manifold.errors import ManifoldError
from manifold.interfaces.component import Component, inner_parts
from manifold.interfaces.stage_cache import identity
from manifold.neighbours.kept import NeighbourOptions
from manifold.pipeline.admit import admit
from manifold.registry import active
from manifold.runtime.notices import listening
from manifold.spec.compatibility import require_fit
from manifold.spec.document import Document
from manifold.spec.earlier import Keys, spec_within
from manifold.spec.plan import Plan, plan_for
from manifold.sweep.axes import Variant
from manifold.sweep.cell import SharedData, failure_of
from manifold.sweep.portable import paths_in

_PIPELINE = (
    "seed",
    "train",
    "preprocess",
    "neighbours",
    "dissimilarity",
    "affinity",
    "mapping",
    "dimensions",
    "init",
)
_SEARCHED_AGAIN_UP_TO = 5_000  # rows


@dataclass(frozen=True)
class Release:
    """The plugins' versions that stored cells name, and the keys that their specs have."""

    versions: dict[str, str]
    keys: Keys


@dataclass(frozen=True, eq=False)
class Batch:
    """Each variant is either `planned` or `refused`. `shared` is None if the data could not be read."""

    shared: SharedData | None
    planned: dict[Variant, Plan]
    refused: dict[Variant, ManifoldError]

    def fingerprints(self, release: Release | None = None) -> dict[Variant, str]:
        """Equal only for cells that must give equal results. With `release`, as that one would have had them."""
        if self.shared is None:
            return {}
        raw = self.shared.raw
        ids = hashlib.sha256("\0".join(map(str, raw.names)).encode(errors="replace")).hexdigest()
        common = [raw.checksum(), ids, active().versions if release is None else release.versions]
        return {variant: _fingerprint(plan, common, release) for variant, plan in self.planned.items()}


def batches_of(variants: list[Variant]) -> Iterator[Batch]:
    """Each data set is read when its turn comes, so that they need not fit in memory together."""
    groups: dict[Hashable, list[Variant]] = {}
    for variant in variants:
        groups.setdefault(identity(variant.document.values.get("data")), []).append(variant)
    return map(_batch, groups.values())


def located(error: ManifoldError, variant: Variant) -> ManifoldError:
    """The error, opening with the line of the spec that it is about."""
    try:
        with variant.document.locating():
            raise error
    except ManifoldError as found:
        return failure_of(found)


def _batch(variants: list[Variant]) -> Batch:
    first = variants[0].document
    notices: list[tuple[str, bool]] = []
    try:
        with listening(lambda message, warn: notices.append((message, warn))):
            # The data key alone, since a fault in the first cell's other keys is that cell's only.
            alone = {key: value for key, value in first.values.items() if key == "data"}
            raw = admit(Document(alone, first.folder))
    except ManifoldError as error:
        return Batch(None, {}, {variant: located(error, variant) for variant in variants})
    planned, refused = {}, {}
    for variant in variants:
        try:
            plan = plan_for(variant.document, raw)
            require_fit(plan, raw)
            planned[variant] = plan
        except ManifoldError as error:
            refused[variant] = located(error, variant)
    if len(raw) > _SEARCHED_AGAIN_UP_TO:
        planned = _searching_once(planned, len(raw))
    ranks: dict[Hashable, int] = {}

    def position(variant: Variant) -> list[int]:
        keys = ((key, identity(getattr(planned[variant], key))) for key in _PIPELINE)
        return [ranks.setdefault(key, len(ranks)) for key in keys]

    return Batch(
        SharedData(raw, notices), {each: planned[each] for each in sorted(planned, key=position)}, refused
    )


def _searching_once(planned: dict[Variant, Plan], rows: int) -> dict[Variant, Plan]:
    """Cells that differ in their affinity share one search, as deep as the deepest of them needs.

    It goes into their specs, since an approximate search finds slightly other neighbours at another depth.
    """
    alike: dict[Hashable, list[Variant]] = {}
    for variant, plan in planned.items():
        if plan.neighbours is None and plan.affinity.neighbour_count(rows) is not None:
            key = identity((plan.seed, plan.train, plan.preprocess, plan.dissimilarity))
            alike.setdefault(key, []).append(variant)
    planned = dict(planned)
    for variants in alike.values():
        if len({identity(planned[variant].affinity) for variant in variants}) > 1:
            counts = (planned[variant].affinity.neighbour_count(rows) or 1 for variant in variants)
            shared = NeighbourOptions(count=max((count for count in counts if count < rows), default=1))
            planned |= {variant: replace(planned[variant], neighbours=shared) for variant in variants}
    return planned


def _fingerprint(plan: Plan, common: list[Any], release: Release | None) -> str:
    parts = [part for _, outer in plan.parts() for part in inner_parts(outer)]
    if "in memory>" in repr(plan.to_spec() | {"data": None}) or not all(map(_is_named, parts)):
        return uuid4().hex[:24]  # its spec does not say what it is, so it equals no other cell
    stamps = [
        _stamps(path) for path in paths_in(plan) if path not in (*plan.plugins, getattr(plan.data, "path", 0))
    ]
    spec = plan.to_spec() if release is None else spec_within(plan, release.keys)
    return hashlib.sha256(json.dumps([spec, common, stamps]).encode()).hexdigest()[:24]


def _is_named(part: Component) -> bool:
    return active().name_of(type(part)) in active().names(part.slot)


def _stamps(path: Path) -> list[tuple[int, int]]:
    """Sizes and times of change, for a file that a part reads."""
    files = sorted(path.iterdir()) if path.is_dir() else [path]
    return [(file.stat().st_size, file.stat().st_mtime_ns) for file in files if file.is_file()]
