"""Headers that name a yield or an exchange rate, which is no holding's price."""

import re
from collections.abc import Sequence

NOT_A_PRICE = (
    "A yield or an exchange rate is no price, but a driver for [market]. "
    "Give the prices or total returns of what is held."
)

_CURRENCIES = (
    "USD|EUR|JPY|GBP|CHF|CAD|AUD|NZD|SEK|NOK|DKK|PLN|CZK|HUF|RON|BGN|ISK|TRY|RUB|CNY|CNH"
    "|HKD|SGD|TWD|KRW|INR|IDR|MYR|PHP|THB|ILS|ZAR|MXN|BRL"
)

_PLAINLY_A_RATE = re.compile(
    r"(?i:\d\d?(\.\d)?[ _-]?(wk|week|mo|month|yr|year)s?)"  # 10 Yr, 3-month
    r"|DGS\d\d?(MO)?|DTB\d|SVENY\d\d"  # The Federal Reserve's yields
    r"|DEX([A-Z]{2}US|US[A-Z]{2})"  # Its exchange rates
    r"|\^(IRX|FVX|TNX|TYX)"  # Cboe's indices of yields
    rf"|({_CURRENCIES})[/._ -]?({_CURRENCIES})(=X| Curncy)?|({_CURRENCIES})=X"
)

_PERHAPS_A_RATE = (re.compile(r"(?i)\d\d?[wmy]"), re.compile(_CURRENCIES))
_FEWEST_ALIKE = 2
_LEAST_PART_OF_FILE = 0.25
"""3M and NOK are shares too. They are rates where a good part of the file is alike."""


def rows_of_rates(ids: Sequence[str]) -> list[int]:
    """Return the rows whose id is a tenor, a currency or a pair of currencies."""
    rows = {row for row, name in enumerate(ids) if _PLAINLY_A_RATE.fullmatch(name)}
    for pattern in _PERHAPS_A_RATE:
        alike = [row for row, name in enumerate(ids) if pattern.fullmatch(name)]
        if len(alike) >= max(_FEWEST_ALIKE, _LEAST_PART_OF_FILE * len(ids)):
            rows.update(alike)
    return sorted(rows)
