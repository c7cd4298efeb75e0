"""What counts as a number, a gap or a name in one cell."""

import re
from itertools import pairwise

MISSING = ("", "na", "n/a", "n.a.", "nan", "-nan", "null", "none", "?", "-", "--", ".", "#n/a", "<na>", "\\n")
"""In lower case. They mark a gap in a column of numbers; in a column of text only an empty cell does."""

_EXPONENT = r"(?:[eE][-+]?[0-9]+)?"
GROUPING = "[ '’\u00a0\u202f\u2009{mark}]"


def _number(decimal: str, thousands: str) -> str:
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:{GROUPING.format(mark=thousands)}[0-9]{{3}})+)"
    return rf"[-+−]?(?:(?:{whole}(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+){_EXPONENT}|(?i:inf|infinity))"


NUMBER = {".": _number(".", ","), ",": _number(",", ".")}
"""A pattern for each decimal mark. The other mark may group thousands."""
EITHER = f"(?:{NUMBER['.']}|{NUMBER[',']}|(?i:true|false))"

_ITEMS = r"(?:[-+−0-9.,;eE\s…]++|(?i:nan?|inf(?:inity)?|null|none|true|false)|np\.\w+\([^()]*\))"
_SEVERAL = rf"(?=[^\]}})]{{0,99}}?(?:[\w.][\s,;]++[-+−\w.]|\),))(?=[^\]}}]{{0,999}}?[0-9eE]){_ITEMS}++"
VECTOR = (
    rf"(?:(?:array|tensor)\()?\[(?:{_SEVERAL}|\s*\[{_SEVERAL}\](?:[\s,.]*\[{_ITEMS}++\])*\s*)\](?:(?:,\s+\w+=[^=()]+)*\))?"
    rf"|\{{{_SEVERAL}\}}|\((?=[^)]{{0,99}}?, |np\.){_SEVERAL}\)"
)
"""Two or more numbers in brackets, as JSON, Python, NumPy and Postgres write them. (1,234) is an amount."""

_vector = re.compile(VECTOR)
_either = re.compile(EITHER)
_ID = re.compile(
    r"|#|unnamed: ?\d+|\.\.\.1|(row|sample|cell|item|node)?[ ._]?(id|names?)|index|idx|level_0|row|no\.?|nr\.?"
    r"|sample|barcode|key|uuid|.*[ ._-]id"
)
_COUNTER = re.compile(r"|#|unnamed: ?\d+|\.\.\.1|index|idx|level_0|row|no\.?|nr\.?")
_LABEL = re.compile(r"labels?|class|target|species|category|group|cluster|type|cell[ ._]?type")
_SOURCE = re.compile(r"(source|src|from)([ ._]?(node)?[ ._]?(id)?)|(node|id|vertex)[ ._]?(1|a)")
_TARGET = re.compile(
    r"(target|dst|dest|destination|to)([ ._]?(node)?[ ._]?(id)?)|(node|id|vertex)[ ._]?(2|b)"
)
_WEIGHT = re.compile(r"weights?|w|value|count|strength|score|(dis)?similarity|distance")
_TIME = re.compile(r"time(stamp)?|date|year|day")
_SUMMARY = re.compile(r"((grand )?totals?|sum|mean|average|all):?")
_ONE_UNIT = (
    r"(?:[kmµμunpcdhgt]?(?:m|g|l|s|mol|hz|pa|w|wh|v|a|j|n|b|bar|cal|ev|rad|iu|u)|°\s?[cf]?|deg(?:rees)?\s?[cf]?|[ck%‰$€£¥]"
    r"|pp[mbt]|h|hrs?|hours?|min|sec|d|days?|y|yrs?|years?|in|ft|lbs?|oz|mi|mph|psi|rpm|bpm|mmhg|db|px|usd|eur|gbp"
    r"|pcs|counts?|units?|ha|t|a\.u\.)(?:\^?-?[123]|[²³])?"
)
_UNIT = re.compile(rf"[\[(][^\d()\[\]][^()\[\]]{{0,15}}[\])]|(?:1/)?{_ONE_UNIT}(?:[/·* ]{_ONE_UNIT})*")
_ROLES = {
    "unit": _UNIT,
    "id": _ID,
    "counter": _COUNTER,
    "label": _LABEL,
    "source": _SOURCE,
    "target": _TARGET,
    "weight": _WEIGHT,
    "time": _TIME,
    "summary": _SUMMARY,
}


def is_number(cell: str) -> bool:
    return _either.fullmatch(cell) is not None


def is_vector(cell: str) -> bool:
    return _vector.fullmatch(cell) is not None


def is_value(cell: str) -> bool:
    return is_number(cell) or is_vector(cell)


def is_word(cell: str) -> bool:
    return cell.lower() not in (*MISSING, "[]", "{}") and not is_value(cell)


def suggests(name: str, role: str) -> bool:
    """Whether a column or row of this name usually has this role."""
    return _ROLES[role].fullmatch(name.lower()) is not None


def is_scale(cells: list[str]) -> bool:
    """Whether these look like positions, years or wavelengths rather than measurements."""
    try:
        numbers = [float(cell.replace(",", ".")) for cell in cells]
    except ValueError:
        return False
    steps = [after - before for before, after in pairwise(numbers)]
    if not steps or not all(step > 0 for step in steps):
        return False
    return len(steps) >= 9 or (len(set(steps)) == 1 and (len(steps) > 1 or numbers in ([0, 1], [1, 2])))


def listed(names: list[str], most: int = 6) -> str:
    if len(names) <= most:
        return ", ".join(names)
    return f"{', '.join(names[: most - 2])}, ..., {names[-1]}"
