"""The search for a cure that takes many holdings.

L-BFGS-B can take all 2N moves at once, but no constraint other than their bounds. So it
minimises the figure plus a price on turnover and a penalty on imbalance:

    f(v) / scale  +  price · Σx  +  100 · spread · (purchases − sales)²

where x are the moves' amounts, v the weights after them, and `spread` is the range of
the slopes of f / scale at today's weights. The higher the price, the less is traded.
The highest price that still cures is found by halving, which gives nearly the least
turnover.
"""

from dataclasses import dataclass

import numpy as np
from scipy import optimize

from riskbudget.domain.arrays import Mask, Vector
from riskbudget.risk.cures.paths import first_cure_towards
from riskbudget.risk.cures.problem import CureProblem, Trade

_PRICE_HALVINGS = 14
"""They fix the price to one part in 16,384 of the range that is searched."""

_IMBALANCE_PENALTY = 100
"""In units of the spread. It bounds the gap left between purchases and sales."""

_LBFGSB_ITERATIONS = 200
"""Bounds the work at one price."""

_LBFGSB_TOLERANCE = 1e-12
"""L-BFGS-B stops at a smaller relative gain in the cost. Its gradient test is off."""


def broad_search(problem: CureProblem) -> Vector | None:
    """Return weights (N) within the limit, or None if no price leads to any."""
    _, gradient = problem.figure(problem.weights)
    spread = _spread(gradient, problem.is_funded) / problem.scale

    # A switch gains at most the spread and pays the price twice, to sell and to buy.
    price_that_fails = spread / 2
    price_that_cures = 0.0
    amounts = np.zeros(2 * problem.holding_count)
    best_weights = problem.weights
    for _ in range(_PRICE_HALVINGS):
        price = (price_that_cures + price_that_fails) / 2
        amounts = _PricedCost(problem, spread, price).minimise(start=amounts)
        weights = problem.weights + _balanced_changes(amounts, problem.is_funded)
        if problem.is_within_limit(weights):
            best_weights = weights
            price_that_cures = price
        else:
            price_that_fails = price

    # Where the figure falls in a straight line, one price jumps from no trade to too
    # much, so take only what is needed.
    return first_cure_towards(problem, best_weights, rival=None, steps=1)


def _spread(gradient: Vector, is_funded: Mask) -> float:
    """Return the most that two units of trade can lower the figure, at these slopes."""
    by_switch = np.ptp(gradient[is_funded]) if is_funded.any() else 0
    by_derivative = 2 * np.abs(gradient[~is_funded]).max(initial=0)
    return float(max(by_switch, by_derivative))


@dataclass(frozen=True)
class _PricedCost:
    """The cost at the top of this file, for one price on turnover."""

    problem: CureProblem
    spread: float
    price: float

    def minimise(self, start: Vector) -> Vector:
        """Return the amounts (2N) of least cost, searching from those at `start`."""
        solution = optimize.minimize(
            self._with_gradient,
            start,
            jac=True,
            method="L-BFGS-B",
            bounds=optimize.Bounds(0, self.problem.room),
            options={
                "maxiter": _LBFGSB_ITERATIONS,
                "ftol": _LBFGSB_TOLERANCE,
                "gtol": 0,
            },
        )
        return np.asarray(solution.x)

    def _with_gradient(self, amounts: Vector) -> tuple[float, Vector]:
        """Return the cost of these amounts (2N), and its gradient by them."""
        problem = self.problem
        every_move = np.arange(len(amounts))
        weights = problem.weights_after(Trade(every_move, amounts))
        value, gradient = problem.figure(weights)

        imbalance = problem.costs @ amounts
        penalty = _IMBALANCE_PENALTY * self.spread * imbalance**2
        penalty_slope = 2 * _IMBALANCE_PENALTY * self.spread * imbalance

        cost = value / problem.scale + self.price * amounts.sum() + penalty
        by_weight = gradient / problem.scale + penalty_slope * problem.is_funded
        by_amount = np.concatenate([by_weight, -by_weight]) + self.price
        return cost, by_amount


def _balanced_changes(amounts: Vector, is_funded: Mask) -> Vector:
    """Return the change in each weight (N) for these amounts (2N), all paid for.

    The penalty leaves the two sides a little unequal, so the larger is cut to match.
    """
    bought, sold = np.split(amounts, 2)
    changes = bought - sold
    increases = np.maximum(changes, 0) * is_funded
    decreases = np.minimum(changes, 0) * is_funded
    turnover = min(abs(increases.sum()), abs(decreases.sum()))
    balanced = _scaled_to(turnover, increases) + _scaled_to(turnover, decreases)
    return np.where(is_funded, balanced, changes)


def _scaled_to(turnover: float, changes: Vector) -> Vector:
    """Return changes of one sign, scaled to this total size. Zeros stay zeros."""
    size = abs(changes.sum())
    return np.asarray(changes * turnover / (size or 1))
