"""Talking to a scheduler, and what a task needs around it to behave as it would here."""

import pickle
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any
from uuid import uuid4

from manifold.errors import ManifoldError, PluginError
from manifold.registry import Registry, activated, installed
from manifold.runtime.notices import listening, notice
from manifold.runtime.threads import using_threads

_SAME_SOFTWARE = (
    "Install the same release of manifold and the same plugins on the scheduler and every worker."
)


class Parcel:
    """What many tasks share, with the local plugin files that it needs.

    It travels as bytes, because its classes may not exist on a worker until those files have run there. Each
    worker thread unpacks its own copy and may keep stages in it, until Dask drops the parcel.
    """

    def __init__(self, contents: Any, plugins: dict[Path, bytes]) -> None:
        import cloudpickle

        try:
            packed = cloudpickle.dumps(contents, pickle.HIGHEST_PROTOCOL)
        except (pickle.PicklingError, TypeError) as error:
            raise ManifoldError(
                f"The spec holds an object that cannot be sent to a worker: {error}."
            ) from None
        self.__setstate__((packed, plugins, version("manifold-embed")))

    def __getstate__(self) -> tuple[bytes, dict[Path, bytes], str]:
        return self._packed, self._plugins, self._release

    def __setstate__(self, state: tuple[bytes, dict[Path, bytes], str]) -> None:
        self._packed, self._plugins, self._release = state
        self._unpacked: dict[int, tuple[Registry, Any]] = {}

    def unpacked(self) -> tuple[Registry, Any]:
        thread = threading.get_ident()
        if thread not in self._unpacked:
            if (here := version("manifold-embed")) != self._release:
                raise PluginError(f"A worker has manifold {here}, not {self._release}. {_SAME_SOFTWARE}")
            try:
                with _unpacking:
                    registry = installed().with_files([])
                    for path, source in self._plugins.items():
                        registry.include_source(path, source)
                    self._unpacked[thread] = registry, pickle.loads(self._packed)
            except Exception as error:
                reason = f"{type(error).__name__}: {error}"
                raise PluginError(
                    f"A worker cannot load the run's parts ({reason}). {_SAME_SOFTWARE}"
                ) from None
        return self._unpacked[thread]


_unpacking = threading.Lock()  # another thread must not find a plugin's module half run


class WorkerLost(ManifoldError):
    """A task was on one worker after another when each died."""


@dataclass(frozen=True)
class _Order:
    ticket: Any
    function: Callable[[Any, Any], Any]
    parcel: Any
    argument: Any


class Cluster:
    """Runs `function(contents, argument)` on workers. Their notices are passed on when a task ends."""

    def __init__(self, client: Any, plugins: Iterable[Path], threads: int | None) -> None:
        from distributed import as_completed

        self._client, self._threads = client, threads or 1
        self._plugins = {path.resolve(): path.read_bytes() for path in plugins}
        self._running = as_completed(loop=client.loop)
        self._orders: dict[str, _Order] = {}
        self._suspects: list[_Order] = []
        self._submitted = 0

    @property
    def slots(self) -> int:
        return sum(self._client.nthreads().values())

    def __len__(self) -> int:
        """The number of tasks that have not been collected."""
        return len(self._orders) + len(self._suspects)

    def submit(self, function: Callable[[Any, Any], Any], contents: Any, tasks: dict[Any, Any]) -> None:
        """Start a task for each argument in `tasks`, whose key is the ticket that comes back with its result."""
        with warnings.catch_warnings():
            # Scattering, which this warning advises, would lose the parcel along with a worker.
            warnings.filterwarnings("ignore", "Sending large graph")
            parcel = self._client.submit(_same, Parcel(contents, self._plugins), key=f"parcel-{uuid4().hex}")
        for ticket, argument in tasks.items():
            self._start(_Order(ticket, function, parcel, argument))

    def collect(self) -> tuple[Any, Any]:
        """The ticket and the result of the next task to end. The result may be a `WorkerLost`."""
        from distributed import KilledWorker

        while True:
            # Dask blames every task that waited on a dying worker, so each gets a second chance on its own.
            if alone := not self._orders:
                suspect = self._suspects.pop(0)
                if suspect.parcel.status == "error":  # it was blamed too, and would fail all that need it
                    suspect.parcel.retry()
                self._start(suspect)
            future = next(self._running)
            order = self._orders.pop(future.key)
            try:
                result, notices = future.result()
            except KilledWorker:
                if alone:
                    reason = "Each worker that ran it died. It may need more memory than they are allowed."
                    return order.ticket, WorkerLost(reason)
                self._suspects.append(order)
                continue
            for message, warn in notices:
                notice(message, warn=warn)
            return order.ticket, result

    def _start(self, order: _Order) -> None:
        key = f"{order.function.__name__.strip('_')}-{uuid4().hex}"
        self._submitted += 1
        self._orders[key] = order
        arguments = order.function, order.parcel, order.argument, self._threads
        self._running.add(self._client.submit(_task, *arguments, key=key, priority=-self._submitted))


@contextmanager
def connected(address: str, plugins: Iterable[Path], threads: int | None) -> Iterator[Cluster]:
    """On leaving, tasks that have not started are dropped. The cluster is left running."""
    from concurrent.futures import CancelledError

    try:
        from distributed import Client
        from distributed.comm import CommClosedError
    except ImportError:
        raise ManifoldError(
            "A scheduler needs Dask. Install manifold with its extra `dask`, or run "
            "`pip install 'dask[distributed]'`."
        ) from None
    if not isinstance(address, str) or not address.strip():  # Dask would start a cluster of its own
        raise ManifoldError(f"The scheduler must be an address such as tcp://host:8786, not {address!r}.")
    try:
        client = Client(address, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise ManifoldError(
            f"Cannot reach a Dask scheduler at {address} ({str(error).rstrip('.')}). Check the address, or "
            "leave out the scheduler to run here."
        ) from None
    try:
        cluster = Cluster(client, plugins, threads)
        if not cluster.slots:
            notice(f"The scheduler has no workers. Waiting for one: start it with `dask worker {address}`.")
        yield cluster
    except (CancelledError, CommClosedError):
        raise ManifoldError(
            f"The scheduler at {address} went away or cancelled the work. Once it is back, run the command again; "
            "`manifold run` can --resume."
        ) from None
    finally:
        client.close()


def _same(parcel: Parcel) -> Parcel:
    return parcel


def _task(
    function: Callable[[Any, Any], Any], parcel: Parcel, argument: Any, threads: int
) -> tuple[Any, list[tuple[str, bool]]]:
    registry, contents = parcel.unpacked()
    notices: list[tuple[str, bool]] = []
    with activated(registry), using_threads(threads), listening(lambda *heard: notices.append(heard)):
        return function(contents, argument), notices
