"""A function of squared distance, traced once so that the engine can sum it over pairs."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from manifold.data import Array
from manifold.engine.expression import Expression, differentiate, evaluate, lift, ordered
from manifold.errors import NumericalError, PluginError
from manifold.runtime.notices import notice

_TABLE_OFFSET = 1e-6
_TABLE_STEP = 1 / 400
_TABLE_LENGTH = 18_500  # reaches a squared distance of 1e14


@dataclass(frozen=True)
class Program:
    """Straight-line code without its numbers, so that other parameter values reuse the compiled loop.

    A step is an operation, the positions of its operands, and a variable's name or a place in the numbers.
    """

    steps: tuple[tuple[str, tuple[int, ...], Any], ...]
    outputs: tuple[int, ...]


class Term:
    """`function(s)`, or `function(s, tau)` if `timed`, followed by `columns` further values of each pair.

    s and tau are the squared distances in space and in time. The function may use arithmetic, `**`,
    comparisons inside `np.where`, and NumPy's exp, log, log1p, expm1, sqrt, square, tanh, abs, minimum,
    maximum and clip. Anything else that it reads, such as a parameter, counts as a number.
    """

    def __init__(self, function: Callable[..., Any], *, timed: bool = False, columns: int = 0) -> None:
        self.timed, self.columns = timed, columns
        self._names = ["s", *(["tau"] if timed else []), *(f"column{index}" for index in range(columns))]
        try:
            self._value = lift(function(*(Expression("variable", payload=name) for name in self._names)))
        except (TypeError, AttributeError) as error:
            name = getattr(function, "__qualname__", function)
            raise PluginError(
                f"{name} cannot be vectorised ({error}). Write it with arithmetic, np.exp, np.log, np.sqrt "
                "and np.where."
            ) from error
        self._slope = differentiate(self._value, "s")
        self._time_slope = differentiate(self._value, "tau")

    def __call__(self, *arguments: Any) -> Array:
        """The values, in float64 NumPy."""
        return evaluate(self._value, dict(zip(self._names, arguments, strict=True)))

    def derivative(self, *arguments: Any) -> Array:
        """The derivative by s, in float64 NumPy."""
        return evaluate(self._slope, dict(zip(self._names, arguments, strict=True)))

    def program(self, value: bool, slopes: bool) -> tuple[Program, list[float]]:
        """Code for the value and the derivatives by s and tau, with zero for what is not wanted."""
        roots = [self._value if value else lift(0)]
        roots += [self._slope, self._time_slope] if slopes else [lift(0), lift(0)]
        steps: dict[tuple[str, tuple[int, ...], Any], int] = {}
        positions: dict[int, int] = {}
        numbers: list[float] = []
        places: dict[float, int] = {}
        for node in ordered(*roots):
            operation, detail = node.operation, node.payload
            if operation == "constant" and detail in (0, 1, -1):
                operation = "literal"
            elif operation == "constant":
                if detail not in places:
                    places[detail] = len(numbers)
                    numbers.append(detail)
                detail = places[detail]
            elif operation == "table":
                detail = (len(numbers), len(detail))
                numbers.extend(node.payload)
            step = (operation, tuple(positions[id(operand)] for operand in node.operands), detail)
            positions[id(node)] = steps.setdefault(step, len(steps))
        return Program(tuple(steps), tuple(positions[id(root)] for root in roots)), numbers


def traceable(similarity: Callable[[Any], Any], owner: str) -> Callable[[Any], Any]:
    """The function itself if it can be traced, or else an interpolation of it that can."""
    try:
        Term(similarity)
    except PluginError as error:
        table = _tabulated(similarity, owner)  # first, as a plain mistake deserves its own message
        notice(
            f"The {owner} cannot be vectorised ({error.__cause__}), so it runs from a table, several times "
            "slower. Write it with arithmetic, np.exp, np.log, np.sqrt and np.where."
        )
        return table
    return similarity


def _tabulated(similarity: Callable[[float], float], owner: str) -> Callable[[Any], Any]:
    distances = _TABLE_OFFSET * np.expm1(_TABLE_STEP * np.arange(_TABLE_LENGTH))
    try:
        values = np.array([float(similarity(s)) for s in distances.tolist()])
    except Exception as error:
        raise PluginError(f"The {owner} fails on a plain number: {type(error).__name__}: {error}") from error
    if not (np.isfinite(values) & (values >= 0)).all():
        raise NumericalError(f"The {owner} is negative or not finite at some distances.")
    table = np.log(np.maximum(values, 1e-300))

    def interpolated(s: Any) -> Any:
        position = np.log(1 + s / _TABLE_OFFSET) / _TABLE_STEP
        if isinstance(position, Expression):
            return np.exp(Expression("table", position, payload=table))
        return np.exp(np.interp(position, np.arange(len(table)), table))

    return interpolated
