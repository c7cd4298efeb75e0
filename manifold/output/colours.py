"""How a column of values becomes colours, the same in the picture and in the report."""

from dataclasses import dataclass

import numpy as np

from manifold.data import Array

ABSENT = "#c4c7cc"
_CLASS_COLOURS = [
    "#2f6db5", "#f08a24", "#2e9e4f", "#d6362f", "#8a5cc2", "#8c5a44", "#e56fb8", "#17b3c7",
    "#b5b51e", "#4d545c", "#8fb8ea", "#f7c46c", "#8fd37f", "#f59a94", "#c7aee8", "#14356e",
    "#9c1750", "#0b6157", "#c9a488", "#6b6b12", "#c724d9", "#52e0bd", "#a84a00", "#4a1d80",
    "#ead600", "#5b8491", "#6e0f0f", "#5c5cff", "#61c200", "#111111",
]  # fmt: skip
_RISING = ("#440154", "#414487", "#2a788e", "#22a884", "#7ad151", "#e8d51b")
# The middle is a grey dark enough to read as text on white, which the usual diverging scales are not.
_SIGNED = ("#0b2f9e", "#1f7ad1", "#8b9096", "#e8701f", "#b0081f")


@dataclass(frozen=True, eq=False)
class Classes:
    """Each row's position in `names` and `colours`."""

    title: str
    codes: Array
    names: list[str]
    colours: list[str]
    exact: Array | None = None
    """Each row's own class, if there were too many to give each a colour."""

    def rgb(self) -> Array:
        return _rgb(self.colours)[self.codes]


@dataclass(frozen=True, eq=False)
class Scale:
    """Numbers, coloured by evenly spaced `colours` from `low` to `high`. NaN is grey."""

    title: str
    values: Array
    low: float
    high: float
    colours: tuple[str, ...]

    def rgb(self, values: Array | None = None) -> Array:
        values = self.values if values is None else values
        stops = np.linspace(self.low, self.high, len(self.colours))
        mixed = np.column_stack([np.interp(values, stops, channel) for channel in _rgb(self.colours).T])
        return np.where(np.isnan(values)[:, None], _rgb([ABSENT]), mixed)


Colouring = Classes | Scale


def colouring_of(title: str, values: Array) -> Colouring:
    """Classes for text and for a few whole numbers, and otherwise a scale."""
    if values.dtype.kind in "iuf":
        known = values[np.isfinite(values)]
        if (known != np.round(known)).any() or len(np.unique(known)) > len(_CLASS_COLOURS):
            return scale_of(title, values)
    return _classes_of(title, values)


def scale_of(title: str, values: Array) -> Scale:
    """A rising scale, whose ends a few extreme values do not set."""
    known = values[np.isfinite(values)].astype(np.float64)
    low, high = np.quantile(known, [0.005, 0.995], method="nearest") if len(known) else (0.0, 1.0)
    if low == high:
        low, high = known.min(), known.max()
    return Scale(
        title, values.astype(np.float64), low, high if high > low else low + (abs(low) or 1), _RISING
    )


def time_scale(times: Array, title: str = "time") -> Scale:
    """Blue before zero and red after it. Several time axes show as the distance from zero."""
    sizes = np.linalg.norm(times, axis=1)
    reach = float(np.quantile(sizes, 0.995)) or 1.0
    if times.shape[1] > 1:
        return Scale(f"|{title}|", sizes, 0.0, reach, _SIGNED[2:])
    return Scale(title, times[:, 0], -reach, reach, _SIGNED)


def plain(count: int) -> Classes:
    return Classes("", np.zeros(count, np.intp), [], _CLASS_COLOURS[:1])


def named_classes(title: str, codes: Array, names: list[str]) -> Classes:
    """For classes that come numbered from 0, the largest first."""
    kept = len(_CLASS_COLOURS)
    if len(names) <= kept:
        return Classes(title, codes, names, _CLASS_COLOURS[: len(names)])
    listed, exact = [*names[:kept], f"({len(names) - kept:,} more)"], np.array(names, object)[codes]
    return Classes(title, np.minimum(codes, kept), listed, [*_CLASS_COLOURS, ABSENT], exact)


def _classes_of(title: str, values: Array) -> Classes:
    """The largest classes get a colour each, and the rest share grey."""
    values = values.astype(str) if values.dtype.kind == "O" else values
    levels, codes, sizes = np.unique(values, return_inverse=True, return_counts=True)
    names = [f"{level:.0f}" if isinstance(level, float) else str(level) for level in levels.tolist()]
    known = np.flatnonzero([name not in ("", "nan", "None", "<NA>") for name in names])
    kept = np.sort(known[np.argsort(-sizes[known], kind="stable")[: len(_CLASS_COLOURS)]])
    names, colours = [names[level] for level in kept], _CLASS_COLOURS[: len(kept)]
    if len(kept) < len(levels):
        names.append(f"({len(levels) - len(kept):,} more)" if len(kept) < len(known) else "(missing)")
        colours.append(ABSENT)
    positions = np.full(len(levels), len(kept))
    positions[kept] = np.arange(len(kept))
    return Classes(title, positions[codes], names, colours, values if len(kept) < len(known) else None)


def _rgb(colours: list[str] | tuple[str, ...]) -> Array:
    return np.array([list(bytes.fromhex(colour[1:])) for colour in colours]) / 255
