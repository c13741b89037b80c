"""The words in which risk measures, and tests of them, are described."""

from enum import StrEnum

ANNUAL_VOLATILITY = "volatility"
"""The name of the measure that every run has."""


class MeasureKind(StrEnum):
    """What a measure says about the distribution of returns."""

    VOLATILITY = "volatility"
    """Its standard deviation."""

    VAR = "var"
    """Value at risk: the loss that is exceeded with probability 1 − confidence."""

    ES = "es"
    """Expected shortfall: the mean loss beyond the value at risk."""


class BaselZone(StrEnum):
    """The Basel Committee's verdict on a count of VaR exceptions."""

    GREEN = "green"
    YELLOW = "yellow"
    RED = "red"
