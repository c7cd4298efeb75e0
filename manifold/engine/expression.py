"""Formulas as values.

Calling a kernel with an `Expression` in place of a number records what it computes. The record can be
differentiated, evaluated with NumPy, or turned into vector instructions.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from numbers import Real
from typing import Any

import numpy as np


class Expression:
    """An operation and its operands. `payload` is a variable's name, a constant's value, or a table."""

    def __init__(self, operation: str, *operands: Expression, payload: Any = None) -> None:
        self.operation, self.operands, self.payload = operation, operands, payload

    def is_constant(self, value: float) -> bool:
        return self.operation == "constant" and self.payload == value

    def __add__(self, other: Any) -> Expression:
        other = lift(other)
        if self.is_constant(0) or other.is_constant(0):
            return other if self.is_constant(0) else self
        return _apply("add", self, other)

    def __mul__(self, other: Any) -> Expression:
        other = lift(other)
        for factor, rest in ((self, other), (other, self)):
            if factor.is_constant(0):
                return factor
            if factor.is_constant(1):
                return rest
            if factor.is_constant(-1):
                return -rest
            if factor.operation == "negative":
                return -(factor.operands[0] * rest)
        return _apply("multiply", self, other)

    def __neg__(self) -> Expression:
        return self.operands[0] if self.operation == "negative" else _apply("negative", self)

    def __pow__(self, exponent: Any) -> Expression:
        exponent = lift(exponent)
        power = exponent.payload
        if exponent.operation != "constant" or abs(power) > 8 or 2 * power != round(2 * power):
            return exp(exponent * log(self))
        if power < 0:
            return reciprocal(self**-power)
        product = sqrt(self) if power % 1 else lift(1)
        for _ in range(int(power)):
            product = product * self
        return product

    def __sub__(self, other: Any) -> Expression:
        return self + -lift(other)

    def __truediv__(self, other: Any) -> Expression:
        return self * reciprocal(lift(other))

    def __rsub__(self, other: Any) -> Expression:
        return lift(other) - self

    def __rtruediv__(self, other: Any) -> Expression:
        return lift(other) / self

    def __rpow__(self, base: Any) -> Expression:
        return lift(base) ** self

    def __abs__(self) -> Expression:
        return where(self < 0, -self, self)

    def __lt__(self, other: Any) -> Expression:
        return Expression("less", self, lift(other))

    def __le__(self, other: Any) -> Expression:
        return Expression("less_equal", self, lift(other))

    def __gt__(self, other: Any) -> Expression:
        return lift(other) < self

    def __ge__(self, other: Any) -> Expression:
        return lift(other) <= self

    def __eq__(self, other: object) -> bool:
        raise TypeError("a distance cannot be tested for equality; use np.where with < or >")

    def __bool__(self) -> bool:
        raise TypeError("`if` cannot depend on a distance; use np.where")

    __radd__ = __add__
    __rmul__ = __mul__
    __hash__ = object.__hash__

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Expression:
        if ufunc.__name__ not in _UFUNCS or method != "__call__" or options:
            raise TypeError(f"np.{ufunc.__name__} has no vector form")
        return _UFUNCS[ufunc.__name__](*map(lift, inputs))

    def __array_function__(self, function: Any, types: Any, inputs: Any, options: Any) -> Expression:
        if function is np.where:
            return where(*map(lift, inputs))
        if function is np.clip and len(inputs) == 3:
            return _UFUNCS["minimum"](_UFUNCS["maximum"](self, lift(inputs[1])), lift(inputs[2]))
        raise TypeError(f"np.{function.__name__} has no vector form")


def lift(value: Any) -> Expression:
    if isinstance(value, Expression):
        return value
    if not isinstance(value, Real):
        raise TypeError(f"a {type(value).__name__} cannot be part of a formula")
    return Expression("constant", payload=float(value))


def _apply(operation: str, *operands: Expression) -> Expression:
    if all(operand.operation == "constant" for operand in operands):
        with np.errstate(all="ignore"):
            return lift(getattr(np, operation)(*(operand.payload for operand in operands)))
    return Expression(operation, *operands)


def reciprocal(x: Expression) -> Expression:
    if x.operation == "exp":
        return exp(-x.operands[0])
    return x.operands[0] if x.operation == "reciprocal" else _apply("reciprocal", x)


def sqrt(x: Expression) -> Expression:
    return _apply("sqrt", x)


def exp(x: Expression) -> Expression:
    return _apply("exp", x)


def log(x: Expression) -> Expression:
    """Cancels against exp, so that the logarithm of a kernel stays exact where the kernel underflows."""
    if x.operation == "exp":
        return x.operands[0]
    if x.operation in ("reciprocal", "sqrt"):
        return log(x.operands[0]) * (0.5 if x.operation == "sqrt" else -1)
    if x.operation == "multiply" and any(map(_is_positive, x.operands)):
        return log(x.operands[0]) + log(x.operands[1])
    return _apply("log", x)


def _is_positive(x: Expression) -> bool:
    if x.operation in ("multiply", "reciprocal"):
        return all(map(_is_positive, x.operands))
    return x.operation in ("exp", "sqrt") or (x.operation == "constant" and x.payload > 0)


def where(condition: Expression, chosen: Expression, otherwise: Expression) -> Expression:
    if condition.operation not in ("less", "less_equal"):
        raise TypeError("the condition of np.where must be one comparison")
    if chosen.is_constant(0) and otherwise.is_constant(0):
        return chosen
    return Expression("where", condition, chosen, otherwise)


_UFUNCS: dict[str, Callable[..., Expression]] = {
    "add": Expression.__add__,
    "subtract": Expression.__sub__,
    "multiply": Expression.__mul__,
    "divide": Expression.__truediv__,
    "power": Expression.__pow__,
    "negative": Expression.__neg__,
    "absolute": Expression.__abs__,
    "less": Expression.__lt__,
    "less_equal": Expression.__le__,
    "greater": Expression.__gt__,
    "greater_equal": Expression.__ge__,
    "reciprocal": reciprocal,
    "sqrt": sqrt,
    "exp": exp,
    "log": log,
    "square": lambda x: x * x,
    "log1p": lambda x: log(1 + x),
    "expm1": lambda x: exp(x) - 1,
    "tanh": lambda x: 1 - 2 / (exp(2 * where(x < 20, x, lift(20))) + 1),
    "minimum": lambda x, y: where(y < x, y, x),
    "maximum": lambda x, y: where(x < y, y, x),
}


def ordered(*roots: Expression) -> Iterator[Expression]:
    """Every node once, operands first."""
    seen: set[int] = set()

    def visit(node: Expression) -> Iterator[Expression]:
        if id(node) not in seen:
            seen.add(id(node))
            for operand in node.operands:
                yield from visit(operand)
            yield node

    for root in roots:
        yield from visit(root)


def differentiate(root: Expression, variable: str) -> Expression:
    slopes: dict[int, Expression] = {}
    for node in ordered(root):
        slopes[id(node)] = _slope(node, variable, [slopes[id(operand)] for operand in node.operands])
    return slopes[id(root)]


def _slope(node: Expression, variable: str, inner: list[Expression]) -> Expression:
    match node.operation:
        case "variable":
            return lift(node.payload == variable)
        case "add":
            return inner[0] + inner[1]
        case "multiply":
            return inner[0] * node.operands[1] + node.operands[0] * inner[1]
        case "negative":
            return -inner[0]
        case "reciprocal":
            return -(node * node) * inner[0]
        case "sqrt":
            return 0.5 * reciprocal(node) * inner[0]
        case "exp":
            return node * inner[0]
        case "log":
            return reciprocal(node.operands[0]) * inner[0]
        case "where":
            return where(node.operands[0], inner[1], inner[2])
        case "table":
            return Expression("table", *node.operands, payload=np.gradient(node.payload)) * inner[0]
    return lift(0)


def evaluate(root: Expression, variables: dict[str, Any]) -> Any:
    """The value in float64 NumPy."""
    values: dict[int, Any] = {}
    with np.errstate(all="ignore"):
        for node in ordered(root):
            operands = [values[id(operand)] for operand in node.operands]
            if node.operation == "variable":
                values[id(node)] = np.asarray(variables[node.payload], dtype=np.float64)
            elif node.operation == "constant":
                values[id(node)] = node.payload
            elif node.operation == "table":
                values[id(node)] = np.interp(operands[0], np.arange(len(node.payload)), node.payload)
            else:
                values[id(node)] = getattr(np, node.operation)(*operands)
    shape = np.broadcast_shapes(*(np.shape(value) for value in variables.values()))
    return values[id(root)] + np.zeros(shape)
