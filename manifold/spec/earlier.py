"""Comparing a plan with a spec that an earlier release stored, and that so lacks the keys added since."""

from typing import Any

from manifold.interfaces.component import inner_parts
from manifold.spec.plan import Plan

Keys = set[tuple[str | None, str]]
"""Pairs of a part's name, or None at the top of a spec, and one of its keys."""


def keys_in(spec: Any) -> Keys:
    if isinstance(spec, list):
        return set().union(*map(keys_in, spec))
    if not isinstance(spec, dict):
        return set()
    return {(_name(spec), key) for key in spec} | keys_in(list(spec.values()))


def spec_within(plan: Plan, known: Keys) -> dict[str, Any]:
    """The plan's spec, without the keys that are not among the `known` and that it leaves at their defaults."""
    spec = plan.to_spec()
    idle: Keys = {(None, key) for key, value in spec.items() if value is None}
    for outer in (plan.data, *(part for _, part in plan.parts())):
        for part in inner_parts(outer):
            name, fields = part.to_spec()["name"], type(part).model_fields
            plain = (key for key, value in part if isinstance(value, str | int | float | tuple | None))
            idle |= {(name, key) for key in plain if getattr(part, key) == fields[key].default}
    return _without(spec, idle - known)


def _without(spec: Any, unwanted: Keys) -> Any:
    if isinstance(spec, list):
        return [_without(item, unwanted) for item in spec]
    if not isinstance(spec, dict):
        return spec
    return {key: _without(item, unwanted) for key, item in spec.items() if (_name(spec), key) not in unwanted}


def _name(spec: dict[str, Any]) -> str | None:
    name = spec.get("name", spec.get("format"))
    return name if isinstance(name, str) else None
