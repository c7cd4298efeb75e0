"""What a part can be, one file each, and the `Problem` that every part is handed.

data -> Transform -> Dissimilarity -> Affinity -> Objective(Kernel) -> Optimizer -> Mapping, Metric
"""

from typing import Any

from manifold import _moved


def __getattr__(name: str) -> Any:
    """A class that was pickled by value, as cloudpickle does with a notebook's, names its base at the old address."""
    return _moved.formerly_in(__name__, name)
