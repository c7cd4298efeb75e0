"""Work that splits into independent tasks, on a Dask cluster: a sweep's cells, restarts, and placing rows.

Dask itself is imported only on connecting.
"""

from manifold.cluster.placing import place_partitioned

__all__ = ["place_partitioned"]
