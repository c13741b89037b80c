"""Whether figures of a file add up to one that it states, as far as they are shown."""

import numpy as np

from riskbudget.domain.arrays import Vector
from riskbudget.load.rounding import rounding_step

_DECIMALS_TRIED = range(9)
"""Figures with more decimals than these are taken as not rounded."""

_MOST_ROUNDING = 0.005
"""The share of the gross sum past which rounding explains no difference."""

SUMMING_ERROR = 1e-9
"""The relative error allowed to a sum in floating point."""


def sums_to(parts: Vector, total: float) -> bool:
    """Return whether rounding to the digits shown can explain any difference.

    Each figure may be off by half a last digit, but all of them by no more than 0.5%.
    """
    parts = parts[np.isfinite(parts)]
    gross = np.abs(parts).sum()
    difference = abs(parts.sum() - total) - SUMMING_ERROR * gross
    if difference > _MOST_ROUNDING * gross:
        return False
    figures = np.append(parts, total)
    rounding = rounding_step(figures, _DECIMALS_TRIED) * len(figures) / 2
    return bool(difference <= rounding)
