"""Numbers as people and spreadsheets write them."""

import math
import re
from collections import Counter
from collections.abc import Iterable
from unicodedata import normalize

from beamrecon.readers.table.units import unit_named

_DASHES = str.maketrans("−–—‐’′″", "----''\"")
# Every pattern here matches a whole field, once `_clean` has trimmed it and made it lower case.
_BELOW = re.compile(r"(?:<=?|≤) ?(?P<bound>-?[\d.,]+)(?: ?db\w*)?")  # as in <-140 dBm
_WAYS_TO_SAY_NONE = (
    r"-*|\.|\?",  # a blank, dashes, a full stop or a question mark
    r"[+-]?(nan|inf|infinity|∞)",
    r"n[./]?a\.?|<na>|n/?d",  # not available, not detected
    r"null|none|nil|missing|invalid|unknown|unavailable",
    r"no ?(fix|data|signal|service)|not (detected|available|valid)",
    r"#(n/a|nv|[a-z/0]+[!?])",  # a spreadsheet's errors, such as #DIV/0!
    _BELOW.pattern,
)
_MISSING = re.compile("|".join(_WAYS_TO_SAY_NONE))
_PLAIN = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?")  # as in -67,5 or 1.2e-9
_GROUPED = re.compile(  # as in 1.234.567,8
    r"""[+-]? [1-9]\d{0,2}
    (?P<by>[.,\ ']) \d{3} ((?P=by) \d{3})*  # thousands, all set off by the same sign
    ((?!(?P=by)) (?P<mark>[.,]) \d+)?       # decimals, after another sign
    """,
    re.VERBOSE,
)
_ACCOUNTANTS_NEGATIVE = re.compile(r"^\((\d.*)\)$|^(\d.*)-$")  # (67.5) or 67.5-
_WITH_UNIT = re.compile(r"(.*\d) ?([^\W\d]+|°)")  # the number, then the unit
_PART = r"\d+(?:[.,]\d+)?"
# Degrees, minutes and seconds, as in 48°30'15".
_SEXAGESIMAL = re.compile(rf"(-?)({_PART}) ?°? ?(?:(?<=[° ])({_PART})' ?(?:({_PART})(?:\"|''))?)?")
_COMPLEX = re.compile(r"\(?[-+\d.e ]*\d ?[ij]\)?")  # as Python and MATLAB write one


def is_missing(text: str) -> bool:
    """Whether a field is blank, or says that it has no value."""
    return _MISSING.fullmatch(_clean(text)) is not None


def is_number(text: str) -> bool:
    """Whether a field holds a number, with or without a unit."""
    value = parse_number(text, unit=unit_after(text))
    return not math.isnan(value) if value is not None else parse_complex(text) is not None


def parse_bound(text: str, mark: str | None = None) -> float:
    """The −140 of a field such as '<-140', and NaN for any other field."""
    match = _BELOW.fullmatch(_clean(text))
    bound = parse_number(match["bound"], mark) if match else None
    return math.nan if bound is None else bound


def parse_complex(text: str) -> complex | None:
    """A complex number such as 1e-3-2e-3i, or None."""
    text = _clean(text)
    try:
        return (
            complex(text.replace(" ", "").replace("i", "j")) if _COMPLEX.fullmatch(text) else None
        )
    except ValueError:
        return None


def unit_after(text: str) -> str | None:
    """The unit that follows the number in a field, if any."""
    match = _WITH_UNIT.fullmatch(_clean(text))
    return unit_named(match[2]) if match else None


def parse_number(text: str, mark: str | None = None, unit: str | None = None) -> float | None:
    """A field's number: NaN if it is missing, None if the text is something else.

    The decimal `mark` settles whether 1,234 is over a thousand. The text may end in `unit`.

    >>> parse_number("−67,5 dBm", unit="dBm"), parse_number("1,234", "."), parse_number("6O")
    (-67.5, 1234.0, None)
    >>> parse_number("11°30'W", unit="deg")
    -11.5
    """
    text = _clean(text)
    if _MISSING.fullmatch(text):
        return math.nan
    if unit and (match := _WITH_UNIT.fullmatch(text)) and unit_named(match[2]) == unit:
        text = match[1]
    text = _ACCOUNTANTS_NEGATIVE.sub(r"-\1\2", text)
    plain, grouped = _PLAIN.fullmatch(text), _GROUPED.fullmatch(text)
    if grouped and (not plain or mark not in (None, grouped["by"])):
        return float(text.replace(grouped["by"], "").replace(",", "."))
    if plain:
        return float(text.replace(",", "."))
    return _parse_degrees(text) if unit == "deg" else None


def decimal_mark(texts: Iterable[str]) -> str | None:
    """The decimal mark of most of the fields that can be read in only one way."""
    marks: Counter[str] = Counter()
    for text in map(_clean, texts):
        if grouped := _GROUPED.fullmatch(text):
            marks.update(grouped["mark"] or "")
        elif _PLAIN.fullmatch(text):
            marks.update(mark for mark in ".," if mark in text)
    return max(marks, key=marks.__getitem__, default=None)


def _clean(text: str) -> str:
    if not text.isascii():
        text = normalize("NFKC", text.translate(_DASHES))
    return text.strip().lstrip("'").lower()


def _parse_degrees(text: str) -> float | None:
    """Degrees, perhaps with minutes, seconds and a hemisphere."""
    match = _SEXAGESIMAL.fullmatch(text.strip("nsew "))
    if not match:
        return None
    minus, *parts = match.groups("0")
    size = sum(float(part.replace(",", ".")) / 60**place for place, part in enumerate(parts))
    return -size if minus or {text[0], text[-1]} & {"s", "w"} else size
