"""From a text file's bytes, in whatever encoding, to UTF-8 with plain line ends."""

import codecs
import io
import re
from itertools import islice

from manifold import DataError, SpecError, notice
from manifold_readers.code_pages import code_page

# UTF-32 comes first, because its little-endian mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_OTHER_FORMATS = {
    rb"PK\x03\x04": "a zip archive. Unpack it, or name it .xlsx or .npz if it is one",
    rb"\xd0\xcf\x11\xe0": "an old or encrypted Excel file. Save it as .xlsx or CSV",
    rb"PAR1[\x00-\x1f]": "a Parquet file. Set `data.format: parquet`",
    rb"\x93NUMPY": "a NumPy file. Set `data.format: npy`",
    rb"\x89HDF": "an HDF5 file. Set `data.format: h5ad` if it is AnnData",
    rb"MATLAB \d": "a MATLAB file. Set `data.format: mat`",
    rb"%%MatrixMarket": "a Matrix Market file. Set `data.format: mtx`",
    rb"\x80[\x02-\x05]": "a pickle, which is never loaded. Save it as CSV, Parquet or .npy",
    rb"BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd": "compressed, and not with gzip. Unpack it",
    rb"\s*<(\?xml|!DOCTYPE|!doctype|html)": "XML or HTML. Set `data.format` if it is graphml or gexf",
    rb"ARROW1\0|FEA1\0|\xff{4}": "an Arrow file. Set `data.format: arrow`",
}
_UNUSUAL = re.compile(r"\w{0,20}[^\x00-\x7f](?:\w|[^\x00-\x7f]){0,20}")
_PADDING = re.compile(rb'(?<!\0)\0{1,255}(?=[,;|\t\r\n"]|\Z)')  # a longer run is a block that a crash lost
_JSON = {rb'\s*(\[\s*[\[{]|\{\s*")': "JSON. Set `data.format: json`"}


def as_utf8(raw: bytes, origin: str, encoding: str | None, json: bool = False) -> bytes:
    for signature, what in (_OTHER_FORMATS if json else _OTHER_FORMATS | _JSON).items():
        if re.match(signature, raw):
            raise DataError(f"{origin} is no table of text but {what}.")
    encoding = encoding or _evident(raw)
    if encoding is not None or not raw.isascii():
        raw = _decoded(raw, origin, encoding).lstrip("\ufeff").encode(errors="replace")
    if b"\0" in raw:
        raw, padded = _PADDING.subn(b"", raw)
        if b"\0" in raw:
            raise DataError(
                f"{origin} is not text: it holds zero bytes. Set `data.format` or `data.encoding`."
            )
        notice(f"{origin}: zero bytes were taken for padding, and dropped, at the end of {padded:,} cells.")
    if b"\r" in raw:
        raw = raw.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if raw.startswith(b"```") and raw.rstrip().endswith(
        b"\n```"
    ):  # copied from Markdown; lines keep their numbers
        raw = raw.rstrip()[raw.index(b"\n") : -3]
    return raw.removesuffix(b"\x1a")


def _evident(raw: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if raw.startswith(mark):
            return encoding
    # In UTF-16, every digit and separator has a zero for its high byte.
    even, odd = raw[0:4096:2], raw[1:4096:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > len(high) / 3 > 10 * low.count(0):
            return encoding
    return None


def _decoded(raw: bytes, origin: str, encoding: str | None) -> str:
    try:
        return raw.decode(encoding or "utf-8")
    except LookupError:
        raise SpecError(f"{encoding!r} is no encoding. Try utf-8 or cp1252.", ("encoding",)) from None
    except UnicodeError as error:
        line = raw.count(b"\n", 0, getattr(error, "start", 0)) + 1
    lenient = raw.decode(errors="replace")
    mostly_utf8 = len(re.findall(r"[^\x00-\x7f]", lenient)) >= 2 * lenient.count("\ufffd")
    guess = None if encoding or mostly_utf8 or b"\0" in raw else code_page(raw)
    if guess is None:
        raise DataError(
            f"{origin}, line {line}: this is not {encoding or 'UTF-8'} text. Mend the line, or set `data.encoding`."
        )
    text = raw.decode(guess)
    notice(
        f"{origin} is not UTF-8, so it was read as {guess}, which gives {_examples(text)}. "
        "If that is wrong, set `data.encoding`."
    )
    return text


def _examples(text: str) -> str:
    """A word from each of the first lines that depend on the encoding, so past the header too."""
    found = (
        (at, _UNUSUAL.search(line)) for at, line in enumerate(io.StringIO(text), 1) if not line.isascii()
    )
    return ", ".join(f"{word and word[0]!r} in line {at}" for at, word in islice(found, 3))
