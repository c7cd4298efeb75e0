"""Matrix Market. SciPy ends a number at the first character that it does not know, so lines are checked first."""

import io
import re
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from manifold import DataError, require_memory
from manifold_readers.arrays import ArrayReader
from manifold_readers.opening import FEWER, contents, reading

_HEAD = re.compile(rb"(\s*%.*\n)((?:[ \t]*(?:%.*)?\n)*)(.*\n)")
_REAL = r"-?(?:(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|(?i:nan|inf|infinity))"
_FORTRAN = re.compile(r"(?<=[0-9.])[dDqQ]")
_BARE_EXPONENT = re.compile(r"(\.[0-9]*)([-+][0-9]{3})$")
"""Fortran leaves out the letter before an exponent of three digits."""


class MatrixMarket(ArrayReader):
    """A sparse or dense matrix in Matrix Market form, gzipped or not."""

    def stored(self) -> tuple[Any, str]:
        from scipy.io import mminfo, mmread

        origin = str(self.path)
        text = contents(self.path).removeprefix(b"\xef\xbb\xbf").replace(b"\r\n", b"\n") + b"\n"
        with reading(self.path, "in Matrix Market form"):
            head = _HEAD.match(text)
            if b"\0" in text or head is None:
                raise ValueError("it holds zero bytes" if head else "it has no banner")
            # Writers such as R's put 1e+05 in a matrix of integers.
            banner = re.sub(rb"(?i)(unsigned-)?integer", b"real", head[1].lstrip())
            first, indices = head[0].count(b"\n"), 2 * (b"coordinate" in banner.lower())
            opening = banner + _respelled(head[3], 2 + bool(indices), 0, first, origin)
            rows, columns, entries, _, field, _ = mminfo(io.BytesIO(opening))
            require_memory(32 * (entries + rows + columns), f"Reading {self.path}", FEWER)
            body, values = text[head.end() :], {"pattern": 0, "complex": 2}.get(field, 1)
            if not _is_plain(body, indices, values):
                body = _respelled(body, indices, values, first + 1, origin)
            return mmread(io.BytesIO(opening + body)), origin


def _is_plain(body: bytes, indices: int, values: int) -> bool:
    line = r"[ \t]+".join(["[0-9]+"] * indices + [_REAL] * values)
    whole = pa.array([body], pa.large_binary())
    return bool(pc.match_substring_regex(whole, rf"^(?:[ \t]*{line}[ \t]*\n)*\n*$")[0].as_py())


def _respelled(body: bytes, indices: int, values: int, first_line: int, origin: str) -> bytes:
    lines, real = [], re.compile(_REAL)
    for line, text in enumerate(body.decode(errors="replace").split("\n"), first_line):
        if not (words := text.partition("%")[0].split()):
            continue
        if len(words) != indices + values:
            raise DataError(
                f"{origin}, line {line} ({text[:40]!r}) has {len(words)} entries, and the file's first line calls "
                f"for {indices + values}. Correct one of them."
            )
        for at, word in enumerate(words):
            number = _BARE_EXPONENT.sub(r"\1e\2", _FORTRAN.sub("e", word.removeprefix("+")))
            if not real.fullmatch(number) or (at < indices and not float(number).is_integer()):
                what = "whole number" if at < indices else "number"
                raise DataError(f"{origin}, line {line}: {word[:40]!r} is not a {what}. Correct it.")
            words[at] = str(int(float(number))) if at < indices else number
        lines.append(" ".join(words) + "\n")
    return "".join(lines).encode()
