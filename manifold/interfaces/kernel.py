"""How similar two points are in the map."""

from __future__ import annotations

import weakref
from abc import abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from manifold.data import Array
from manifold.interfaces.component import Component

if TYPE_CHECKING:
    pass


class Kernel(Component):
    """The similarity of two points in the map, as a function of their squared distance s.

    Write `similarity` with arithmetic and NumPy functions. The engine traces it, differentiates it and
    compiles it into its vector loops. A kernel gains time-like dimensions by having a field
    `time_dimensions`.
    """

    slot: ClassVar[str] = "kernel"

    @abstractmethod
    def similarity(self, s: Any) -> Any: ...

    def joint(self, s: Any, tau: Any = 0.0) -> Any:
        """similarity(s) × exp(tau), for arrays of squared distances in space and in time.

        Distance in time makes points more similar. This is the form to call, as it also serves a
        `similarity` that takes plain numbers only.
        """
        return _traceable(self)(s) * np.exp(tau)

    def derivative(self, s: Array) -> Array:
        """d similarity / ds at these squared distances, derived from `similarity`."""
        from manifold.engine import Term

        return Term(self.joint).derivative(s)


def _traceable(kernel: Kernel) -> Callable[[Any], Any]:
    from manifold.engine.term import traceable

    # By identity: two kernels that print alike may differ, in a long array or in a value that they read.
    key, own = id(kernel), kernel.similarity
    if key not in _tables:
        function = traceable(own, str(kernel))
        _tables[key] = None if function is own else function
        weakref.finalize(kernel, _tables.pop, key, None)
    return _tables[key] or own


_tables: dict[int, Callable[[Any], Any] | None] = {}
