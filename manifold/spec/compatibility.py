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
}


def require_fit(plan: Plan, data: Dataset) -> None:
    for key, outer in plan.parts():
        for component in inner_parts(outer):
            for need in component.needs:
                if (reason := _unmet(component, need, plan, data)) is not None:
                    raise SpecError(reason, key)


def _unmet(component: Component, need: str, plan: Plan, data: Dataset) -> str | None:
    slot, _, feature = need.partition(".")
    if slot == "data" and feature in _DATA_NEEDS:
        offered = {"graph" if data.is_graph else data.kind} | (
            {"labels"} if data.labels is not None else set()
        )
        if feature in offered:
            return None
        if feature == "labels":
            return f"The {component} needs labels, and {data.origin} has none. Name them with `data.label`."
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
