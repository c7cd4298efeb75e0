"""Refusing parts that do not fit the data or each other."""

from collections.abc import Callable
from typing import Any

from manifold.data import Dataset
from manifold.errors import PluginError, SpecError
from manifold.interfaces.component import Component, inner_parts
from manifold.registry import active
from manifold.spec.keys import SINGLE_PARTS
from manifold.spec.plan import Plan

_DATA_NEEDS = {
    "features": "a table of features",
    "distances": "a matrix of distances",
    "graph": "similarities or edges",
    "labels": "labels",
    "batches": "batches",
}
_NO_DESCENT = {"objective.quadratic_form", "objective.retargeting"}


def require_fit(plan: Plan, data: Dataset) -> None:
    for key, outer in plan.parts():
        for component in inner_parts(outer):
            for need in component.needs:
                if (reason := _unmet(component, need, plan, data)) is not None:
                    raise SpecError(reason, key)
    for role, name in (("row_weights", "row_weight"), ("batches", "batch")):
        if getattr(data, role) is not None and role not in plan.objective.offers:
            others = _names("objective", lambda other: role in other.offers)  # noqa: B023
            raise SpecError(
                f"The {plan.objective} cannot heed `data.{name}`. These objectives can: {others}.",
                ("data", name),
            )
    needs = {need for part in inner_parts(plan.optimizer) for need in part.needs}
    if plan.anchor is not None and ("gradient" not in plan.objective.offers or needs & _NO_DESCENT):
        raise SpecError(
            f"`anchor` needs an optimiser that descends the objective's gradient, and the {plan.optimizer} does "
            "not. Choose another method, or align the two maps afterwards with `manifold compare`.",
            ("anchor",),
        )


def _unmet(component: Component, need: str, plan: Plan, data: Dataset) -> str | None:
    slot, _, feature = need.partition(".")
    if slot == "data" and feature in _DATA_NEEDS:
        offered = {"graph" if data.is_graph else data.kind} | {
            role for role in ("labels", "batches") if getattr(data, role) is not None
        }
        if feature in offered:
            return None
        if key := {"labels": "label", "batches": "batch"}.get(feature):
            return (
                f"The {component} needs {feature}, and {data.origin} has none. Name them with `data.{key}`."
            )
        possible = {f"data.{name}" for name in offered}
        others = _names(
            component.slot, lambda other: all(n in possible for n in other.needs if n.startswith("data."))
        )
        remedy = f"These would fit: {others}." if others else f"No {component.slot} does; remove it."
        return f"The {component} needs {_DATA_NEEDS[feature]}, and {data.origin} holds {data.kind}. {remedy}"
    if slot not in SINGLE_PARTS:
        raise PluginError(f"The {component} declares the need {need!r}, which names no part and no data.")
    partner = getattr(plan, slot)
    if partner is not None and feature in partner.offers:
        return None
    lack = f"the {partner} does not offer it" if partner is not None else f"the spec has no {slot}"
    others = _names(slot, lambda other: feature in other.offers)
    return f"The {component} needs {feature!r} from the {slot}, and {lack}. These would fit: {others}."


def _names(slot: str, fits: Callable[[Any], bool]) -> str:
    names = []
    for name in active().names(slot):
        try:
            if fits(active().load(slot, name)):
                names.append(name)
        except PluginError:
            continue  # a broken plugin is no remedy
    return ", ".join(names)
