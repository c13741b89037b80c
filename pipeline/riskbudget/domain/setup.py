"""The settings of a portfolio that can change its risk with no trade."""

from enum import StrEnum


class SetupPart(StrEnum):
    """The table `changes` lists those that differ between two dates."""

    BENCHMARK = "benchmark"
    """Its own, or a sleeve's."""

    LIABILITIES = "liabilities"
    MAPPING = "mapping"

    PROXY = "proxy"
    """A proxy, or whether an id is declared riskless."""
