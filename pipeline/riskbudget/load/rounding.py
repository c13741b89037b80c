"""How finely the figures of a file seem to have been rounded."""

import numpy as np

from riskbudget.domain.arrays import Matrix, Vector

_STORING_ERROR = 1e-13
"""The relative error allowed to one figure in floating point."""


def rounding_step(figures: Vector | Matrix, decimals_tried: range) -> float:
    """Return 0.01 if two decimals are the fewest that fit, and zero if none fit."""
    for decimals in decimals_tried:
        if np.allclose(figures, figures.round(decimals), rtol=_STORING_ERROR, atol=0):
            return 10.0**-decimals
    return 0
