"""Tells a row of units, such as ",,USD,%", from a row of data."""

import re
from collections.abc import Iterable

from riskbudget.load.reader.cells import CURRENCY, MISSING

_WORDS = (
    r"%|pct|percent(age)?|bps?|basis|points?|pts|p\.?a\.?|annual(i[sz]ed)?"
    r"|k|m|mn|mm|mio\.?|bn|'?000s?|thousands?|millions?|billions?"
    r"|in|per|of|units?|einheit|currency|ccy|local|base|shares?|nominal|amount|nav"
    r"|index|level|price|ratio|fraction|decimal|number|text|code|id"
    r"|dollars?|euros?|pounds?|pence|francs?|yen|gbx|krw|twd|brl|mxn|czk|huf|ils|rub"
    r"|thb|try|idr|myr|php|aed|sar|qar|clp|cop|pen|ars|isk|ron|cnh|vnd|egp"
    r"|[-–—]+"  # No unit, or a rule under the header
    r"|[dmyjt]{2,4}([-/.]?[dmyjt]{2,4}){1,2}"  # A date's format: yyyy-mm-dd
    r"|\d{4}=100"  # An index's base
)

_UNIT = re.compile(rf"(?i)({_WORDS}|{CURRENCY}(k|m|mn|bn|'?000s?)?)")
_BETWEEN_WORDS = re.compile(r"[\s()\[\]:,]+|(?<=[A-Za-z]{3})/(?=[A-Za-z]{3})")

_PERCENT = re.compile(r"(?i)%|\bpct\b|\bpercent")
_SCALE = re.compile(
    r"(?i)(\b|[A-Z]{3})(k|m[nm]?|mio|bn|bps?|basis)\b|000|thousand|illion"
)

_LONGEST_UNIT = 40


def is_unit(cell: str) -> bool:
    """Return whether the cell is like "USD", "(in %)", "EUR m" or "index points"."""
    if len(cell) > _LONGEST_UNIT or cell.isdigit():
        return False
    words = [word for word in _BETWEEN_WORDS.split(cell) if word]
    return bool(words) and all(map(_UNIT.fullmatch, words))


def are_units(cells: Iterable[str]) -> bool:
    """Return whether some cells are units, and all the others are empty or N/A."""
    has_unit = False
    for cell in cells:
        if is_unit(cell):
            has_unit = True
        elif cell and cell.casefold() not in MISSING:
            return False
    return has_unit


def is_percent(unit: str) -> bool:
    """Return whether the unit is percent."""
    return bool(_PERCENT.search(unit))


def is_scaled(unit: str) -> bool:
    """Return whether the unit is a multiple, as thousands and basis points are."""
    return bool(_SCALE.search(unit))
