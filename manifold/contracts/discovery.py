"""Finding what `manifold check-plugin NAME` means, and examining each thing that it registers."""

import sys
import tomllib
from collections.abc import Iterator
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path

from pydantic import ValidationError

from manifold.contracts.examination import Verdict, examine
from manifold.contracts.trial import first_fitting
from manifold.errors import ManifoldError, PluginError, suggestion
from manifold.registry import Entry, Registry, active, installed
from manifold.runtime.notices import listening


def entries_of(name: str, plugins: list[Path]) -> tuple[Registry, list[Entry]]:
    """The entries of a Python file, an installed plugin, a project's folder, or a single component.

    `plugins` are further files whose parts it may name.
    """
    path = Path(name)
    is_project = (path / "pyproject.toml").is_file()
    if is_project:
        # Before any plugin is imported, so that the sources are checked rather than an older installed copy.
        sys.path[:0] = [str(root.resolve()) for root in (path / "src", path)]
    registry = installed().with_files(plugins)
    points = entry_points(group="manifold")
    if path.suffix == ".py":
        registry, providers = registry.with_files([path]), {str(path.resolve())}
    elif is_project:
        registry, providers = _with_project(registry, path)
    else:
        providers = {point.value for point in points if _plain(name) in _aliases(point)}
    for provider in providers & set(registry.broken):
        raise PluginError(f"The plugin {provider} failed to load: {registry.broken[provider]}")
    entries = [entry for entry in registry.entries if entry.slot != "default"]
    found = [entry for entry in entries if (entry.provider in providers if providers else entry.name == name)]
    if providers and not found:
        raise PluginError(f"The plugin {name} registers nothing. Call `registry.add` in its hook.")
    if not found:
        raise PluginError(
            f"{name!r} is no installed plugin, component, .py file or project folder. "
            + suggestion(name, [point.name for point in points])
        )
    return registry, found


def verdicts_on(entry: Entry) -> list[Verdict]:
    """The entry at its default parameters, in the active registry."""
    try:
        if entry.slot == "preset":
            return [_verdict_on_preset(entry.name)]
        kind = active().load(entry.slot, entry.name)
        component = kind()
    except ValidationError:
        remedy = f"Call `manifold.testing.check({kind.__name__}(...))` in a test."
        return [Verdict("not checked", "warning", f"It cannot be made without parameters. {remedy}")]
    except Exception as error:
        reason = str(error) if isinstance(error, ManifoldError) else f"{type(error).__name__}: {error}"
        return [Verdict("loads", "failed", reason)]
    return examine(component)


def _verdict_on_preset(name: str) -> Verdict:
    check = "its parts exist and fit each other"
    try:
        with listening(lambda message, warn: None):
            first_fitting([{"method": name}])
    except ManifoldError as error:
        return Verdict(check, "failed", f"{error} If a part is in another file, add it with --plugin.")
    return Verdict(check, "passed")


def _plain(name: str) -> str:
    return name.lower().replace("-", "_")


def _aliases(point: EntryPoint) -> Iterator[str]:
    yield from map(_plain, (point.name, point.value))
    if point.dist is not None:
        yield _plain(point.dist.name)


def _with_project(registry: Registry, folder: Path) -> tuple[Registry, set[str]]:
    """The registry with the project's entry points. It need not be installed."""
    file = folder / "pyproject.toml"
    try:
        points = tomllib.loads(file.read_text("utf-8"))["project"]["entry-points"]["manifold"]
    except tomllib.TOMLDecodeError as error:
        raise PluginError(f"{file} cannot be read: {error}.") from None
    except KeyError:
        raise PluginError(f"{file} has no table [project.entry-points.manifold]. Add one.") from None
    registry = registry.with_files([])
    registry.entries = [entry for entry in registry.entries if entry.provider not in points.values()]
    for name, value in points.items():
        registry.broken.pop(value, None)
        registry.include_point(EntryPoint(name, value, "manifold"), "source")
    return registry, set(points.values())
