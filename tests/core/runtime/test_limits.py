"""The limits of containers are seen, and other libraries' thread settings are given back."""

import threading

import pytest
import sklearn.cluster  # noqa: F401  (it loads OpenMP, whose setting is per thread)
import threadpoolctl

from manifold.runtime import cgroups
from manifold.runtime.memory import available_memory
from manifold.runtime.threads import cores, parallel_map, using_threads

JOB = "slurm.scope/job_1"
MACHINES = {
    "docker 2": ("0::/", {"memory.max": "3000000000", "cpu.max": "50000 100000"}),
    "docker 1": (
        "4:memory:/docker/ab\n3:cpu,cpuacct:/docker/ab",
        {
            "memory/memory.limit_in_bytes": "3000000000",
            "cpu,cpuacct/cpu.cfs_quota_us": "50000",
            "cpu,cpuacct/cpu.cfs_period_us": "100000",
        },
    ),
    "nested 2": (
        f"0::/{JOB}/step/task",
        {
            f"{JOB}/memory.max": "3000000000",
            f"{JOB}/step/memory.max": "max",
            f"{JOB}/step/cpu.max": "50000 100000",
            f"{JOB}/step/task/cpu.max": "max 100000",
        },
    ),
    "nested 1": (
        f"4:memory:/{JOB}\n3:cpu:/{JOB}",
        {
            "memory/memory.limit_in_bytes": "9223372036854771712",
            f"memory/{JOB}/memory.limit_in_bytes": "3000000000",
            "cpu/cpu.cfs_quota_us": "-1",
            "cpu/cpu.cfs_period_us": "100000",
            f"cpu/{JOB}/cpu.cfs_quota_us": "50000",
            f"cpu/{JOB}/cpu.cfs_period_us": "100000",
        },
    ),
}


@pytest.mark.parametrize(("membership", "files"), MACHINES.values(), ids=MACHINES)
def test_limits_of_control_groups(membership, files, tmp_path, monkeypatch):
    for name, text in (files | {"membership": membership}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    monkeypatch.setattr(cgroups, "_ROOT", tmp_path)
    monkeypatch.setattr(cgroups, "_MEMBERSHIP", tmp_path / "membership")
    assert (cgroups.memory_limit(), cgroups.cpu_limit(), cores()) == (3e9, 0.5, 1)
    assert available_memory() < 3e9


def settings():
    return {library["filepath"]: library["num_threads"] for library in threadpoolctl.threadpool_info()}


def test_blas_is_held_on_any_thread_and_given_back():
    seen = []

    def run():
        with using_threads(2):
            seen.extend(parallel_map(lambda _: set(settings().values()), range(4)))

    with threadpoolctl.threadpool_limits(2):
        before, thread = settings(), threading.Thread(target=run)
        run()
        thread.start()
        thread.join()
        assert settings() == before
    assert seen == [{1}] * 8
