"""What exists: components, presets and defaults, collected from plugins through one pluggy hook."""

import ast
import hashlib
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import cache
from importlib import import_module
from importlib.metadata import EntryPoint, distribution, entry_points
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import Any

import pluggy

from manifold import _moved
from manifold.errors import PluginError, SpecError, suggestion

hookimpl = pluggy.HookimplMarker("manifold")

SLOTS = (
    "dataset", "reader", "transform", "dissimilarity", "affinity", "kernel",
    "objective", "init", "optimizer", "mapping", "metric",
)  # fmt: skip
_FAILURES = (Exception, SystemExit)  # a plugin that calls sys.exit must not end the host


class _Hooks:
    @pluggy.HookspecMarker("manifold")
    def manifold_register(self, registry: "Registrar") -> None:
        """Declare the plugin's components and presets."""


@dataclass(frozen=True)
class Entry:
    """One registered name. `target` is a class, a "module:Class" string, or a preset's or default's value."""

    slot: str
    name: str
    target: Any
    provider: str
    text: str = ""

    def summary(self) -> str:
        """The first line of the docstring, read from the source so that nothing heavy is imported."""
        if self.text or not isinstance(self.target, str):
            return (self.text or self.target.__doc__ or "").strip().partition("\n")[0]
        module, _, name = self.target.partition(":")
        try:
            found = find_spec(module)
            if found is None or found.origin is None:
                return f"broken: there is no module {module}"
            body = ast.parse(Path(found.origin).read_bytes(), found.origin).body
            if absent := [package for package in _imports(body) if find_spec(package) is None]:
                return f"broken: it imports {absent[0]}, which is not installed"
        except _FAILURES as error:
            return f"broken: {_describe(error)}"
        classes = (node for node in body if isinstance(node, ast.ClassDef) and node.name == name)
        return next((ast.get_docstring(node) or "" for node in classes), "").partition("\n")[0]


@dataclass
class Registrar:
    """What a plugin's `manifold_register(registry)` hook receives."""

    _provider: str
    _entries: list[Entry] = field(default_factory=list)

    def add(self, slot: str, name: str, component: type | str) -> None:
        """Register a class, or a "module:Class" string that is imported only when a spec names it."""
        if slot not in SLOTS:
            raise PluginError(f"There is no kind of component called {slot!r}. {suggestion(slot, SLOTS)}")
        self._entries.append(Entry(slot, name, component, self._provider))

    def preset(self, name: str, summary: str, **keys: Any) -> None:
        """Register a `method:`, given as the spec keys that it stands for."""
        self._entries.append(Entry("preset", name, keys, self._provider, summary))

    def default(self, kind: str, **keys: Any) -> None:
        """Register the values of spec keys that neither spec nor preset sets, for one kind of data.

        `pair_mapping` takes the place of `mapping` under an objective that repels all pairs alike, and where
        the kind has no `mapping`.

        The kind "evaluate" stands for `manifold evaluate`, which reads two keys: its `metrics`, and the `kernel`
        of a map that has time-like columns. The kind "embed" has the `metrics` that `manifold embed` adds.
        The kind "batches" has the `affinity` that wraps the spec's own under `data.batch`, and the `init`.
        """
        self._entries += [Entry("default", f"{kind}.{key}", keys[key], self._provider) for key in keys]


@dataclass
class Registry:
    """Every entry of every plugin, the plugins' versions, and the reasons why some did not load."""

    entries: list[Entry] = field(default_factory=list)
    versions: dict[str, str] = field(default_factory=dict)
    broken: dict[str, str] = field(default_factory=dict)

    def include(self, plugin: object, provider: str, version: str) -> None:
        """Call the plugin's hook. Nothing is kept from a hook that fails."""
        manager = pluggy.PluginManager("manifold")
        manager.add_hookspecs(_Hooks)
        manager.register(plugin)
        if not manager.hook.manifold_register.get_hookimpls():
            raise PluginError("it has no function `manifold_register(registry)` marked `@manifold.hookimpl`")
        registrar = Registrar(provider)
        manager.hook.manifold_register(registry=registrar)
        self.entries += registrar._entries
        self.versions[provider] = version

    def include_point(self, point: EntryPoint, version: str) -> None:
        """Load an entry point. One that fails is noted as broken."""
        try:
            self.include(point.load(), point.value, version)
        except _FAILURES as error:
            self.broken[point.value] = _describe(error)

    @property
    def breakage(self) -> str:
        """Sentences to end a message about an unknown name, which a broken plugin may have provided."""
        return "".join(f" The plugin {who} is broken ({why})." for who, why in self.broken.items())

    def include_source(self, path: Path, source: bytes) -> None:
        """Run the contents of a plugin file, which need not exist on this machine."""
        digest = hashlib.sha256(source).hexdigest()[:16]
        self.include(_execute(path, source, digest), str(path), f"sha256:{digest}")

    def with_files(self, paths: Iterable[Path]) -> "Registry":
        """A copy that also holds the plugins in these Python files, which it runs."""
        extended = Registry(list(self.entries), dict(self.versions), dict(self.broken))
        for path in dict.fromkeys(path.resolve() for path in paths):
            if str(path) in self.versions:
                continue
            if not path.is_file():
                raise PluginError(f"The plugin file {path} does not exist. Check its path.")
            try:
                extended.include_source(path, path.read_bytes())
            except _FAILURES as error:
                raise PluginError(f"The plugin {path} failed to load: {_describe(error)}") from error
        return extended

    def names(self, slot: str) -> list[str]:
        return sorted({entry.name for entry in self.entries if entry.slot == slot})

    def entry(self, slot: str, name: object) -> Entry:
        found = [entry for entry in self.entries if (entry.slot, entry.name) == (slot, name)]
        if len(found) > 1 and name in _moved.LATER_NAMES:
            found = [entry for entry in found if entry.provider not in built_in()] or found
        if len(found) > 1:
            providers = " and ".join(entry.provider for entry in found)
            raise PluginError(f"The {slot} {name!r} is registered by both {providers}. Rename or remove one.")
        if not found:
            raise SpecError(
                f"There is no {slot} called {name!r}. {suggestion(name, self.names(slot))}{self.breakage}"
            )
        return found[0]

    def load(self, slot: str, name: object) -> Any:
        """The component class registered under this name."""
        entry = self.entry(slot, name)
        origin = f"The {slot} {name!r} from {entry.provider}"
        component = entry.target
        if isinstance(component, str):
            module, _, attribute = component.partition(":")
            try:
                component = getattr(import_module(module), attribute)
            except _FAILURES as error:
                raise PluginError(f"{origin} failed to load: {_describe(error)}") from error
        if not isinstance(component, type) or getattr(component, "slot", None) != slot:
            raise PluginError(f"{origin} is not a subclass of manifold's {slot} interface.")
        if missing := getattr(component, "__abstractmethods__", None):
            raise PluginError(f"{origin} must define {', '.join(sorted(missing))}.")
        return component

    def name_of(self, component: type) -> str:
        """The name under which a class is registered, or else its own."""
        address = f"{component.__module__}:{component.__name__}"
        for entry in self.entries:
            if entry.target is component or (isinstance(entry.target, str) and entry.target == address):
                return entry.name
        return str(vars(component).get("_registered_as", component.__name__))

    def defaults(self, kind: str) -> dict[str, Any]:
        names = (name for name in self.names("default") if name.startswith(f"{kind}."))
        return {name.partition(".")[2]: self.entry("default", name).target for name in names}


def _imports(body: list[ast.stmt]) -> Iterator[str]:
    """The top-level packages that a module imports unconditionally."""
    for node in body:
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            yield node.module.partition(".")[0]


def _describe(error: BaseException) -> str:
    return str(error) if isinstance(error, PluginError) else f"{type(error).__name__}: {error}"


def _execute(path: Path, source: bytes, digest: str) -> ModuleType:
    # Compiled from the bytes just read: Python's bytecode cache misses an edit made within one second.
    name = f"_manifold_plugin_{digest}"
    if name not in sys.modules:
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(path)
        try:
            exec(compile(source, str(path), "exec"), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]


@cache
def installed() -> Registry:
    """The plugins in the entry-point group `manifold`."""
    registry = Registry()
    for point in entry_points(group="manifold"):
        registry.include_point(point, point.dist.version if point.dist else "unknown")
    return registry


@cache
def built_in() -> frozenset[str]:
    """The providers that come with manifold itself."""
    return frozenset(point.value for point in distribution("manifold-embed").entry_points)


_active: ContextVar[Registry | None] = ContextVar("registry", default=None)


def active() -> Registry:
    """The registry of the run in progress, which may hold that run's local plugin files."""
    return _active.get() or installed()


@contextmanager
def activated(registry: Registry) -> Iterator[None]:
    token = _active.set(registry)
    try:
        yield
    finally:
        _active.reset(token)
