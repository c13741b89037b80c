"""Today's market under S scenarios, each a move of some drivers. No time passes."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from riskbudget.domain.arrays import Matrix, Vector
from riskbudget.domain.currencies import whole_currency
from riskbudget.domain.drivers import RiskType, Source
from riskbudget.domain.terms import Texts
from riskbudget.pricing.curves import interpolated
from riskbudget.pricing.market import Market, rows_by_name
from riskbudget.risk.cache import Cache


@dataclass(frozen=True)
class MovedMarket:
    """`moves` has a matrix (its drivers × S) for each source. Any other stands still.

    `priced_returns` gives the return (S) of an instrument that a pricer values.
    """

    today: Market
    count: int
    moves: Mapping[Source, Matrix]
    priced_returns: Callable[[str, "MovedMarket"], Vector]
    _zero_changes: Cache[str, Matrix] = field(default_factory=Cache)

    def move_of(self, risk_type: RiskType, name: str) -> Vector:
        """Return the move (S) of one series. A currency's is in the reporting one."""
        if risk_type is RiskType.PRICE and name in self.today.priced:
            return self.priced_returns(name, self)
        if risk_type is RiskType.CURRENCY:
            name = whole_currency(name)
        moves = self.moves.get(Source(risk_type, name))
        return np.zeros(self.count) if moves is None else moves[0]

    def moves_of(self, risk_type: RiskType, names: Texts) -> Matrix:
        """Return the same (n × S) for each of some names. An empty one has none."""
        moves = np.empty((len(names), self.count))
        for name, rows in rows_by_name(names).items():
            moves[rows] = self.move_of(risk_type, name)
        return moves

    def tenor_changes(self, curve: str) -> Matrix:
        """Return the change in the zero rate at each of a curve's tenors (k × S)."""
        today = self.today.curve(curve)
        moves = self.moves.get(Source(RiskType.RATES, curve))
        if moves is None or not moves.any():
            return np.zeros((len(today.tenors), self.count))
        return self._zero_changes.get(curve, lambda: today.changes(moves))

    def rate_changes(self, curves: Texts, times: Vector) -> Matrix:
        """Return the change (n × S) at each time on its own curve, if it has one."""
        changes = np.zeros((len(times), self.count))
        for name, rows in rows_by_name(curves).items():
            if name:
                tenors = self.today.curve(name).tenors
                at_tenors = self.tenor_changes(name)
                changes[rows] = interpolated(tenors, at_tenors, times[rows])
        return changes
