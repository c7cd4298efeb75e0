"""Guessing the code page of text that is not UTF-8.

charset-normalizer needs sentences, and takes a few Russian or Chinese names for Korean. So each common code page
gets the log-likelihood of the words that it gives, under a rough model of its script, and the library decides
only where none fits or where it has enough text to know the language.
"""

import math
import re
from collections.abc import Callable
from functools import partial

_RUSSIAN = "оаеинрвтслкмдпуябгыьзчйхжшюцфщэёіїєъґў"
_GREEK = "αοιετνρσκηπμλυςίάόέγδωήύχθφώβξζψϊϋ"
_HEBREW = "יוהלארתמבשנעםדקחפסכגןטצזךףץ"
_ARABIC = "اليمونرتبةعدسفهكقأحجشطصىخإضزثذغئءظؤآ"
"""By falling frequency."""
_HANGUL = frozenset(
    "이다의는에하고가을지기사로서한리자대시도수인정아전나어부구상일성주원제동스장보해경국소공화조신유우문관용마개"
    "연적과세비여학중진위선라교영미물회방산무식재생명치계강호분안용오현민김박최윤임천광울남북포청양군역품번름값"
)
_IMPOSSIBLE = -20.0
_WORST_FIT = -5.2
"""Per byte. Bytes drawn at random from the upper half have −4.85."""


def code_page(raw: bytes) -> str | None:
    from charset_normalizer import from_bytes

    unusual = b"\n".join([line for line in raw.splitlines() if not line.isascii()][:300])
    # A few accents fit dozens of code pages equally well, and then the commonest is the best bet.
    apart = re.search(rb"[\x80-\xff]{2}", unusual) and not re.search(
        rb"[A-Za-z][\x80-\xff]|[\x80-\xff][A-Za-z]", unusual
    )
    accents_only = not apart and re.search(rb"[\x80-\xff]{4}", unusual) is None
    size = len(re.findall(rb"[\x80-\xff]", unusual))
    fits = {encoding: _fit(unusual, encoding) for encoding in _SCRIPTS}
    best = max(fits, key=fits.__getitem__)
    matches = list(from_bytes(unusual))
    known = [match.encoding for match in matches[:1] if size > 200 and match.coherence > 0.5]
    likely = [best] * (fits[best] > _WORST_FIT * size)
    for encoding in ["cp1252"] * accents_only + known + likely + [match.encoding for match in matches]:
        try:
            raw.decode(encoding)
        except UnicodeError:
            continue
        return encoding
    return None


def _fit(sample: bytes, encoding: str) -> float:
    prior, score = _SCRIPTS[encoding]
    try:
        text = sample.decode(encoding)
    except UnicodeError:
        return -math.inf
    # A pair of bytes may swallow an ASCII one, which the other code pages get for nothing.
    swallowed = len(re.findall(rb"[\x00-\x7f]", sample)) - len(re.findall(r"[\x00-\x7f]", text))
    return prior + 3 * swallowed + sum(map(score, re.findall(r"[^\x00-\x7f]+", text)))


def _alphabetic(letters: str, word: str) -> float:
    """Frequencies fall off geometrically, and capitals open a word or fill it."""
    ranks = [letters.find(letter) for letter in word.lower() if letter not in "№«»–—°\u00a0"]
    case = 0 if word == word.lower() or word.istitle() else -3 if word.isupper() else -2 * len(word)
    marks = -5 * (len(word) - len(ranks))
    return case + marks + sum(-2.2 - 0.11 * rank if rank >= 0 else _IMPOSSIBLE for rank in ranks)


def _ideographic(encoding: str, blocks: dict[tuple[int, int], float], word: str) -> float:
    """Each standard keeps its common characters in one block of codes."""
    codes = [int.from_bytes(letter.encode(encoding, "replace")) for letter in word]
    return sum(
        next((odds for (low, high), odds in blocks.items() if low <= code <= high), _IMPOSSIBLE)
        for code in codes
    )


def _chinese(word: str) -> float:
    return _ideographic(
        "gb2312", {(0xB0A1, 0xD7FE): -8.2, (0xD8A1, 0xF7FE): -12.5, (0xA1A1, 0xA3FE): -9}, word
    )


def _korean(word: str) -> float:
    return sum(
        -5.5
        if letter in _HANGUL
        else _ideographic("euc_kr", {(0xB0A1, 0xC8FE): -9.2, (0xA1A1, 0xA3FE): -9}, letter)
        for letter in word
    )


_SCRIPTS: dict[str, tuple[float, Callable[[str], float]]] = {
    "cp1251": (0, partial(_alphabetic, _RUSSIAN)),
    "gb18030": (0, _chinese),
    "cp949": (-1, _korean),
    "cp932": (
        -1,
        partial(
            _ideographic,
            "cp932",
            {(0x829F, 0x8396): -6, (0x889F, 0x9872): -8.5, (0x8140, 0x829A): -8, (0x989F, 0xEAA4): -12.5},
        ),
    ),
    "cp950": (
        -2,
        partial(_ideographic, "cp950", {(0xA440, 0xC67E): -8.6, (0xC940, 0xF9D5): -13, (0xA140, 0xA3BF): -9}),
    ),
    "cp1253": (-3, partial(_alphabetic, _GREEK)),
    "cp1255": (-3, partial(_alphabetic, _HEBREW)),
    "cp1256": (-3, partial(_alphabetic, _ARABIC)),
    "koi8_r": (-5, partial(_alphabetic, _RUSSIAN)),
    "cp866": (-5, partial(_alphabetic, _RUSSIAN)),
    "euc_jp": (
        -4,
        partial(_ideographic, "euc_jp", {(0xA4A1, 0xA5F6): -6, (0xB0A1, 0xCFD3): -8.5, (0xA1A1, 0xA3FE): -8}),
    ),
}
"""For each code page, the log of how common it is, and the log-likelihood of a word."""
