"""The two hot loops, specialised on a term, a number of dimensions and a precision.

For each target point i both write Σ_j f, Σ_j ∂f/∂s, and the gradient of the sum over ordered pairs,
4 Σ_j ∂f/∂s (x_i − x_j), with the like for time.

A `lifted` loop adds a number of the target's own to each s. It finds that number where it will write Σ_j f.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

from llvmlite import ir

from manifold.engine.routine import Routine
from manifold.engine.term import Program
from manifold.engine.vector import INT32, INT64, LANES, Value, inline, loop, pack

_BLOCK = 1024  # sources summed in single precision before the sum is widened


@dataclass(frozen=True)
class Shape:
    space: int
    time: int
    double: bool
    lifted: bool = False

    @property
    def width(self) -> int:
        return self.space + self.time

    @property
    def record(self) -> int:
        """A source is its coordinates, its weight, and a factor on each squared time difference."""
        return self.width + 1 + self.time

    @property
    def stride(self) -> int:
        """The edge loop fetches a point with one load, for which three columns are padded to four."""
        return 4 if self.width == 3 else self.width

    @property
    def real(self) -> ir.Type:
        return ir.DoubleType() if self.double else ir.FloatType()


def _interact(
    term: Callable[[dict[str, Value]], list[Value | None]],
    shape: Shape,
    offsets: list[Value],
    sums: list[Value],
    adjust: Callable[[Value], Value],
    stretch: list[Value] | None = None,
    columns: list[Value] | None = None,
    lift: Value | None = None,
) -> list[Value]:
    """Add one vector of pairs to the sums: value, slope, and a force along each axis."""
    in_space, in_time = offsets[: shape.space], offsets[shape.space :]
    stretched = [a * b for a, b in zip(stretch, in_time, strict=True)] if stretch else in_time
    # The floor keeps terms such as √s differentiable where two points coincide.
    s, tau = offsets[0].like(1e-100 if shape.double else 1e-18), offsets[0].like(-0.0)
    if lift is not None:
        s = lift + s
    for offset in in_space:
        s = offset * offset + s
    for offset, scaled in zip(in_time, stretched, strict=True):
        tau = offset * scaled + tau
    variables = {"s": s, "tau": tau} | {f"column{index}": item for index, item in enumerate(columns or [])}
    outputs = term(variables)
    adjusted = {id(output): adjust(output) for output in outputs if output is not None}
    value, slope, time_slope = (adjusted.get(id(output)) for output in outputs)
    terms = [value, slope]
    terms += [slope and slope * offset for offset in in_space]
    terms += [time_slope and time_slope * offset for offset in stretched]
    return [total if added is None else added + total for total, added in zip(sums, terms, strict=True)]


def _store(
    shape: Shape, row: Value, sums: list[Value], values: Value, slopes: Value, gradient: Value
) -> None:
    values[row], slopes[row] = sums[:2]
    for axis, force in enumerate(sums[2:]):
        gradient[row * shape.width + axis] = force * 4.0


@cache
def pair_loop(program: Program, shape: Shape) -> Routine:
    """Sum over a list of sources for the targets `first` to `last`, eight targets at a time.

    Targets and sources are rows of `records`. The first `own` sources may be targets too, and no point is
    paired with itself. The results for record i go to row `rows[i]`.
    """

    def write(
        records: Value, sources: Value, own: Value, count: Value, first: Value, last: Value,
        rows: Value, numbers: Value, values: Value, slopes: Value, gradient: Value,
    ) -> None:  # fmt: skip
        term = inline(program, numbers)

        def eight_targets(start: Value, _: list[Value]) -> list[Value]:
            # Lanes past the end repeat the last target, and so store the same result again.
            targets = [(start + lane).at_most(last - 1) for lane in range(LANES)]
            point = [pack([records[i * shape.record + axis] for i in targets]) for axis in range(shape.width)]
            identity = pack([target.cast("trunc", INT32) for target in targets])
            zeros = [point[0].like(0.0)] * (2 + shape.width)
            lift = pack([values[rows[i].cast("zext", INT64)] for i in targets]) if shape.lifted else None

            def add(position: Value, sums: list[Value], may_be_self: bool = False) -> list[Value]:
                source = sources[position]
                base = source.cast("zext", INT64) * shape.record
                fields = [records[base + field].spread() for field in range(shape.record)]

                def weigh(x: Value) -> Value:
                    x = x * fields[shape.width]
                    return x.unless(identity.compare("==", source.spread()), 0.0) if may_be_self else x

                offsets = [mine - theirs for mine, theirs in zip(point, fields, strict=False)]
                return _interact(term, shape, offsets, sums, weigh, fields[shape.width + 1 :], lift=lift)

            def widened(sums: list[Value]) -> list[Value]:
                return [total.cast("fpext", ir.DoubleType()) for total in sums]

            def add_block(begin: Value, totals: list[Value]) -> list[Value]:
                sums = loop(begin, (begin + _BLOCK).at_most(count), 1, zeros, add)
                return [total + part for total, part in zip(totals, widened(sums), strict=True)]

            near = loop(own.like(0), own, 1, zeros, lambda position, sums: add(position, sums, True))
            totals = [
                total.cast("fptrunc", shape.real)
                for total in loop(own, count, _BLOCK, widened(near), add_block)
            ]
            for lane, target in enumerate(targets):
                row = rows[target].cast("zext", INT64)
                _store(shape, row, [total.lane(lane) for total in totals], values, slopes, gradient)
            return []

        loop(first, last, LANES, [], eight_targets)

    real, index = shape.real.as_pointer(), INT32.as_pointer()
    return Routine([real, index, INT64, INT64, INT64, INT64, index, real, real, real, real], write)


def _gather(points: Value, indices: list[Value], shape: Shape) -> list[Value]:
    """The coordinates of eight points, as one vector per axis."""
    starts = [index.cast("zext", INT64) * shape.stride for index in indices]
    axes: list[Value] = []
    while (left := shape.stride - len(axes)) > 1:
        size = 4 if left >= 4 else 2
        axes += _transposed([points.vector_at(start + len(axes), size) for start in starts], size)
    if left:
        axes.append(pack([points[start + len(axes)] for start in starts]))
    return axes[: shape.width]


def _transposed(pieces: list[Value], size: int) -> list[Value]:
    while len(pieces) > 1:
        joined = range(2 * pieces[0].raw.type.count)
        pieces = [left.shuffle(joined, right) for left, right in zip(pieces[::2], pieces[1::2], strict=True)]
    return [pieces[0].shuffle(range(axis, LANES * size, size)) for axis in range(size)]


@cache
def edge_loop(program: Program, shape: Shape, column_count: int) -> Routine:
    """Sum over the stored entries of the CSR rows `first` to `last`, eight entries at a time."""

    def write(
        first: Value, last: Value, points: Value, starts: Value, indices: Value, numbers: Value,
        values: Value, slopes: Value, gradient: Value, *columns: Value,
    ) -> None:  # fmt: skip
        term = inline(program, numbers)

        def one_row(row: Value, _: list[Value]) -> list[Value]:
            point = [points[row * shape.stride + axis].spread() for axis in range(shape.width)]
            begin, end = starts[row], starts[row + 1]
            lift = values[row].spread() if shape.lifted else None
            tail = end - (end - begin).emit("and_", end - begin, end.like(LANES - 1))

            def offsets_to(entries: list[Value]) -> list[Value]:
                others = _gather(points, [indices[entry] for entry in entries], shape)
                return [mine - theirs for mine, theirs in zip(point, others, strict=True)]

            def add_full(entry: Value, sums: list[Value]) -> list[Value]:
                offsets = offsets_to([entry + lane for lane in range(LANES)])
                loaded = [column.vector_at(entry) for column in columns]
                return _interact(term, shape, offsets, sums, lambda x: x, columns=loaded, lift=lift)

            def add_tail(entry: Value, sums: list[Value]) -> list[Value]:
                entries = [(entry + lane).at_most(end - 1) for lane in range(LANES)]
                left = (end - entry).cast("trunc", INT32)
                beyond = pack([left.like(lane) for lane in range(LANES)]).compare(">=", left.spread())
                loaded = [pack([column[entry] for entry in entries]) for column in columns]
                offsets = offsets_to(entries)
                return _interact(
                    term, shape, offsets, sums, lambda x: x.unless(beyond, 0.0), columns=loaded, lift=lift
                )

            sums = loop(begin, tail, LANES, [point[0].like(0.0)] * (2 + shape.width), add_full)
            sums = loop(tail, end, LANES, sums, add_tail)
            _store(shape, row, [total.total() for total in sums], values, slopes, gradient)
            return []

        loop(first, last, 1, [], one_row)

    real = shape.real.as_pointer()
    signature = [INT64, INT64, real, INT64.as_pointer(), INT32.as_pointer(), real, real, real, real]
    return Routine(signature + [real] * column_count, write)
