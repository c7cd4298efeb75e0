"""A spec as written: its values, and the line that each came from."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import yaml
from yaml.constructor import SafeConstructor

from manifold.errors import SpecError

Key = tuple[str | int, ...]

MAX_BYTES = 1_000_000
MAX_VALUES = 100_000
MAX_DEPTH = 32


@dataclass(frozen=True)
class Document:
    values: dict[str, Any]
    folder: Path = field(default_factory=Path)
    name: str = "run"
    places: dict[Key, str] = field(default_factory=dict)
    further_metrics: tuple[Any, ...] = ()
    """Measured after the default ones, unless the spec names its own."""
    links_get_a_model: bool = False
    """Whether a map of distances or of a graph gets a mapping although the spec names none."""
    begun_earlier: bool = False
    """Whether it continues work of release 0.1, and so keeps the defaults of that release."""

    @classmethod
    def of(cls, spec: "str | Path | Mapping[str, Any] | Document") -> "Document":
        if isinstance(spec, Document):
            return spec
        if isinstance(spec, Mapping):
            return cls(dict(spec))
        if not isinstance(spec, str | Path):
            raise SpecError(f"A spec is a path or a dict, not a {type(spec).__name__}.")
        path = Path(spec)
        places: dict[Key, str] = {(): str(path)}
        values = _parse(_read(path), str(path), places)
        if not isinstance(values, dict):
            raise SpecError(f"{path}: a spec is a map of keys, at the least `data: {{name: digits}}`.")
        return cls(values, path.parent, path.stem, places)

    def with_value(self, dotted: str, value: Any, place: str) -> "Document":
        """A copy with one key set. `a.b` reaches into maps and components, `a.0` into lists."""
        key = tuple(int(step) if step.isdecimal() else step for step in dotted.split("."))
        places = {known: line for known, line in self.places.items() if known[: len(key)] != key}
        return replace(self, values=_assign(self.values, key, value, place), places=places | {key: place})

    def with_setting(self, setting: str) -> "Document":
        """A copy with a `--set key.path=value` applied."""
        dotted, equals, text = setting.partition("=")
        place = f"--set {setting}"
        if not equals or not all(dotted.strip().split(".")):
            raise SpecError(f"{place}: write it as key.path=value, for example affinity.perplexity=50.")
        return self.with_value(dotted.strip(), _parse(text, place, {}), place)

    @contextmanager
    def locating(self) -> Iterator[None]:
        """Open the message of a `SpecError` with the file and line of its key."""
        try:
            yield
        except SpecError as error:
            if not error.key:
                raise
            prefixes = [error.key[:length] for length in range(len(error.key), -1, -1)]
            place = next((self.places[key] for key in prefixes if key in self.places), None)
            raise SpecError(f"{place}: {error}" if place else str(error)) from None


def _assign(container: Any, key: Key, value: Any, place: str) -> Any:
    if not key:
        return value
    step, rest = key[0], key[1:]
    if isinstance(container, list):
        if not isinstance(step, int) or step >= len(container):
            raise SpecError(f"{place}: {step!r} is no position in a list of {len(container)}; count from 0.")
        return [*container[:step], _assign(container[step], rest, value, place), *container[step + 1 :]]
    if isinstance(container, str):
        container = {"name": container}
    if not isinstance(container, dict | None):
        raise SpecError(f"{place}: {container!r} is a plain value, with no key {step!r} inside it.")
    container = container or {}
    return container | {step: _assign(container.get(step), rest, value, place)}


def _read(path: Path) -> str:
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise SpecError(f"Cannot read the spec {path}: {error.strerror}. Check the path.") from None
    if len(raw) > MAX_BYTES:
        raise SpecError(
            f"{path} is over 1 MB, too large for a spec. To map a data file, use `manifold embed`."
        )
    try:
        return raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise SpecError(f"{path}:{line}: this is not UTF-8 text. Save the spec as UTF-8.") from None


def _parse(text: str, source: str, places: dict[Key, str]) -> Any:
    try:
        root = yaml.compose(text, Loader=yaml.BaseLoader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        cause = "YAML does not allow tabs; use spaces" if "'\\t'" in str(error.problem) else error.problem
        raise SpecError(f"{source}:{line}: {cause}.") from None
    except (yaml.YAMLError, RecursionError) as error:
        raise SpecError(f"{source} is not readable YAML: {str(error).splitlines()[0]}.") from None
    budget = iter(range(MAX_VALUES))

    def convert(node: yaml.Node, key: Key) -> Any:
        place = f"{source}:{node.start_mark.line + 1}"
        if next(budget, None) is None or len(key) > MAX_DEPTH:
            raise SpecError(
                f"{place}: a spec may hold {MAX_VALUES:,} values nested {MAX_DEPTH} deep, counting aliases."
            )
        places.setdefault(key, place)
        if isinstance(node, yaml.ScalarNode):
            return node.value if node.style else _scalar(node.value)
        if isinstance(node, yaml.SequenceNode):
            return [convert(item, (*key, index)) for index, item in enumerate(node.value)]
        values: dict[str, Any] = {}
        for name, item in node.value:
            place = f"{source}:{name.start_mark.line + 1}"
            if not isinstance(name, yaml.ScalarNode):
                raise SpecError(f"{place}: a key must be a plain word.")
            if name.value in values:
                raise SpecError(f"{place}: the key {name.value!r} is given twice. Keep one.")
            places[(*key, name.value)] = place
            values[name.value] = convert(item, (*key, name.value))
        return values

    return None if root is None else convert(root, ())


def _scalar(text: str) -> Any:
    """An unquoted value as YAML 1.2 reads it: `1e-3` is a number, while `no` and `1:30` are text."""
    if text.lower() in ("", "~", "null"):
        return None
    if text.lower() in ("true", "false"):
        return SafeConstructor.bool_values[text.lower()]
    if re.fullmatch(r"[-+]?(0|[1-9][0-9]{0,40})", text):
        return int(text)
    if re.fullmatch(r"[-+]?(\.[0-9]+|[0-9]+\.[0-9]*|[0-9]+(?=[eE]))([eE][-+]?[0-9]+)?", text):
        return float(text)
    return text


def dump(values: dict[str, Any]) -> str:
    """YAML that reads back as these values."""

    class Dumper(yaml.SafeDumper):
        def ignore_aliases(self, data: Any) -> bool:
            return True

    def text(dumper: yaml.SafeDumper, value: str) -> yaml.Node:
        return dumper.represent_scalar(
            "tag:yaml.org,2002:str", value, None if _scalar(value) == value else "'"
        )

    Dumper.add_representer(str, text)
    return yaml.dump(values, Dumper=Dumper, sort_keys=False, allow_unicode=True, default_flow_style=None)
