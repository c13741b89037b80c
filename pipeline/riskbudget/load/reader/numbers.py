"""Text to numbers, as accountants and spreadsheets of many countries write them."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np
import polars as pl

from riskbudget.domain.arrays import Mask, Vector
from riskbudget.load.reader.cells import CURRENCY, MISSING

UNREADABLE = np.inf
"""Stands for a cell that is neither a number nor missing. NaN is a missing one."""

_EXPONENT = r"(?:[eE][-+]?\d+)?"

_ALREADY_BARE = rf"^-?[.,]?\d[\d.,]*{_EXPONENT}$"
"""Nothing but a minus, digits, points and commas, and an exponent: -1,234.5e3"""

_EITHER_MARK = r"^-?[1-9]\d{0,2}[.,]\d{3}$"
"""Such as 1,234 or 1.234, each of which is a thousand times more one way."""

_MINUS = r"[-−–]"

_CLOSING_PERCENT_SIGN = r" ?%( ?[-)])?$"
"""As in 5%, 5 %- or (5%). The group is what follows the sign."""

_REWRITTEN_SIGNS = (
    (r"^\( ?([\d.,].*?) ?\)$", "-$1"),  # (500) to -500
    (rf"^([\d.,].*?) ?{_MINUS}$", "-$1"),  # 500- to -500
    (rf"^{_MINUS} *", "-"),  # − 500 to -500
    (r"^\+ ?([\d.,])", "$1"),  # +500 to 500
    (r"([eE])−", "${1}-"),  # 5e−2 to 5e-2
)


class DecimalMark(StrEnum):
    """What stands between the whole part of a number and its fraction."""

    POINT = "."
    COMMA = ","

    @property
    def thousands_separator(self) -> str:
        """Return the other of the two, which may then group the digits."""
        return "," if self is DecimalMark.POINT else "."


@dataclass(frozen=True)
class Figures:
    """Cells that should be numbers, before their decimal mark is known.

    `bare` has them cut down to sign, digits and separators, and null where missing.
    `has_percent_sign` and `currencies` keep what was cut off.
    """

    bare: pl.Series
    has_percent_sign: Mask
    currencies: list[str]

    @classmethod
    def of(cls, cells: pl.Series, missing: list[str]) -> "Figures":
        """Return the cells' figures. `missing` adds markers for a missing number."""
        bare = cells.clone()
        has_percent_sign = np.zeros(len(cells), dtype=np.bool_)
        if missing:
            bare = bare.scatter(cells.is_in(missing).arg_true(), None)
        # Most cells are bare already, and are spared the slower rules.
        formatted_rows = (~bare.str.contains(_ALREADY_BARE)).arg_true()
        if not len(formatted_rows):
            return cls(bare, has_percent_sign, currencies=[])
        formatted = cells.gather(formatted_rows)
        in_percent = formatted.str.contains("%", literal=True)
        has_percent_sign[formatted_rows.to_numpy()] = in_percent.to_numpy()
        bare = bare.scatter(formatted_rows, _without_formatting(formatted))
        return cls(bare, has_percent_sign, _currencies_in(formatted))

    def votes(self) -> dict[DecimalMark, int]:
        """Return, for each decimal mark, how many cells can be read with it alone."""
        with_point = self._is_number_with(DecimalMark.POINT)
        with_comma = self._is_number_with(DecimalMark.COMMA)
        return {
            DecimalMark.POINT: int((with_point & ~with_comma).sum()),
            DecimalMark.COMMA: int((with_comma & ~with_point).sum()),
        }

    def ambiguous(self) -> Mask:
        """Return which cells are a different number with each mark, as 1,234 is."""
        return self.bare.str.contains(_EITHER_MARK).fill_null(False).to_numpy()

    def values(self, mark: DecimalMark) -> Vector:
        """Return each cell's number, NaN or UNREADABLE. 5% is 5 here, and not 0.05."""
        parsed = _as_floats(self.bare, mark).fill_null(UNREADABLE)
        is_number = self._is_number_with(mark).fill_null(False).to_numpy()
        numbers = np.where(is_number, parsed.to_numpy(), UNREADABLE)
        is_missing = self.bare.is_null().to_numpy()
        return np.where(is_missing, np.nan, numbers)

    def _is_number_with(self, mark: DecimalMark) -> pl.Series:
        return self.bare.str.contains(_number_pattern(mark))


def _as_floats(bare: pl.Series, mark: DecimalMark) -> pl.Series:
    """Return the numbers, however their digits are grouped, and null for the rest."""
    text = bare.str.replace_all(f"[{mark.thousands_separator}' ]", "")
    text = text.str.replace(",", ".", literal=True)
    return text.cast(pl.Float64, strict=False)


def _number_pattern(mark: DecimalMark) -> str:
    """Return the pattern of a bare number. The examples are for a decimal point."""
    separator = f"[{mark.thousands_separator}]"
    in_thousands = rf"[1-9]\d{{0,2}}(?:{separator}\d{{3}})+"  # 1,234,567
    swiss_or_french = r"[1-9]\d{0,2}(?:[' ]\d{3})+"  # 1'234'567 and 1 234 567
    indian = rf"[1-9]\d?(?:{separator}\d\d)+{separator}\d{{3}}"  # 12,34,567
    ungrouped = r"\d*"  # 1234567
    whole_part = f"(?:{in_thousands}|{swiss_or_french}|{indian}|{ungrouped})"
    fraction = rf"(?:[{mark}]\d*)?"
    return f"^-?{whole_part}{fraction}{_EXPONENT}$"


def _currencies_in(cells: pl.Series) -> list[str]:
    """Return, in order, the distinct currencies of those cells that have a digit."""
    with_digits = cells.filter(cells.str.contains(r"\d"))
    currencies = with_digits.str.extract(CURRENCY, 0).drop_nulls()
    return currencies.unique().sort().to_list()


def _without_formatting(cells: pl.Series) -> pl.Series:
    """Return "-1,234.50" for "($1,234.50)", and null for a marker such as "N/A"."""
    cell = pl.col("cell").str.replace_all(r"\s+", " ")
    cell = cell.str.replace_all("[’ʼ]", "'")
    cell = cell.str.replace(CURRENCY, "")
    cell = cell.str.replace(_CLOSING_PERCENT_SIGN, "$1").str.strip_chars()
    is_missing = cell.str.to_lowercase().is_in(MISSING)
    for pattern, replacement in _REWRITTEN_SIGNS:
        cell = cell.str.replace(pattern, replacement)
    bare = pl.when(~is_missing).then(cell.str.strip_chars())
    return cells.to_frame("cell").select(bare).to_series()
