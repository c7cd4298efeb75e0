"""A simulation of more cores: one thread runs the tasks that each number of threads would get, and they are replayed.

All time outside tasks is serial, and so is all time in which the GIL is held. A second thread watches the GIL, which
needs Python 3.11. The replay knows nothing of memory bandwidth or of the time that waking a thread takes.
"""

import ctypes
import heapq
import sys
import threading
import time

import numba
import numpy as np

import manifold
from manifold.engine import tree_tasks
from manifold.runtime import threads
from tests.benchmarks.measuring import print_table
from tests.benchmarks.tsne_data import mnist50

holder = ctypes.CFUNCTYPE(ctypes.c_int64)(
    ctypes.cast(ctypes.pythonapi._PyThreadState_UncheckedGet, ctypes.c_void_p).value
)


@numba.njit(nogil=True)
def watch(ticks, holder):
    while not ticks[2]:
        ticks[0] += 1
        ticks[1] += holder() != 0


def rank(task):
    """A task of the tree waits for all of lower rank. Other tasks have rank 0, and wait for nothing."""
    name = getattr(getattr(task, "func", task), "__name__", "")
    return {"_grow_crown": 1, "_grow_branches": 2, "_join": 2, "walk": 3}.get(name, 0)


def span_of(tasks, cores):
    free, done = [0.0] * cores, [0.0] * 4
    for seconds, level in tasks:
        end = max([heapq.heappop(free), *done[1:level]]) + seconds
        heapq.heappush(free, end)
        done[level] = max(done[level], end)
    return max(free)


def replayed(rows, cores):
    """The seconds on one core, and on `cores`."""
    ticks, saved, original = np.zeros(3, np.int64), [0.0], threads.parallel_map
    count = memoryview(ticks)

    def recording(function, items):
        if threads._count.get() == 1:
            return [function(item) for item in items]
        token, results, tasks = threads._count.set(1), [], []
        for item in items:
            level, begun, first, held = rank(item), time.perf_counter(), count[0], count[1]
            results.append(function(item))
            share = (count[1] - held) / max(1, count[0] - first)
            tasks.append(((time.perf_counter() - begun) * (1 - share), level))
        threads._count.reset(token)
        begun = time.perf_counter()
        saved[0] += sum(seconds for seconds, _ in tasks) - span_of(tasks, cores)
        own[0] += time.perf_counter() - begun
        return results

    own, users = (
        [0.0],
        [module for module in list(sys.modules.values()) if vars(module).get("parallel_map") is original],
    )
    watcher = threading.Thread(target=watch, args=(ticks, holder))
    watcher.start()
    while not count[0]:
        time.sleep(0.1)
    for module in users:
        module.parallel_map = recording
    begun = time.perf_counter()
    manifold.run({"data": rows}, threads=cores)
    seconds, ticks[2] = time.perf_counter() - begun - own[0], 1
    for module in users:
        module.parallel_map = original
    return seconds, seconds - saved[0]


if __name__ == "__main__":
    assert sys.version_info[:2] == (3, 11), (
        "later versions do not tell one thread whether another holds the GIL"
    )
    rows, table = mnist50(), []
    manifold.run({"data": rows[: tree_tasks.ONE_BRANCH_UP_TO + 1], "optimizer": {"max_steps": 12}})
    for cores in map(int, sys.argv[1:] or (2, 4, 8, 16)):
        one, many = replayed(rows, cores)
        table.append([cores, f"{one:.1f}", f"{many:.2f}", f"{one / many:.1f}"])
    print_table(["simulated cores", "seconds on one", "replayed", "speed-up"], table)
