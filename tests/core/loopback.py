"""A real Dask cluster that only this machine can reach."""

from distributed import LocalCluster


def two_workers(**options):
    """Two worker processes of one thread each, with no dashboard."""
    # Even without a dashboard the scheduler serves health checks, by default on the fixed port 8787.
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    return LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        processes=True,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs=scheduler,
        **options,
    )
