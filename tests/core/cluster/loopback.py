"""A real Dask cluster that only this machine can reach."""

from contextlib import contextmanager

import dask
from distributed import LocalCluster


@contextmanager
def two_workers(**options):
    """Two worker processes of one thread each, with no dashboard."""
    # Even without a dashboard the scheduler serves health checks, by default on the fixed port 8787.
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    # LocalCluster retires for good a worker that it finds dead 15 s after an earlier death.
    with (
        dask.config.set({"distributed.deploy.lost-worker-timeout": "1h"}),
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            processes=True,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs=scheduler,
            **options,
        ) as cluster,
    ):
        yield cluster
