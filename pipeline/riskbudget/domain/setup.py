"""The settings of a portfolio that can change its risk with no trade."""

from dataclasses import dataclass
from enum import StrEnum

from riskbudget.domain.portfolio import Portfolio
from riskbudget.domain.views import View


class SetupPart(StrEnum):
    """The table `changes` lists those that differ between two dates."""

    BENCHMARK = "benchmark"
    """Its own, or a sleeve's."""

    LIABILITIES = "liabilities"
    MAPPING = "mapping"

    OVERLAY = "overlay"
    """Whether a sleeve is declared as an overlay, or as a pooled fund."""

    PROXY = "proxy"
    """A proxy, or whether an id is declared riskless."""

    def sets_weights_of(self, view: View) -> bool:
        """Return whether it does. Elsewhere it can only move an estimate."""
        if self is SetupPart.BENCHMARK:
            return view in (View.BENCHMARK, View.RELATIVE)
        if self is SetupPart.LIABILITIES:
            return view is View.SURPLUS
        return True


@dataclass(frozen=True)
class Remade:
    """A portfolio's lines under another date's set-up, and the parts that differ."""

    portfolio: Portfolio
    parts: frozenset[SetupPart]
