"""How numbers, dates and lists are written."""

import datetime as dt
import math
from dataclasses import dataclass
from decimal import ROUND_HALF_UP, Context, Decimal

DASH = "–"
"""Stands for a figure that is undefined."""

SMALLEST_SHOWN = 5e-5
"""A fraction smaller than this is written as 0.00%."""

_NO_BREAK_SPACE = "\xa0"
_MINUS = "−"
_MONTHS = (
    "January",
    "February",
    "March",
    "April",
    "May",
    "June",
    "July",
    "August",
    "September",
    "October",
    "November",
    "December",
)

_ROUNDING = Context(prec=400, rounding=ROUND_HALF_UP)
"""It has digits enough for the largest float, with its decimals."""

_SMALLEST_WHOLE_SHARE = 0.095
"""From here a share rounds to 10% or more, and so has two digits with no decimal."""

# The least sizes at which an amount in a sentence takes a larger unit.
_BILLIONS_FROM = 1e10
_MILLIONS_FROM = 1e6

# The same for all of a table's amounts, by the largest of them.
_TABLE_MILLIONS_FROM = 2e6
_TABLE_THOUSANDS_FROM = 1e5


@dataclass(frozen=True)
class Style:
    """The separators and the currency with which numbers are written.

    Users' templates call these methods, so their names and arguments are fixed.
    With `signed`, a positive figure has a plus sign.
    """

    thousands: str = ","
    decimal: str = "."
    currency: str = ""

    @classmethod
    def like(cls, example: str, currency: str) -> "Style":
        """Return the style of an example such as 1.234,5."""
        thousands = example[1].replace(" ", _NO_BREAK_SPACE)
        return cls(thousands=thousands, decimal=example[5], currency=currency)

    def number(
        self, value: float | None, decimals: int = 2, signed: bool = False
    ) -> str:
        """Return the value rounded, or a dash if it is undefined.

        Halves round away from zero, as in a spreadsheet. A rounded zero has no sign.
        """
        if value is None or not math.isfinite(value):
            return DASH
        last_place = Decimal(1).scaleb(-decimals)
        rounded = _ROUNDING.quantize(Decimal(abs(value)), last_place)
        separators = {ord(","): self.thousands, ord("."): self.decimal}
        digits = f"{rounded:,f}".translate(separators)
        if rounded == 0:
            return digits
        if value < 0:
            return _MINUS + digits
        return "+" + digits if signed else digits

    def percent(
        self, value: float | None, decimals: int = 2, signed: bool = False
    ) -> str:
        """Return a fraction as a percentage, or a dash if it is undefined."""
        if value is None or math.isnan(value):
            return DASH
        return self.number(value * 100, decimals, signed) + "%"

    def share(self, value: float) -> str:
        """Return a fraction for a sentence: a whole percentage, unless it is small."""
        decimals = 0 if abs(value) >= _SMALLEST_WHOLE_SHARE else 1
        return self.percent(value, decimals)

    def level(self, value: float) -> str:
        """Return a percentage with just the digits that it has: 95%, 97.5%."""
        return f"{value * 100:.6g}%".replace(".", self.decimal)

    def points(self, value: float, decimals: int = 2, signed: bool = False) -> str:
        """Return a difference between two fractions, in percentage points."""
        figure = self.number(value * 100, decimals, signed)
        return f"{figure}{_NO_BREAK_SPACE}points"

    def money(self, value: float | None, signed: bool = False) -> str:
        """Return an amount such as "EUR 2.50 million", or a dash for None."""
        if value is None:
            return DASH
        divisor, word = _magnitude(abs(value))
        scaled = value / divisor
        decimals = _money_decimals(abs(scaled), is_scaled=bool(word))
        figure = self.number(scaled, decimals, signed)
        return _join_present(_NO_BREAK_SPACE, self.currency, figure, word)

    def unit_for(self, largest: float) -> tuple[float, str]:
        """Return the factor for a table's amounts, and the unit to print over them."""
        if largest >= _TABLE_MILLIONS_FROM:
            return 1e-6, _join_present(" ", self.currency, "million")
        if largest >= _TABLE_THOUSANDS_FROM:
            return 1e-3, _join_present(" ", self.currency, "thousand")
        return 1, self.currency


def _magnitude(size: float) -> tuple[float, str]:
    """Return what to divide an amount of this size by, and the word for that."""
    if size >= _BILLIONS_FROM:
        return 1e9, "billion"
    if size >= _MILLIONS_FROM:
        return 1e6, "million"
    return 1, ""


def _money_decimals(size: float, is_scaled: bool) -> int:
    """Return the decimals to write: 2.50 million, 25.0 million, 250.00, 2,500."""
    if is_scaled:
        return 2 if size < 10 else 1
    return 2 if size < 1000 else 0


def _join_present(separator: str, *parts: str) -> str:
    """Return the parts that are not empty, with the separator between them."""
    return separator.join(part for part in parts if part)


def long_date(date: dt.date) -> str:
    """Return a date such as "30 September 2026", in English on every machine."""
    month = _MONTHS[date.month - 1]
    return f"{date.day}{_NO_BREAK_SPACE}{month} {date.year}"


def short_date(date: dt.date, day: bool = True) -> str:
    """Return a date such as "30 Sep 2026", or without the day "Sep 2026"."""
    month = _MONTHS[date.month - 1][:3]
    month_and_year = f"{month}{_NO_BREAK_SPACE}{date.year}"
    if day:
        return f"{date.day}{_NO_BREAK_SPACE}{month_and_year}"
    return month_and_year


def counted(count: int, noun: str, plural: str = "") -> str:
    """Return "1 limit" or "2 limits". Give `plural` where adding s will not do."""
    if count == 1:
        return f"{count} {noun}"
    return f"{count} {plural or noun + 's'}"


def joined(names: list[str]) -> str:
    """Return the names as in "A, B and C"."""
    all_but_last = ", ".join(names[:-1])
    return _join_present(" and ", all_but_last, *names[-1:])


def capitalised(text: str) -> str:
    """Return the text with a capital first letter, and the rest as it is."""
    return text[:1].upper() + text[1:]
