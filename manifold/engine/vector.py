"""Writing vector code for LLVM with Python's operators.

numba leaves vectorisation to LLVM's judgement, which one `np.exp` or one float64 literal in a kernel can
defeat. The two pair loops are therefore written here on explicit vectors, and handed to numba's own backend.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir

from manifold.engine.term import Program

LANES = 8
INT32, INT64 = ir.IntType(32), ir.IntType(64)
_FUSE = ("contract",)


class Value:
    """A scalar or a vector in the code being written. Python numbers take its type."""

    def __init__(self, code: ir.IRBuilder, raw: Any) -> None:
        self.code, self.raw = code, raw
        self.element = raw.type.element if isinstance(raw.type, ir.VectorType) else raw.type
        self.is_integer = isinstance(self.element, ir.IntType)

    def like(self, other: Any) -> Value:
        if isinstance(other, Value):
            return other
        is_vector = isinstance(self.raw.type, ir.VectorType)
        return Value(
            self.code, ir.Constant(self.raw.type, [other] * self.raw.type.count if is_vector else other)
        )

    def emit(self, instruction: str, *arguments: Any, **options: Any) -> Value:
        raws = [argument.raw if isinstance(argument, Value) else argument for argument in arguments]
        return Value(self.code, getattr(self.code, instruction)(*raws, **options))

    def _arithmetic(self, name: str, other: Any) -> Value:
        if self.is_integer:
            return self.emit(name, self, self.like(other))
        return self.emit(f"f{name}", self, self.like(other), flags=_FUSE)

    def __add__(self, other: Any) -> Value:
        return self._arithmetic("add", other)

    def __sub__(self, other: Any) -> Value:
        return self._arithmetic("sub", other)

    def __mul__(self, other: Any) -> Value:
        return self._arithmetic("mul", other)

    def __truediv__(self, other: Any) -> Value:
        return self._arithmetic("div", other)

    def compare(self, relation: str, other: Any) -> Value:
        return self.emit(
            "icmp_signed" if self.is_integer else "fcmp_ordered", relation, self, self.like(other)
        )

    def unless(self, condition: Value, other: Any) -> Value:
        """`other` where the condition holds, and this value elsewhere."""
        return self.emit("select", condition, self.like(other), self)

    def at_most(self, bound: Any) -> Value:
        return self.unless(self.compare(">", bound), bound)

    def at_least(self, bound: Any) -> Value:
        return self.unless(self.compare("<", bound), bound)

    def cast(self, instruction: str, element: Any) -> Value:
        is_vector = isinstance(self.raw.type, ir.VectorType)
        return self.emit(instruction, self, ir.VectorType(element, LANES) if is_vector else element)

    def lane(self, index: int) -> Value:
        return self.emit("extract_element", self, INT32(index))

    def shuffle(self, picks: Sequence[int], other: Value | None = None) -> Value:
        mask = ir.Constant(ir.VectorType(INT32, len(picks)), list(picks))
        return self.emit("shuffle_vector", self, other or self, mask)

    def spread(self) -> Value:
        """This scalar in every lane."""
        return pack([self]).shuffle([0] * LANES)

    def total(self) -> Value:
        """The sum of the lanes."""
        vector, width = self, LANES
        while (width := width // 2) > 0:
            vector = vector.shuffle(range(width)) + vector.shuffle(range(width, 2 * width))
        return vector.lane(0)

    def __getitem__(self, index: Value | int) -> Value:
        return self.emit("load", self._address(index))

    def __setitem__(self, index: Value | int, value: Value) -> None:
        self.code.store(value.raw, self._address(index))

    def vector_at(self, index: Value, width: int = LANES) -> Value:
        pointer = self.code.bitcast(
            self._address(index), ir.VectorType(self.raw.type.pointee, width).as_pointer()
        )
        return self.emit("load", pointer, align=4)

    def _address(self, index: Value | int) -> Any:
        return self.code.gep(
            self.raw, [index.raw if isinstance(index, Value) else INT64(index)], inbounds=True
        )


def pack(scalars: Sequence[Value]) -> Value:
    vector = Value(
        scalars[0].code, ir.Constant(ir.VectorType(scalars[0].raw.type, len(scalars)), ir.Undefined)
    )
    for index, scalar in enumerate(scalars):
        vector = vector.emit("insert_element", vector, scalar, INT32(index))
    return vector


def loop(
    start: Value,
    stop: Value,
    step: int,
    carried: list[Value],
    body: Callable[[Value, list[Value]], list[Value]],
) -> list[Value]:
    """`for index in range(start, stop, step): carried = body(index, carried)`, returning `carried`."""
    code = start.code
    before, inside, after = code.block, code.append_basic_block(), code.append_basic_block()
    code.cbranch(start.compare("<", stop).raw, inside, after)
    code.position_at_end(inside)
    initial = [start, *carried]
    current = [Value(code, code.phi(value.raw.type)) for value in initial]
    following = [*body(current[0], current[1:])]
    following.insert(0, current[0] + step)
    last = code.block
    code.cbranch(following[0].compare("<", stop).raw, inside, after)
    code.position_at_end(after)
    final = [Value(code, code.phi(value.raw.type)) for value in initial]
    for merges in (current, final):
        for merge, first, later in zip(merges, initial, following, strict=True):
            merge.raw.add_incoming(first.raw, before)
            merge.raw.add_incoming(later.raw, last)
    return final[1:]


def _layout(x: Value) -> tuple[Any, int, int]:
    """The integer type of the same width, the bits of the mantissa, and the exponent's bias."""
    return (INT32, 23, 127) if isinstance(x.element, ir.FloatType) else (INT64, 52, 1023)


def _polynomial(x: Value, coefficients: list[float]) -> Value:
    result = x.like(coefficients[-1])
    for coefficient in reversed(coefficients[:-1]):
        result = result * x + coefficient
    return result


def _exp(x: Value) -> Value:
    """2ⁿ exp(r) with |r| ≤ ½ ln 2. The extreme values of n have the bit patterns of 0 and infinity."""
    integer, mantissa, bias = _layout(x)
    x = x.at_least(-bias * math.log(2)).at_most((bias + 1) * math.log(2))
    rounder = 1.5 * 2**mantissa + bias  # adding it leaves n + bias in the lowest bits
    shifted = x * (1 / math.log(2)) + rounder
    remainder = (shifted - rounder) * -math.log(2) + x
    bits = shifted.cast("bitcast", integer)
    scale = bits.emit("shl", bits, bits.like(mantissa)).cast("bitcast", x.element)
    terms = 6 if integer is INT32 else 13
    return _polynomial(remainder, [1 / math.factorial(power) for power in range(terms)]) * scale


def _log(x: Value) -> Value:
    """n ln 2 + 2 artanh((m − 1) / (m + 1)), where x = 2ⁿ m and m lies within a factor √2 of 1."""
    integer, mantissa, bias = _layout(x)
    bits = x.cast("bitcast", integer)
    exponent = bits.emit("ashr", bits - int((bias - 1 + math.sqrt(2) - 1) * 2**mantissa), bits.like(mantissa))
    m = (bits - exponent.emit("shl", exponent, bits.like(mantissa))).cast("bitcast", x.element)
    z = (m - 1.0) / (m + 1.0)
    series = _polynomial(z * z, [2 / (2 * power + 1) for power in range(4 if integer is INT32 else 10)])
    result = exponent.cast("trunc", INT32).cast("sitofp", x.element) * math.log(2) + z * series
    result = x.unless(x.compare("<", math.inf), result)
    return result.unless(x.compare("==", 0.0), -math.inf).unless(x.compare("<", 0.0), math.nan)


def _sqrt(x: Value) -> Value:
    module, kind = x.code.module, x.raw.type
    name = f"llvm.sqrt.v{LANES}{x.element.intrinsic_name}"
    return x.emit(
        "call", module.globals.get(name) or ir.Function(module, ir.FunctionType(kind, [kind]), name), [x.raw]
    )


def _look_up(position: Value, numbers: Value, start: int, length: int) -> Value:
    inside = position.like(0.0).unless(position.compare(">", 0.0), position).at_most(length - 2.0)
    index = inside.cast("fptosi", INT32)
    below, above = (
        pack([numbers[index.lane(lane) + (start + side)] for lane in range(LANES)]) for side in (0, 1)
    )
    return (above - below) * (inside - index.cast("sitofp", position.element)) + below + position * 0.0


_OPERATIONS: dict[str, Callable[..., Value]] = {
    "add": Value.__add__,
    "multiply": Value.__mul__,
    "negative": lambda x: x.emit("fneg", x),
    "reciprocal": lambda x: x.like(1.0) / x,
    "sqrt": _sqrt,
    "exp": _exp,
    "log": _log,
    "less": lambda x, y: x.compare("<", y),
    "less_equal": lambda x, y: x.compare("<=", y),
    "where": lambda condition, chosen, otherwise: otherwise.unless(condition, chosen),
}


def inline(program: Program, numbers: Value) -> Callable[[dict[str, Value]], list[Value | None]]:
    """Load the program's constants here, and return a function that writes its code. None stands for 0."""
    constants = {place: numbers[place].spread() for name, _, place in program.steps if name == "constant"}

    def write(variables: dict[str, Value]) -> list[Value | None]:
        values: list[Value] = []
        for operation, operands, detail in program.steps:
            if operation == "variable":
                values.append(variables[detail])
            elif operation == "literal":
                values.append(variables["s"].like(detail))
            elif operation == "constant":
                values.append(constants[detail])
            elif operation == "table":
                values.append(_look_up(values[operands[0]], numbers, *detail))
            else:
                values.append(_OPERATIONS[operation](*(values[position] for position in operands)))
        return [None if program.steps[out] == ("literal", (), 0) else values[out] for out in program.outputs]

    return write
