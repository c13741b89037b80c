"""Random draws that belong to a name and a date, and so are the same in every run."""

import hashlib

import numpy as np
from scipy.special import ndtri

from riskbudget.domain.arrays import Dates, Vector
from riskbudget.domain.periods import Period
from riskbudget.market.calendar import period_numbers

_FIRST_PERIOD = -(2**20)
"""Before any date that is read. A period's draw is so far into its name's stream."""

_HALF_A_STEP = 2.0**-54
"""Keeps a uniform draw off zero, whose normal quantile is infinite."""


def standard_normals(purpose: str, name: str, dates: Dates, period: Period) -> Vector:
    """Return one draw for each of some rising dates, whichever others are asked for.

    Each `purpose` and `name` has a stream of its own.
    """
    if not len(dates):
        return np.empty(0)
    seed = hashlib.sha256(f"{purpose}\n{name}".encode()).digest()
    stream = np.random.PCG64(int.from_bytes(seed))
    numbers = period_numbers(dates, period)
    stream.advance(int(numbers[0]) - _FIRST_PERIOD)
    offsets = numbers - numbers[0]
    uniforms = np.random.Generator(stream).random(offsets[-1] + 1)
    return np.asarray(ndtri(np.maximum(uniforms[offsets], _HALF_A_STEP)))
