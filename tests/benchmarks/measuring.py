"""What the benchmark scripts share. Run them from the checkout, as `python -m tests.benchmarks.NAME`."""

import multiprocessing
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

DOCS = Path(__file__).parents[2] / "docs"


def timed(function, *arguments, **options):
    """The function's result and its wall-clock seconds."""
    start = time.perf_counter()
    result = function(*arguments, **options)
    return result, time.perf_counter() - start


def peak_gigabytes():
    """This process's peak resident memory. Linux's own figure, since getrusage inherits the parent's."""
    status = Path("/proc/self/status")
    if status.exists():
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) * 1024 / 1e9
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e9


def _with_peak(function, arguments):
    return function(*arguments), peak_gigabytes()


def in_new_process(function, *arguments):
    """The result of a module-level function run in a fresh interpreter, and that process's peak gigabytes."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_with_peak, function, arguments).result()


def print_table(header, rows):
    """A Markdown table, ready for the docs."""
    for row in [header, ["---"] * len(header), *rows]:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
