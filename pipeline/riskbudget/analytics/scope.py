"""The costly analyses, which are skipped where nothing will show their results."""

from dataclasses import dataclass

from riskbudget.domain.views import View

_EVERY_VIEW = frozenset(View)


@dataclass(frozen=True)
class Scope:
    """The views in which each is wanted. By default, all are."""

    rollups: frozenset[View] = _EVERY_VIEW
    share_intervals: frozenset[View] = _EVERY_VIEW
    sizing: frozenset[View] = _EVERY_VIEW
    instrument_factor_types: frozenset[View] = _EVERY_VIEW
    risk_types: frozenset[View] = _EVERY_VIEW
    remedies: bool = True
