"""The points of view from which a portfolio's risk is measured."""

from enum import StrEnum


class View(StrEnum):
    """Which weights a risk is of. Volatility in the relative view is tracking error."""

    ABSOLUTE = "absolute"
    """The portfolio's own weights, p."""

    BENCHMARK = "benchmark"
    """Its benchmark's, b."""

    RELATIVE = "relative"
    """The active weights, a = p − b."""

    SURPLUS = "surplus"
    """The assets less the liabilities, as fractions of the assets."""


FUNDED_VIEWS = frozenset({View.ABSOLUTE, View.BENCHMARK})
"""The views that invest capital. The others are differences, and net to about zero."""
