"""Weights found by SciPy's solvers. Each function returns None rather than an answer that fails its check."""

from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np
from scipy import optimize

from riskbudget.risk.arrays import Indices, Vector
from riskbudget.risk.models import RiskModel

Figure: TypeAlias = Callable[[Vector], tuple[float, Vector]]
"""Maps weights to a figure and its gradient."""

_MOST_MOVES = 90
"""SLSQP is cubic in the number of purchases and sales that it combines."""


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

    Where `figure` is not convex, the answer is a local one.
    """
    # Move j buys line j, and move N + j sells it.
    room = np.concatenate([np.where(weights < 0, -weights, np.inf), np.where(weights < 0, np.inf, weights)])
    room, scale = np.minimum(room, np.abs(weights).sum()), abs(limit) or abs(figure(weights)[0])
    narrow, is_least = _narrow_trade(figure, weights, room, limit, scale)

    def cures(new: Vector) -> bool:
        return figure(new)[0] <= limit and abs(new.sum() - weights.sum()) < 1e-9

    found = [narrow] if is_least and cures(narrow) else [narrow, _broad_trade(figure, weights, room, limit, scale)]
    return min(filter(cures, found), key=lambda new: np.abs(new - weights).sum(), default=None)


def _narrow_trade(figure: Figure, weights: Vector, room: Vector, limit: float, scale: float) -> tuple[Vector, bool]:
    """Most cures take few holdings. SLSQP works on the most promising moves, and more join while they would help.

    Also says whether it ran out of such moves, rather than out of capacity.
    """
    moves, amounts, current = np.empty(0, dtype=np.intp), np.empty(0), weights
    for _ in range(10):
        value, slopes = figure(current)
        joining = _promising(np.concatenate([slopes, -slopes]), room, moves, amounts, cured=value <= limit)
        if not len(joining):
            return current, True
        if len(moves) + len(joining) > _MOST_MOVES:
            moves, amounts = moves[amounts > 0], amounts[amounts > 0]
            if value > limit or len(moves) + len(joining) > _MOST_MOVES:
                break
        moves, amounts = np.append(moves, joining), np.append(amounts, np.zeros(len(joining)))
        amounts = _least_turnover(figure, weights, moves, amounts, room[moves], limit - 1e-7 * scale, scale)
        current = _traded(weights, moves, amounts)
    return current, False


def _broad_trade(figure: Figure, weights: Vector, room: Vector, limit: float, scale: float) -> Vector:
    """For a cure that takes many holdings: L-BFGS-B minimises the figure plus a price on turnover.

    The highest price that still cures is found by halving, which gives nearly the least turnover.
    """
    size, every = len(weights), np.arange(2 * len(weights))
    stiffness = float(np.ptp(figure(weights)[1])) / scale

    def cost(amounts: Vector, price: float) -> tuple[float, Vector]:
        (value, slopes), excess = figure(_traded(weights, every, amounts)), amounts[:size].sum() - amounts[size:].sum()
        pull = slopes / scale + 200 * stiffness * excess
        return value / scale + price * amounts.sum() + 100 * stiffness * excess**2, np.concatenate(
            [pull, -pull]
        ) + price

    amounts, best, cheap, dear = np.zeros(2 * size), weights, 0.0, stiffness / 2
    for _ in range(14):
        price, options = (cheap + dear) / 2, {"maxiter": 200, "ftol": 1e-12, "gtol": 0}
        amounts = optimize.minimize(
            cost, amounts, (price,), "L-BFGS-B", True, bounds=optimize.Bounds(0, room), options=options
        ).x
        # The penalty leaves the two sides a little unequal, so the larger is cut to match.
        trade = amounts[:size] - amounts[size:]
        sides = np.maximum(trade, 0), np.minimum(trade, 0)
        turnover = min(abs(side.sum()) for side in sides)
        new = weights + sum(side * turnover / (abs(side.sum()) or 1) for side in sides)
        best, cheap, dear = (new, price, dear) if figure(new)[0] <= limit else (best, cheap, price)
    # Where the figure falls in a straight line, one price jumps from no trade to too much, so take what is needed.
    short, enough = 0.0, 1.0
    for _ in range(30):
        part = (short + enough) / 2
        short, enough = (short, part) if figure(weights + part * (best - weights))[0] <= limit else (part, enough)
    return weights + enough * (best - weights)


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
        bounds=optimize.Bounds(0, room),
        constraints=constraints,
        options={"ftol": 1e-11, "maxiter": 120},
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
