"""Whether a series behaves as cash does. Its prices may then stand still, or creep."""

import numpy as np

from riskbudget.domain.arrays import Vector

_MOST_VOLATILITY = 0.01

_MOST_VOLATILITY_IF_RISING = 0.035
_SLIGHT_FALL = -0.001
"""Over decades the rate on bills moves by this much, but they next to never lose."""


def is_cash_like(returns: Vector, per_year: float) -> bool:
    """Return whether its annual volatility is as low as that. NaN is left out."""
    returns = returns[~np.isnan(returns)]
    if not len(returns):
        return False
    volatility = returns.std() * per_year**0.5
    if returns.min() > _SLIGHT_FALL:
        return bool(volatility < _MOST_VOLATILITY_IF_RISING)
    return bool(volatility < _MOST_VOLATILITY)
