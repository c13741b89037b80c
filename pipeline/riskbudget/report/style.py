"""How numbers and dates are written."""

import datetime as dt
import math
from dataclasses import dataclass
from decimal import ROUND_HALF_UP, Context, Decimal

DASH = "–"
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
_WIDE = Context(prec=400, rounding=ROUND_HALF_UP)


@dataclass(frozen=True)
class Style:
    thousands: str = ","
    decimal: str = "."
    currency: str = ""

    @classmethod
    def like(cls, example: str, currency: str) -> "Style":
        """From an example such as 1.234,5."""
        return cls(example[1].replace(" ", "\xa0"), example[5], currency)

    def number(
        self, value: float | None, decimals: int = 2, signed: bool = False
    ) -> str:
        """Halves round away from zero, as in a spreadsheet, and a rounded zero has no sign."""
        if value is None or not math.isfinite(value):
            return DASH
        rounded = _WIDE.quantize(Decimal(abs(value)), Decimal(1).scaleb(-decimals))
        digits = f"{rounded:,f}".translate(
            {ord(","): self.thousands, ord("."): self.decimal}
        )
        return ("" if not rounded else "−" if value < 0 else "+" * signed) + digits

    def percent(
        self, value: float | None, decimals: int = 2, signed: bool = False
    ) -> str:
        return (
            DASH
            if value is None or math.isnan(value)
            else self.number(value * 100, decimals, signed) + "%"
        )

    def share(self, value: float) -> str:
        """For a sentence: a whole percentage, unless it is small."""
        return self.percent(value, 0 if abs(value) >= 0.095 else 1)

    def level(self, value: float) -> str:
        """A percentage with just the digits that it has: 95%, 97.5%."""
        return f"{value * 100:.6g}%".replace(".", self.decimal)

    def points(self, value: float, decimals: int = 2, signed: bool = False) -> str:
        return self.number(value * 100, decimals, signed) + "\xa0points"

    def money(self, value: float | None, signed: bool = False) -> str:
        if value is None:
            return DASH
        scale, word = (
            (1e9, "billion")
            if abs(value) >= 1e10
            else (1e6, "million")
            if abs(value) >= 1e6
            else (1, "")
        )
        size = abs(value) / scale
        figure = self.number(
            value / scale,
            2 if size < 10 or (size < 1000 and not word) else int(bool(word)),
            signed,
        )
        return "\xa0".join(filter(None, (self.currency, figure, word)))

    def unit_for(self, largest: float) -> tuple[float, str]:
        """The factor for a table's amounts, and the unit to print over them."""
        scale, word = (
            (1e-6, "million")
            if largest >= 2e6
            else (1e-3, "thousand")
            if largest >= 1e5
            else (1, "")
        )
        return scale, " ".join(filter(None, (self.currency, word)))


def long_date(date: dt.date) -> str:
    return f"{date.day}\xa0{_MONTHS[date.month - 1]} {date.year}"


def short_date(date: dt.date, day: bool = True) -> str:
    return f"{date.day}\xa0" * day + f"{_MONTHS[date.month - 1][:3]}\xa0{date.year}"


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count} {noun if count == 1 else plural or noun + 's'}"


def joined(names: list[str]) -> str:
    return " and ".join(filter(None, (", ".join(names[:-1]), *names[-1:])))
