"""The table [market]: the files of exchange rates, curves, spreads and volatilities."""

import re
from typing import Annotated, Self, TypeAlias

from pydantic import AfterValidator, BeforeValidator, model_validator

from riskbudget.config.base import Invalid, Name, Section
from riskbudget.config.file_options import FileOptions, Input, as_entries
from riskbudget.domain.currencies import whole_currency
from riskbudget.domain.quotes import CurveKind
from riskbudget.errors.wording import quoted

CURRENCY_CODE = re.compile("[A-Z]{3}")


def _checked_currency(code: str) -> str:
    if not CURRENCY_CODE.fullmatch(code) or whole_currency(code) != code:
        raise Invalid(
            f"expected the code of a currency, found {quoted(code)}",
            'Write three capitals, such as "EUR".',
        )
    return code


Currency: TypeAlias = Annotated[Name, AfterValidator(_checked_currency)]


class ExchangeRateOptions(FileOptions):
    """One entry of `fx`. It has units `per` one currency, or is `priced_in` one."""

    per: Currency | None = None
    priced_in: Currency | None = None

    @model_validator(mode="after")
    def _has_one_direction(self) -> Self:
        if self.per and self.priced_in:
            raise Invalid("per and priced_in contradict each other", "Keep one.")
        if self.percent:
            raise Invalid("an exchange rate is not in percent", "Remove percent.")
        return self


class CurveOptions(FileOptions):
    """One entry of `curves`. `curve` is its name, unless a column gives that."""

    curve: Name | None = None
    quotes: CurveKind

    @model_validator(mode="before")
    @classmethod
    def _says_what_it_quotes(cls, entry: object) -> object:
        if isinstance(entry, dict) and "quotes" not in entry:
            raise Invalid(
                "nothing says what the curve's rates are",
                'Set quotes = "par" for yields such as the US Treasury\'s, or '
                'quotes = "zero" for continuous zero rates.',
            )
        return entry


class MarketSettings(Section):
    """The table [market]."""

    fx: Annotated[tuple[ExchangeRateOptions, ...], BeforeValidator(as_entries)] = ()
    curves: Annotated[tuple[CurveOptions, ...], BeforeValidator(as_entries)] = ()
    spreads: Input = ()
    volatilities: Input = ()

    @property
    def has_quotes(self) -> bool:
        """Return whether it names any file."""
        return bool(self.fx or self.curves or self.spreads or self.volatilities)
