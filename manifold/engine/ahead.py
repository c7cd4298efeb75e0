"""Compiling the tree in a second process, while this one compiles the neighbour search and runs it.

numba compiles one function at a time in a process, so threads would not help. The code comes back through
numba's disk cache. If the helper fails, nothing is lost: this process then compiles the tree itself.
"""

import json
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numba
import numpy as np
from scipy import sparse

from manifold.engine import tree, tree_tasks
from manifold.engine.caching import announce
from manifold.engine.passes import balanced
from manifold.engine.sums import PairSum
from manifold.engine.term import Term
from manifold.engine.thinning import thinned
from manifold.runtime.threads import chosen_threads, cores

_PATIENCE = 60  # seconds
_PROGRAM = (
    "import json, sys; sys.path[:], order = json.loads(sys.argv[1]); "
    "from manifold.engine.ahead import rehearse; rehearse(*order)"
)


@contextmanager
def tree_compiling(count: int, space: int, time: int) -> Iterator[None]:
    """The block must not use the tree. It ends when the helper has, and an error in it stops the helper."""
    helper = _started(count, space, time) if _is_cold() and _has_room() else None
    if helper is None:
        yield
        return
    try:
        announce()
        yield
        with suppress(subprocess.TimeoutExpired):
            helper.wait(_PATIENCE)
    finally:
        helper.kill()
        helper.wait()


def rehearse(count: int, space: int, time: int) -> None:
    """Call what a first step would, on made-up points."""
    size = 64 if count <= tree_tasks.ONE_BRANCH_UP_TO else tree_tasks.ONE_BRANCH_UP_TO + 1
    points = np.random.default_rng(0).random((size, space + time), np.float32)
    sums = PairSum(Term(lambda s: 1 / (1 + s)), time_dimensions=time, angle=1.0)(points)
    balanced(sums.gradient, sums.gradient, sums.slopes, sums.slopes, 1.0, 1.0)
    thinned(sparse.csr_array(np.ones((64, 64), np.float32)))
    # If the source was only touched, numba wrote nothing, and every later run would take the cache for cold.
    for index in _indexes():
        os.utime(index, (max(index.stat().st_mtime, Path(tree.__file__).stat().st_mtime) + 1,) * 2)


def _indexes() -> list[Path]:
    """numba's lists of the forms of the walk that it has kept."""
    return list(Path(tree.walk.stats.cache_path).glob("tree.walk-*.py{}{}*.nbi".format(*sys.version_info)))


def _is_cold() -> bool:
    """Whether there is a cache, and nothing of the tree in it that is as new as its source."""
    if tree.walk.signatures or not tree.walk.stats.cache_path:
        return False
    try:
        return all(index.stat().st_mtime < Path(tree.__file__).stat().st_mtime for index in _indexes())
    except OSError:
        return False


def _has_room() -> bool:
    return min(chosen_threads() or cores(), cores()) > 1


def _started(*order: int) -> subprocess.Popen[bytes] | None:
    # In a frozen or an embedding program, `sys.executable` would start that program again.
    if getattr(sys, "frozen", False) or not Path(sys.executable or "").name.lower().startswith("python"):
        return None
    paths = [entry for entry in sys.path if isinstance(entry, str)]
    quiet, env = subprocess.DEVNULL, os.environ | {"NUMBA_CACHE_DIR": numba.config.CACHE_DIR}
    try:
        return subprocess.Popen(
            [sys.executable, "-P", "-c", _PROGRAM, json.dumps([paths, order])],
            stdin=quiet,
            stdout=quiet,
            stderr=quiet,
            env=env,
        )
    except OSError:
        return None
