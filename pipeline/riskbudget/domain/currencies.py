"""The codes of currencies, and of the hundredths in which some shares are quoted."""

from typing import NamedTuple

_HUNDREDTHS = {
    "GBp": "GBP",
    "GBX": "GBP",
    "ZAc": "ZAR",
    "ZAC": "ZAR",
    "ZAX": "ZAR",
    "ILA": "ILS",
    "USd": "USD",
    "USX": "USD",
}


class Reporting(NamedTuple):
    """A portfolio's `currency`. One unit of it is `rate` units of the run's."""

    currency: str
    rate: float = 1.0


def currency_code(text: str) -> str:
    """Return the code in capitals, unless its letter case means hundredths."""
    return text if text in _HUNDREDTHS else text.upper()


def whole_currency(code: str) -> str:
    """Return "GBP" for "GBp", and any other code as it is."""
    return _HUNDREDTHS.get(code, code)


def part_of_whole(code: str) -> float:
    """Return 0.01 for "GBp", and 1 for a whole currency."""
    return 0.01 if code in _HUNDREDTHS else 1.0
