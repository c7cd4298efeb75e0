"""Keeping an unfinished run, so that `--resume` can continue it."""

import json
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

from manifold._moved import FIRST_DEFAULTS
from manifold.data import Arrays
from manifold.data.dataset import nest, unnest
from manifold.errors import DataError
from manifold.interfaces.component import build
from manifold.interfaces.mapping import Mapping
from manifold.interfaces.optimizer import Optimizer, State
from manifold.model.archive import read_archive, write_archive
from manifold.pipeline.descend import Position
from manifold.pipeline.prepare import Setup
from manifold.registry import active
from manifold.runtime.notices import notice
from manifold.spec.earlier import keys_in, spec_within
from manifold.spec.plan import Plan

VERSION = 1
SECONDS_BETWEEN_SAVES = 10.0
_REMEDY = "Run without --resume to start again."


class Checkpoint:
    """The latest position of one spec's run on one data set."""

    def __init__(self, path: Path, plan: Plan, checksum: str) -> None:
        self.path, self._plan = path, plan
        self._spec = json.loads(json.dumps(plan.to_spec()))
        self._checksum = checksum
        self._plugin_files = [active().versions.get(path) for path in self._spec["plugins"]]
        self._latest: tuple[Position, int] | None = None
        self._saved_at = time.monotonic()

    def load(self) -> Position:
        if not self.path.exists():
            notice("There is no checkpoint to resume, so the run starts from the beginning.")
            return Position()
        header, arrays = read_archive(self.path, "checkpoint", VERSION)
        try:
            return self._restored(header, arrays)
        except (KeyError, TypeError, AttributeError) as error:
            raise DataError(f"The checkpoint {self.path} is damaged ({error!r}). {_REMEDY}") from None

    def _restored(self, header: dict[str, Any], arrays: Arrays) -> Position:
        if header["checksum"] != self._checksum:
            raise DataError(f"The checkpoint {self.path} was made from other data. {_REMEDY}")
        spec = json.loads(json.dumps(spec_within(self._plan, keys_in(header["spec"]))))
        free = ("data",) if "release" in header else ("data", "metrics")  # `embed` has since gained one
        changed = [key for key in self._spec if key not in free and spec.get(key) != header["spec"].get(key)]
        if changed:
            raise DataError(f"The checkpoint {self.path} is of a spec with another `{changed[0]}`. {_REMEDY}")
        if header["plugin_files"] != self._plugin_files:
            raise DataError(f"A plugin file has changed since the checkpoint {self.path} was made. {_REMEDY}")
        current, best = (_state(name, header, arrays) for name in ("current", "best"))
        stored = (_state(f"end{restart}", header, arrays) for restart in range(header["restart"]))
        ends = tuple(filter(None, stored)) or tuple(filter(None, [best]))  # release 0.1 kept the best alone
        return Position(header["restart"], current, best, header["history"], ends)

    def offer(self, position: Position) -> None:
        """Remember the position, and store it if the last save was a while ago."""
        self._latest = position, len(position.history)
        if time.monotonic() - self._saved_at >= SECONDS_BETWEEN_SAVES:
            self._save()

    @contextmanager
    def guarding(self) -> Iterator[None]:
        """Store the latest position if the block is cut short, and remove it once the block succeeds."""
        try:
            yield
        except (KeyboardInterrupt, OSError):
            self._save()
            raise
        self.path.unlink(missing_ok=True)

    def _save(self) -> None:
        if self._latest is None:
            return
        position, rows = self._latest
        header = {"spec": self._spec, "checksum": self._checksum, "restart": position.restart}
        header |= {"plugin_files": self._plugin_files, "release": version("manifold-embed")}
        header["history"] = [{key: float(row[key]) for key in row} for row in position.history[:rows]]
        arrays: Arrays = {}
        ends = ((f"end{restart}", state) for restart, state in enumerate(position.ends))
        for name, state in (("current", position.current), ("best", position.best), *ends):
            if state is not None:
                value = None if state.value is None else float(state.value)
                header[name] = {"step": int(state.step), "value": value, "stopped": state.stopped}
                arrays |= {name: state.coordinates} | nest(name, state.memory)
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            write_archive(self.path, "checkpoint", VERSION, header, arrays)
        except OSError as error:
            notice(f"Cannot write the checkpoint {self.path}: {error.strerror}.")
        self._saved_at = time.monotonic()


def as_begun(setup: Setup, path: Path) -> Setup:
    """With the automatic choices as release 0.1 made them, if the checkpoint is of that release."""
    header = read_archive(path, "checkpoint", VERSION)[0] if path.exists() else {"release": None}
    if "release" in header:
        return setup
    plan, problem, stored = setup.plan, setup.problem, header.get("spec") or {}
    objective, optimizer = (stored.get(key) or {} for key in ("objective", "optimizer"))
    for key, first in FIRST_DEFAULTS.get(plan.objective.to_spec()["name"], {}).items():
        is_automatic = plan.objective.replace(**{key: None}).resolve(problem) == plan.objective
        if is_automatic and objective.get(key) == first:
            plan = replace(plan, objective=plan.objective.replace(**{key: first}))
    if dict(plan.objective).get("engine") == "sampled" and objective.get("engine") == "exact":
        plan = replace(plan, objective=plan.objective.replace(engine="exact"))
    steps = dict(plan.optimizer).get("max_steps")
    if problem.data.is_graph and problem.count > 10_000 and (steps or 0) < (optimizer.get("max_steps") or 0):
        plan = replace(plan, optimizer=plan.optimizer.replace(max_steps=optimizer["max_steps"]))
    plan = replace(plan, optimizer=_with_stored_share(plan.optimizer, optimizer))
    usual, named = active().defaults(problem.data.kind), (stored.get("mapping") or {}).get("name")
    if plan.mapping and (plan.mapping.to_spec()["name"], named) == (
        usual["pair_mapping"],
        usual.get("mapping"),
    ):
        plan = replace(plan, mapping=build(Mapping, stored["mapping"]))
    return replace(setup, plan=plan, problem=problem.replace(objective=plan.objective, mapping=plan.mapping))


def _with_stored_share(part: Any, stored: dict[str, Any]) -> Any:
    """Release 0.1 spread the exaggeration over the steps that `effort` adds, too."""
    changes = {
        key: _with_stored_share(value, stored[key])
        for key, value in part
        if isinstance(value, Optimizer) and isinstance(stored.get(key), dict)
    }
    if dict(part).get("exaggerated_share", 1) < stored.get("exaggerated_share", 0):
        changes["exaggerated_share"] = stored["exaggerated_share"]
    return part.replace(**changes) if changes else part


def _state(name: str, header: dict[str, Any], arrays: Arrays) -> State | None:
    return State(arrays[name], memory=unnest(name, arrays), **header[name]) if name in header else None
