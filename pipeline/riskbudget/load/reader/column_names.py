"""Which of a file's headers stands for one of our columns."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain

from riskbudget.load.reader.cells import CURRENCY
from riskbudget.load.reader.fields import CLOSING_FIELDS

_OTHER_NAMES_FOR_DATE = (
    "asof",
    "asofdate",
    "valuationdate",
    "reportdate",
    "positiondate",
    "holdingsdate",
    "businessdate",
    "dates",
    "datum",
)
"""Read as `date`, lest two dates' rows be added up as lots."""

_AMOUNTS = ("value", "exposure")
"""The columns that hold money, which a header such as "Exposure (%)" cannot be."""

_PERCENT_MARK = re.compile(
    r"\s*("
    r"\((in )?%\)"  # "Weight (%)", "Weight (in %)"
    r"|\[(in )?%\]"  # "Weight [%]"
    r"|(?<![\d\s])\s*(\bin )?%"  # "Weight %", but not the bond "UST 4.5%"
    r")$"
    r"|^%\s*",  # "% Weight"
    re.IGNORECASE,
)

_CURRENCY_MARK = re.compile(rf"\(\s*{CURRENCY}\s*\)")
"""As in "Value (USD)"."""

_NEITHER_LETTERS_NOR_DIGITS = re.compile(r"[\W_]+")


def has_percent_mark(header: str) -> bool:
    """Return whether the header says that its figures are in percent."""
    return "%" in header and bool(_PERCENT_MARK.search(header))


def without_percent_mark(header: str) -> str:
    """Return "Weight" for "Weight (%)"."""
    return _PERCENT_MARK.sub("", header)


def normalised(header: str) -> str:
    """Return "specificrisk" for "Specific Risk (%)" and "specific_risk" alike."""
    if header.isalnum():
        return header.casefold()
    without_units = _CURRENCY_MARK.sub("", without_percent_mark(header))
    return _NEITHER_LETTERS_NOR_DIGITS.sub("", without_units).casefold()


@dataclass(frozen=True)
class ColumnNames:
    """A file's `headers`. `mapped` is the option `columns`: our name to a header."""

    headers: list[str]
    mapped: Mapping[str, str]

    def candidates(self, column: str) -> list[int]:
        """Return the position of every header that could be our `column`."""
        if column in self.mapped:
            return self.headed(self.mapped[column])
        positions = [
            position
            for position in self._spelt_like(column)
            if self._is_free_for(column, self.headers[position])
        ]
        if column == "date" and not positions:
            return self._named_any_of(_OTHER_NAMES_FOR_DATE)
        if column == "price" and not positions:
            closes = (self._named_any_of((field,)) for field in CLOSING_FIELDS)
            return next(filter(None, closes), [])
        return positions

    def headed(self, wanted: str) -> list[int]:
        """Return where a header stands exactly as given, or else in any spelling."""
        exact = [
            position for position, header in enumerate(self.headers) if header == wanted
        ]
        return exact or self._spelt_like(wanted)

    def _is_free_for(self, column: str, header: str) -> bool:
        """Return whether a header that is spelt like our column may stand for it."""
        if header in self.mapped.values():
            return False
        return not (column in _AMOUNTS and has_percent_mark(header))

    def _spelt_like(self, name: str) -> list[int]:
        return self._named_any_of((normalised(name),))

    def _named_any_of(self, normalised_names: tuple[str, ...]) -> list[int]:
        by_name = _positions_by_name(tuple(self.headers))
        found = (by_name.get(name, []) for name in normalised_names)
        return sorted(chain.from_iterable(found))


@lru_cache(maxsize=2)
def _positions_by_name(headers: tuple[str, ...]) -> dict[str, list[int]]:
    """Return where each normalised header stands. A table's copies share the answer."""
    positions: dict[str, list[int]] = {}
    for position, header in enumerate(headers):
        positions.setdefault(normalised(header), []).append(position)
    return positions
