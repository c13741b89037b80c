"""The search for a cure along straight paths from today's weights.

It follows no slope, so it can find a cure that lies beyond a rise in the figure.
"""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from riskbudget.domain.arrays import Indices, Vector
from riskbudget.risk.cures.problem import CureProblem, Trade

_STEPS_ALONG_PATH = 24
"""Bounds the points of a path that are tried. A cure between two of them is missed."""

_STEP_HALVINGS = 26
"""They place the first cure to 2⁻²⁶ of a step, or about 1.5e-8."""

# These bound the switches that are tried: up to six sales into up to six purchases.
_SALES_BY_EFFECT = 3
_SALES_BY_WEIGHT = 3
_PURCHASES_BY_SLOPE = 4
_PURCHASES_BY_WEIGHT = 2

_DERIVATIVES_TRIED = 4
"""Bounds the derivatives that are each traded alone, both ways."""


def path_search(
    problem: CureProblem, path_ends: Sequence[Vector], rival: Vector | None
) -> Vector | None:
    """Return the smallest cure (N) on the way to an end or a switch, or None.

    No path is followed further than the best cure so far, which is at first `rival`.
    """
    ends = [*path_ends, *_likely_switches(problem), *_likely_hedges(problem)]
    best_on_paths = None
    for end in ends:
        if problem.has_room_for(end):
            best_so_far = problem.smallest_cure(rival, best_on_paths)
            on_path = first_cure_towards(problem, end, rival=best_so_far)
            best_on_paths = problem.smallest_cure(best_on_paths, on_path)
    return best_on_paths


def first_cure_towards(
    problem: CureProblem,
    end: Vector,
    rival: Vector | None,
    steps: int = _STEPS_ALONG_PATH,
) -> Vector | None:
    """Return the first weights within the limit on the way to `end` (N), or None.

    The search goes no further from today's weights than `rival` is. Its k-th step
    reaches (k / steps)² of that way, so the steps are finest among small trades.
    """
    path = _Path(problem, end)
    furthest = path.fraction_as_far_as(rival)
    even_steps = np.linspace(0, 1, steps + 1)[1:]
    too_little = 0.0
    for fraction in furthest * even_steps**2:
        if path.cures_at(fraction):
            least = path.least_that_cures(too_little, enough=fraction)
            return path.weights_at(least)
        too_little = fraction
    return None


@dataclass(frozen=True)
class _Path:
    """The weights w + t·(end − w), as the fraction t goes from 0 to 1."""

    problem: CureProblem
    end: Vector

    def weights_at(self, fraction: float) -> Vector:
        """Return the weights (N) at t. At 1 they are `end`, with no rounding."""
        if fraction == 1:
            return self.end
        start = self.problem.weights
        return start + fraction * (self.end - start)

    def cures_at(self, fraction: float) -> bool:
        """Return whether the figure is within the limit at t."""
        return self.problem.is_within_limit(self.weights_at(fraction))

    def fraction_as_far_as(self, rival: Vector | None) -> float:
        """Return the t, at most 1, that has the rival's turnover. With none, 1."""
        length = self.problem.distance_to(self.end)
        if rival is None or not length:
            return 1.0
        return min(self.problem.distance_to(rival) / length, 1.0)

    def least_that_cures(self, too_little: float, enough: float) -> float:
        """Return a t that just cures, by halving the gap between these two."""
        for _ in range(_STEP_HALVINGS):
            middle = (too_little + enough) / 2
            if self.cures_at(middle):
                enough = middle
            else:
                too_little = middle
        return enough


def _likely_switches(problem: CureProblem) -> Iterator[Vector]:
    """Yield the weights (N) after each of a few full sales into a few purchases.

    The sales are those that would lower the figure most at today's slopes, and the
    largest weights. The purchases have the lowest slopes, or the lowest weights.
    """
    funded = np.flatnonzero(problem.is_funded)
    weights = problem.weights[funded]
    gradient = problem.figure(problem.weights)[1][funded]
    room_to_buy, room_to_sell = problem.room.reshape(2, -1)[:, funded]
    effect_of_sale = -gradient * room_to_sell
    sales = _distinct(
        _lowest(effect_of_sale, _SALES_BY_EFFECT), _lowest(-weights, _SALES_BY_WEIGHT)
    )
    purchases = _distinct(
        _lowest(gradient, _PURCHASES_BY_SLOPE), _lowest(weights, _PURCHASES_BY_WEIGHT)
    )
    for sold, bought in itertools.product(sales, purchases):
        amount = min(room_to_sell[sold], room_to_buy[bought])
        if sold != bought and amount != 0:
            moves = np.array([funded[bought], problem.holding_count + funded[sold]])
            amounts = np.array([amount, amount])
            yield problem.weights_after(Trade(moves, amounts))


def _likely_hedges(problem: CureProblem) -> Iterator[Vector]:
    """Yield the weights (N) after the largest trades in the steepest derivatives."""
    unfunded = np.flatnonzero(~problem.is_funded)
    _, gradient = problem.figure(problem.weights)
    for holding in unfunded[_lowest(-np.abs(gradient[unfunded]), _DERIVATIVES_TRIED)]:
        for move in (holding, problem.holding_count + holding):
            moves = np.array([move])
            yield problem.weights_after(Trade(moves, problem.room[moves]))


def _lowest(values: Vector, count: int) -> Indices:
    """Return the indices of the lowest values, lowest first, and equals in order."""
    return np.argsort(values, kind="stable")[:count]


def _distinct(first: Indices, second: Indices) -> list[int]:
    """Return the first indices, and then those of the second that are new."""
    return list(dict.fromkeys([*first, *second]))
