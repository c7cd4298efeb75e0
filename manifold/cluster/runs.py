"""A sweep's cells and a run's restarts as tasks. Data goes out and results come back over the network."""

import tempfile
from collections.abc import Iterator
from contextvars import copy_context
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from manifold.cluster.connection import Cluster, WorkerLost
from manifold.data import Dataset
from manifold.errors import ManifoldError
from manifold.interfaces.objective import Loss
from manifold.output.folder import RunFolder
from manifold.pipeline.descend import Keep, Position, joined, run_restarts
from manifold.pipeline.prepare import Setup, set_up
from manifold.runtime.notices import notice
from manifold.runtime.observer import Observer, stage
from manifold.spec.plan import Plan
from manifold.sweep.cell import SharedData
from manifold.sweep.result import Cell
from manifold.sweep.run import Done, Job


class RemoteCells:
    def __init__(self, cluster: Cluster) -> None:
        self._cluster = cluster

    def start(self, shared: SharedData, jobs: list[Job]) -> Iterator[Done]:
        plans = {fingerprint: plan for fingerprint, plan, _ in jobs}
        tasks = {(fingerprint, path): (fingerprint, path is not None) for fingerprint, _, path in jobs}
        self._cluster.submit(_cell, (shared, plans), tasks)
        # The next data set is read only when the workers are about to need it.
        return self._collect(leaving=2 * self._cluster.slots)

    def remaining(self) -> Iterator[Done]:
        return self._collect(leaving=0)

    def _collect(self, leaving: int) -> Iterator[Done]:
        while len(self._cluster) > leaving:
            with stage("on the workers"):
                (fingerprint, path), result = self._cluster.collect()
            ending, files = (result, {}) if isinstance(result, WorkerLost) else result
            if files:
                with RunFolder(path).replacing() as staging:
                    for name, contents in files.items():
                        (staging / name).write_bytes(contents)
            yield fingerprint, ending


def descend_on(
    cluster: Cluster, setup: Setup, observer: Observer, start: Position, keep: Keep
) -> tuple[Loss, Position]:
    """Each restart on a worker. They are joined in order, so the outcome is that of running them here."""
    position, restarts = start, setup.plan.restarts
    if restarts == 1:
        notice("One fit is not split, so it runs on one worker. A cluster helps with `restarts` or `sweep`.")
    tasks = {
        restart: Position(restart, position.current if restart == position.restart else None)
        for restart in range(position.restart, restarts)
    }
    cluster.submit(_restart, _Fit(setup.plan, setup.raw), tasks)
    loss = setup.bind()  # for the metrics
    ended: dict[int, Position] = {}
    with stage("optimise"):
        while len(cluster):
            restart, found = cluster.collect()
            if isinstance(found, WorkerLost):
                raise WorkerLost(f"Restart {restart + 1} could not finish: {found}")
            ended[restart] = found
            observer.on_step(found.best, position.restart + len(ended) - 1, restarts)
            while position.restart in ended:
                position = joined(position, ended.pop(position.restart))
                keep(position)
    return loss, position


@dataclass(eq=False)
class _Fit:
    plan: Plan
    raw: Dataset

    @cached_property
    def bound(self) -> tuple[Setup, Loss]:
        setup = set_up(self.plan, self.raw)
        return setup, setup.bind()


def _restart(fit: _Fit, start: Position) -> Position:
    setup, loss = fit.bound
    plan = replace(setup.plan, restarts=start.restart + 1)
    return run_restarts(replace(setup, plan=plan), loss, Observer(), start, lambda position: None)


class _Forwarding(Observer):
    """Passes a cell's notices to whoever listened before the cell began."""

    def __init__(self) -> None:
        self._outside = copy_context()

    def on_notice(self, message: str, warn: bool) -> None:
        self._outside.copy().run(notice, message, warn=warn)


def _cell(
    contents: tuple[SharedData, dict[str, Plan]], task: tuple[str, bool]
) -> tuple[Cell | ManifoldError, dict[str, bytes]]:
    (shared, plans), (fingerprint, with_files) = contents, task
    with tempfile.TemporaryDirectory(prefix="manifold-") as scratch:
        path = Path(scratch) / "cell"
        ending = shared.run(plans[fingerprint], fingerprint, _Forwarding(), path if with_files else None)
        return ending, {file.name: file.read_bytes() for file in path.glob("*")}
