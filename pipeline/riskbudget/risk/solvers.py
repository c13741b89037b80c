"""Weights found by SciPy's solvers. Each function returns None rather than an answer that fails its check."""

from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np
from scipy import optimize

from riskbudget.risk.arrays import Indices, Vector
from riskbudget.risk.models import RiskModel

Figure: TypeAlias = Callable[[Vector], tuple[float, Vector]]
"""Maps weights to a figure and its gradient."""

MOST_MOVES = 200
"""The solver is cubic in the number of purchases and sales that it may combine."""


def mean_variance(model: RiskModel, means: Vector, aversion: float, low: Vector, high: Vector) -> Vector | None:
    """Maximises wᵀμ − λwᵀΣw over bounded weights that sum to 1 (Chow and Kritzman)."""

    def cost(weights: Vector) -> tuple[float, Vector]:
        pull = aversion * model.covariance_with(weights)
        return float(weights @ (pull - means)), 2 * pull - means

    start = np.clip(np.full(len(means), 1 / len(means)), low, high)
    invested = optimize.LinearConstraint(np.ones((1, len(means))), 1, 1)
    options = {"ftol": 1e-16, "maxiter": 2000}
    bounds = optimize.Bounds(low, high)
    weights = optimize.minimize(
        cost, start, jac=True, method="SLSQP", bounds=bounds, constraints=invested, options=options
    ).x
    # At the optimum no move from a weight that can fall to one that can rise lowers the cost.
    slopes = cost(weights)[1]
    gain = slopes[weights > low + 1e-9].max(initial=-np.inf) - slopes[weights < high - 1e-9].min(initial=np.inf)
    solved = gain < 1e-6 and abs(weights.sum() - 1) < 1e-8 and np.abs(weights).max() < 1e6
    return np.where(np.abs(weights) < 1e-12, 0.0, weights) if solved else None


def smallest_trade(figure: Figure, weights: Vector, limit: float) -> Vector | None:
    """The weights with the least turnover that bring `figure` to `limit`, keeping their sum and their signs.

    Few holdings take part in such a trade, so SLSQP works on the most promising purchases and sales, and more
    join while the gradient says that they would help. Where `figure` is not convex, the answer is a local one.
    """
    # Move j buys line j, and move N + j sells it.
    room = np.concatenate([np.where(weights < 0, -weights, np.inf), np.where(weights < 0, np.inf, weights)])
    moves, amounts, current = np.empty(0, dtype=np.intp), np.empty(0), weights
    scale = abs(limit) or abs(figure(weights)[0])
    for _ in range(20):
        value, slopes = figure(current)
        joining = _promising(np.concatenate([slopes, -slopes]), room, moves, amounts, cured=value <= limit)
        if not len(joining) or np.count_nonzero(amounts) >= MOST_MOVES:
            break
        moves, amounts = np.append(moves, joining), np.append(amounts, np.zeros(len(joining)))
        amounts = _least_turnover(figure, weights, moves, amounts, room[moves], limit - 1e-7 * scale, scale)
        current = _traded(weights, moves, amounts)
        if len(moves) > MOST_MOVES:
            moves, amounts = moves[amounts > 0], amounts[amounts > 0]
    return current if figure(current)[0] <= limit and abs(current.sum() - weights.sum()) < 1e-9 else None


def _promising(costs: Vector, room: Vector, moves: Indices, amounts: Vector, cured: bool) -> Indices:
    """Up to 15 purchases and 15 sales not yet tried; once cured, only those that beat a move in use."""
    joining: list[int] = []
    for side in np.split(np.arange(len(costs)), 2):
        used = np.intersect1d(side, moves[amounts > 0])
        bar = costs[used].max() - 1e-6 * np.abs(costs).max() if cured and len(used) else np.inf
        untried = np.setdiff1d(side[(room[side] > 0) & (costs[side] < bar)], moves)
        joining.extend(untried[np.argsort(costs[untried], kind="stable")[:15]])
    return np.array(joining, dtype=np.intp)


def _traded(weights: Vector, moves: Indices, amounts: Vector) -> Vector:
    bought, sold = np.split(np.bincount(moves, amounts, minlength=2 * len(weights)), 2)
    return np.asarray(weights + bought - sold)


def _least_turnover(
    figure: Figure, weights: Vector, moves: Indices, start: Vector, room: Vector, aim: float, scale: float
) -> Vector:
    lines, signs = moves % len(weights), np.where(moves < len(weights), 1.0, -1.0)
    constraints = [
        {"type": "eq", "fun": lambda x: signs @ x, "jac": lambda x: signs},
        {
            "type": "ineq",
            "fun": lambda x: (aim - figure(_traded(weights, moves, x))[0]) / scale,
            "jac": lambda x: -signs * figure(_traded(weights, moves, x))[1][lines] / scale,
        },
    ]
    found = optimize.minimize(
        lambda x: (x.sum(), np.ones_like(x)),
        start,
        jac=True,
        method="SLSQP",
        bounds=optimize.Bounds(0, np.minimum(room, np.abs(weights).sum())),
        constraints=constraints,
        options={"ftol": 1e-11, "maxiter": 200},
    ).x
    return np.where(found > 1e-11, found, 0.0)


def meet_targets(figures: Sequence[Figure], targets: Vector, weights: Vector) -> Vector | None:
    """Weights near these, with the same sum and signs, at which each figure is within 1e-6 of its target."""
    sizes = np.maximum(np.abs(weights), 1e-3 * np.abs(weights).mean())
    signs = np.where(weights < 0, -1.0, 1.0)

    # Solving for logarithms keeps each sign, and spreads the change in proportion to each weight.
    def moved(logs: Vector) -> Vector:
        return np.asarray(signs * sizes * np.exp(np.clip(logs, -30, 30)))

    def misses(logs: Vector) -> Vector:
        new = moved(logs)
        found = np.array([figure(new)[0] for figure in figures])
        return np.asarray(np.nan_to_num(np.append(found - targets, new.sum() - weights.sum()), nan=1e3))

    def slopes(logs: Vector) -> Vector:
        new = moved(logs)
        return np.asarray(np.nan_to_num(np.vstack([*(figure(new)[1] for figure in figures), np.ones_like(new)]) * new))

    logs = np.zeros_like(weights)
    if np.abs(misses(logs)).max() > 1e-9:
        solved = optimize.least_squares(misses, logs, slopes, method="dogbox", gtol=1e-14, xtol=1e-14, max_nfev=200)
        logs = solved.x
    return moved(logs) if np.abs(misses(logs)).max() < 1e-6 else None
