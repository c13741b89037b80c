"""A curve of continuous zero rates: linear between its tenors, and flat beyond them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from riskbudget.domain.arrays import Matrix, Sparse, Vector
from riskbudget.domain.quotes import CurveKind

_HALF_YEAR = 0.5
_SAME_TIME = 1e-9

_CONVERGED = 1e-14
_MOST_STEPS = 50

ZERO_RATE_RANGE = (-0.5, 2.0)
"""Par yields that no curve can meet, as after a wild move, stop the search here."""


@dataclass(frozen=True)
class Curve:
    """Today's `quotes` (k), at rising `tenors` in years."""

    kind: CurveKind
    tenors: Vector
    quotes: Vector

    @cached_property
    def zero_rates(self) -> Vector:
        """Return the zero rate at each tenor (k)."""
        if self.kind is CurveKind.ZERO:
            return self.quotes
        return bootstrapped(self.tenors, self.quotes[:, None])[:, 0]

    def rates_at(self, times: Vector) -> Vector:
        """Return the zero rate at each of some times, in years."""
        return np.asarray(np.interp(times, self.tenors, self.zero_rates))

    def changes(self, moves: Matrix) -> Matrix:
        """Return the change in each tenor's zero rate (k × S), when the quotes move."""
        if self.kind is CurveKind.ZERO:
            return moves
        moved = bootstrapped(self.tenors, self.quotes[:, None] + moves)
        return moved - self.zero_rates[:, None]


def interpolation(tenors: Vector, times: Vector) -> Sparse:
    """Return the matrix (times × k) that takes rates at the tenors to other times."""
    places = np.interp(times, tenors, np.arange(len(tenors)))
    before = places.astype(np.intp)
    after = np.minimum(before + 1, len(tenors) - 1)

    parts = np.column_stack([1 - (places - before), places - before]).ravel()
    columns = np.column_stack([before, after]).ravel()
    layout = (parts, columns, 2 * np.arange(len(times) + 1))
    return sparse.csr_array(layout, shape=(len(times), len(tenors)))


def interpolated(tenors: Vector, rates: Matrix, times: Vector) -> Matrix:
    """Return the `rates` (k × S) at other times (times × S)."""
    return np.asarray(interpolation(tenors, times) @ rates)


def bootstrapped(tenors: Vector, par_yields: Matrix) -> Matrix:
    """Return the zero rates (k × S) at which each tenor's par bond is worth 1.

    A bond of tenor T pays y/2 at T, T − ½, T − 1, …, and 1 at T. A first period that is
    shorter pays in proportion, so a bill pays 1 + y·T. The shortest is solved first.
    """
    zero_rates = np.zeros_like(par_yields)
    for place, tenor in enumerate(tenors):
        times = np.arange(tenor, _SAME_TIME, -_HALF_YEAR)[::-1]
        payments = np.minimum(times, _HALF_YEAR)[:, None] * par_yields[place]
        payments[-1] += 1

        # Each payment's zero rate is `known`, plus `part` of the one that is sought.
        so_far = tenors[: place + 1]
        known = interpolated(so_far, zero_rates[: place + 1], times)
        part = np.interp(times, so_far, so_far == tenor)

        discounted = payments * np.exp(-known * times[:, None])
        zero_rates[place] = _rate_at_par(discounted, part * times, par_yields[place])
    return zero_rates


def _rate_at_par(payments: Matrix, times: Vector, start: Vector) -> Vector:
    """Return z (S) with Σ payment·exp(−z·time) = 1, by Newton's method.

    A scenario stops once it has converged, so no other can change its last digits.
    """
    rates = np.clip(start, *ZERO_RATE_RANGE)
    is_open = np.ones(len(rates), dtype=np.bool_)
    by_scenario = np.ascontiguousarray(payments.T)
    for _ in range(_MOST_STEPS):
        values = by_scenario * np.exp(-rates[:, None] * times)
        steps = (values.sum(axis=1) - 1) / (values * times).sum(axis=1)
        stepped = np.clip(rates + steps, *ZERO_RATE_RANGE)

        has_moved = np.abs(stepped - rates) > _CONVERGED
        rates = np.where(is_open, stepped, rates)
        is_open &= has_moved
        if not is_open.any():
            break
    return np.asarray(rates)
