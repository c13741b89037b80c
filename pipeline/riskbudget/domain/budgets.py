"""A budget: levels set on one figure of a portfolio's risk."""

from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

from riskbudget.domain.views import View

MOST_UNKNOWN = 0.1
"""A figure that knows nothing of more than this part of its weight is not relied on."""


class Basis(StrEnum):
    """Which figure of a group, or of the total, a budget is on."""

    CONTRIBUTION = "contribution"
    SHARE = "share"
    STANDALONE = "standalone"
    AMOUNT = "amount"
    """The contribution in money."""


class BudgetStatus(StrEnum):
    """Where a figure stands against its levels."""

    OK = "ok"
    WARNING = "warning"
    BREACH = "breach"


class RemedyAim(StrEnum):
    """What a remedy sets out to do."""

    CURE = "cure"
    """Bring one figure back to its limit."""

    TARGETS = "targets"
    """Meet several target shares together."""


class BudgetKey(NamedTuple):
    """The figure that a budget is on. With no classification, it is of the total."""

    view: View
    measure: str
    classification: str | None
    group: str | None
    basis: Basis


@dataclass(frozen=True)
class Budget:
    """Levels on one figure: fractions, or money where the basis is the amount."""

    key: BudgetKey
    target: float | None
    warn: float | None
    limit: float | None

    def is_breached_by(self, figure: float) -> bool:
        """Return whether the figure is above the limit."""
        return _exceeds(figure, self.limit)

    def status_at(self, figure: float) -> BudgetStatus:
        """Return breach above the limit, else warning above `warn`, else ok."""
        if self.is_breached_by(figure):
            return BudgetStatus.BREACH
        if _exceeds(figure, self.warn):
            return BudgetStatus.WARNING
        return BudgetStatus.OK


_RELATIVE_ROUNDING = 1e-12
_ABSOLUTE_ROUNDING = 1e-15
"""A figure at its limit may come out a last digit above it, and is still within it."""


def _exceeds(figure: float, level: float | None) -> bool:
    if level is None:
        return False
    return figure > level + _RELATIVE_ROUNDING * abs(level) + _ABSOLUTE_ROUNDING
