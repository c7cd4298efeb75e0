"""Costly stages, kept for whoever asks again: another part, a restart, or a sweep's next cell."""

from collections.abc import Callable, Hashable, Iterable
from contextvars import ContextVar, copy_context
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from pydantic import BaseModel

from manifold.interfaces.component import Component, inner_parts
from manifold.runtime.notices import listening, notice

Value = TypeVar("Value")

_reads: ContextVar[dict[tuple[str, int], Any] | None] = ContextVar("reads", default=None)


class Choice(Generic[Value]):
    """A field of a dataclass on which stages may depend. Reading it makes it an input of the stage in hand."""

    def __init__(self, *default: Value) -> None:
        self._default = default

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __set__(self, owner: object, value: Value) -> None:
        vars(owner)[self._name] = value

    def __get__(self, owner: object, kind: type | None = None) -> Value:
        if owner is None:  # `dataclass` asks the class for the default
            if not self._default:
                raise AttributeError(self._name)
            return self._default[0]
        value = vars(owner)[self._name]
        if (reads := _reads.get()) is not None:
            reads[self._name, id(value)] = value
        return value


@dataclass
class _Entry:
    value: Any
    inputs: dict[str, Hashable]
    """The owner's fields that the computation read, with the values that it saw."""
    parts: set[Hashable]
    notices: list[tuple[str, bool]]
    lasting: bool
    told: bool = True


class StageCache:
    """Values by key. A value is reused only by an owner that agrees on every field read in computing it."""

    def __init__(self) -> None:
        self._entries: dict[Hashable, list[_Entry]] = {}
        self._lasting = True

    def get(self, key: tuple[Any, ...], compute: Callable[[], Value], owner: object = None) -> Value:
        name = identity(key)
        for entry in self._entries.get(name, ()):
            if all(identity(getattr(owner, field)) == seen for field, seen in entry.inputs.items()):
                untold, entry.told = () if entry.told else entry.notices, True
                for message, warn in untold:
                    notice(message, warn=warn)
                return entry.value
        value, reads, notices = _watched(compute)
        # A field that was read from a copy with another value there does not tie the result to the owner.
        inputs = {field: seen for (field, _), seen in reads.items() if getattr(owner, field, reads) is seen}
        parts = {identity(item) for item in (*key, *inputs.values()) if isinstance(item, Component)}
        entry = _Entry(
            value, {field: identity(inputs[field]) for field in inputs}, parts, notices, self._lasting
        )
        self._entries.setdefault(name, []).append(entry)
        return value

    def seal(self) -> None:
        """What is computed from here on concerns one finished map, and is of no use to the next run."""
        self._lasting = False

    def begin_run(self) -> None:
        """Each stage will repeat its notices when this run first uses it."""
        self._lasting = True
        self._keep(lambda entry: entry.lasting)
        for entries in self._entries.values():
            for entry in entries:
                entry.told = False

    def retain(self, components: Iterable[Component]) -> None:
        """Free the stages that depend on any part but these."""
        wanted = {identity(part) for component in components for part in inner_parts(component)}
        self._keep(lambda entry: entry.parts <= wanted)

    def _keep(self, test: Callable[[_Entry], bool]) -> None:
        kept = {name: list(filter(test, entries)) for name, entries in self._entries.items()}
        self._entries = {name: entries for name, entries in kept.items() if entries}


def identity(item: Any) -> Hashable:
    """Equal for equal parameters. An array is equal only to itself."""
    if isinstance(item, BaseModel):
        return type(item), identity([getattr(item, name) for name in type(item).model_fields])
    if isinstance(item, dict):
        return identity(list(item.items()))
    if isinstance(item, tuple | list):
        return tuple(map(identity, item))
    try:
        hash(item)
    except TypeError:
        return _Itself(item)
    return item


class _Itself:
    def __init__(self, item: Any) -> None:
        self.item = item

    def __hash__(self) -> int:
        return id(self.item)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Itself) and other.item is self.item


def _watched(
    compute: Callable[[], Value],
) -> tuple[Value, dict[tuple[str, int], Any], list[tuple[str, bool]]]:
    """The value, the fields that were read for it, and its notices, which are also passed on at once."""
    outside = copy_context()
    reads: dict[tuple[str, int], Any] = {}
    notices = []

    def hear(message: str, warn: bool) -> None:
        notices.append((message, warn))
        outside.copy().run(notice, message, warn=warn)

    token = _reads.set(reads)
    try:
        with listening(hear):
            return compute(), reads, notices
    finally:
        _reads.reset(token)
