"""The base of every part, and its translation from and to a spec's names and maps."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator, model_validator

from manifold.errors import ManifoldError, SpecError, suggestion
from manifold.registry import active

if TYPE_CHECKING:
    from manifold.interfaces.problem import Problem

Part = TypeVar("Part", bound="Component")
_folder: ContextVar[Path] = ContextVar("folder")


class Component(BaseModel):
    """A frozen set of parameters. Its fields are its spec keys, its help text and its JSON Schema.

    `needs` lists what it requires of the data or of another part, as "data.features" or
    "objective.curvature"; `offers` lists what it gives to others, as "curvature". A field typed as an
    interface holds another part, and a field typed `Path` is relative to the spec file.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    slot: ClassVar[str]
    needs: ClassVar[tuple[str, ...]] = ()
    offers: ClassVar[tuple[str, ...]] = ()

    def resolve(self, problem: Problem) -> Self:
        """This part with its automatic values filled in to suit the problem.

        It runs before any long work, so it is also the place to refuse a value that the data makes
        impossible. It should be quick, and resolving twice must change nothing. Inner parts come resolved.
        """
        return self

    def replace(self, **changes: Any) -> Self:
        """A copy with other parameter values."""
        return self.model_copy(update=changes)

    def to_spec(self) -> dict[str, Any]:
        """The name and every parameter, as plain values."""
        return {"name": active().name_of(type(self))} | {key: plain(value) for key, value in self}

    def __setstate__(self, state: dict[Any, Any]) -> None:
        """A key that was added after the part was pickled takes its default."""
        fields = type(self).model_fields
        added = {
            key: fields[key].get_default(call_default_factory=True)
            for key in fields
            if key not in state["__dict__"]
        }
        super().__setstate__(state | {"__dict__": state["__dict__"] | added})

    def __str__(self) -> str:
        return f"{self.slot} {active().name_of(type(self))!r}"

    @model_validator(mode="wrap")
    @classmethod
    def _look_up(cls, value: Any, handler: Any) -> Any:
        is_interface = "slot" in vars(cls)
        return build(cls, value) if is_interface and not isinstance(value, cls) else handler(value)

    @field_validator("*")
    @classmethod
    def _anchor(cls, value: Any) -> Any:
        if isinstance(value, tuple | list) and any(isinstance(item, Path) for item in value):
            return type(value)(cls._anchor(item) for item in value)
        return (_folder.get(Path()) / value.expanduser()).resolve() if isinstance(value, Path) else value


def part(default: Any, description: str) -> Any:
    """A field that holds other parts, with its default written as in a spec."""
    return Field(default=default, validate_default=True, description=description)


def build(interface: Any, value: Any) -> Any:
    """The component of this interface that a name, or a map of `name` and parameters, stands for."""
    if isinstance(value, interface):
        return value
    if isinstance(value, str):
        value = {"name": value}
    if not isinstance(value, dict) or not isinstance(value.get("name"), str):
        raise SpecError(
            f"Expected the name of a {interface.slot}, or a map with `name` and parameters, not {_brief(value)}."
        )
    component = active().load(interface.slot, value["name"])
    parameters = {key: item for key, item in value.items() if key != "name"}
    return validated(component, parameters, f"The {interface.slot} {value['name']!r}")


def validated(model: Any, values: dict[Any, Any], subject: str) -> Any:
    """`model(**values)`, with pydantic's first complaint reworded as a `SpecError`."""
    try:
        return model.model_validate(values)
    except ValidationError as failure:
        problems = failure.errors()
    first = next((problem for problem in problems if problem["type"] == "extra_forbidden"), problems[0])
    key = tuple(first["loc"])
    cause = first.get("ctx", {}).get("error")
    if isinstance(cause, SpecError):
        raise SpecError(str(cause), key + cause.key)
    if isinstance(cause, ManifoldError):
        raise cause
    if not key:
        raise SpecError(f"{subject}: {cause or first['msg']}")
    if first["type"] in ("extra_forbidden", "invalid_key") and len(key) == 1:
        raise SpecError(f"{subject} has no key {key[0]!r}. {suggestion(key[0], model.model_fields)}", key)
    if first["type"] == "missing":
        raise SpecError(f"{subject} needs the key {key[-1]!r}.", key)
    wanted = dict.fromkeys(problem["msg"] for problem in problems if problem["loc"][0] == key[0])
    reason = cause or " or ".join(text.removeprefix("Input should ") for text in wanted)
    joint = "should " if first["msg"].startswith("Input should") else "is wrong: "
    # A union reports once for each of its members, under their names. A lone report names an inner key.
    lone = sum(problem["loc"][0] == key[0] for problem in problems) == 1
    name = ".".join(map(str, key)) if lone and all(isinstance(each, str) for each in key) else key[0]
    raise SpecError(f"{subject}: `{name}` {joint}{reason}; it is {_brief(first['input'])}.", key)


def inner_parts(component: Component) -> Iterator[Component]:
    """The component, and every part inside it."""
    yield component
    for _, value in component:
        for item in value if isinstance(value, tuple | list) else [value]:
            if isinstance(item, Component):
                yield from inner_parts(item)


def resolved(component: Part, problem: Problem) -> Part:
    """The component with the automatic values of its inner parts, and then its own, filled in."""

    def visit(value: Any) -> Any:
        if isinstance(value, tuple | list):
            return type(value)(visit(item) for item in value)
        return resolved(value, problem) if isinstance(value, Component) else value

    return component.replace(**{key: visit(value) for key, value in component}).resolve(problem)


@contextmanager
def paths_relative_to(folder: Path) -> Iterator[None]:
    token = _folder.set(folder)
    try:
        yield
    finally:
        _folder.reset(token)


def plain(value: Any) -> Any:
    if isinstance(value, Component):
        return value.to_spec()
    if isinstance(value, BaseModel):
        return plain(dict(value))
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return [plain(item) for item in value]
    if hasattr(value, "tolist") and getattr(value, "ndim", None) == 0:
        return value.tolist()
    if isinstance(value, Path):
        return str(value)
    return value if isinstance(value, str | int | float | None) else f"<{type(value).__name__} in memory>"


def _brief(value: Any) -> str:
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."
