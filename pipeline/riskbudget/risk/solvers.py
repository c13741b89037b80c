"""Weights found by SciPy's solvers. Each function returns None rather than an answer that fails its check."""

from collections.abc import Callable, Iterable, Sequence
from typing import TypeAlias

import numpy as np
from scipy import optimize

from riskbudget.domain.arrays import Vector
from riskbudget.domain.models import RiskModel

Figure: TypeAlias = Callable[[Vector], tuple[float, Vector]]
"""Maps weights to a figure and its gradient."""


def mean_variance(
    model: RiskModel, means: Vector, aversion: float, low: Vector, high: Vector
) -> Vector | None:
    """Maximises wᵀμ − λwᵀΣw over bounded weights that sum to 1 (Chow and Kritzman)."""

    def cost(weights: Vector) -> tuple[float, Vector]:
        pull = aversion * model.covariance_with(weights)
        return float(weights @ (pull - means)), 2 * pull - means

    start = np.clip(np.full(len(means), 1 / len(means)), low, high)
    invested = optimize.LinearConstraint(np.ones((1, len(means))), 1, 1)
    options = {"ftol": 1e-16, "maxiter": 2000}
    bounds = optimize.Bounds(low, high)
    weights = optimize.minimize(
        cost,
        start,
        jac=True,
        method="SLSQP",
        bounds=bounds,
        constraints=invested,
        options=options,
    ).x
    # At the optimum no move from a weight that can fall to one that can rise lowers the cost.
    slopes = cost(weights)[1]
    gain = slopes[weights > low + 1e-9].max(initial=-np.inf) - slopes[
        weights < high - 1e-9
    ].min(initial=np.inf)
    solved = (
        gain < 1e-6 and abs(weights.sum() - 1) < 1e-8 and np.abs(weights).max() < 1e6
    )
    return np.where(np.abs(weights) < 1e-12, 0.0, weights) if solved else None


def with_shares(risk: Figure, shares: Vector) -> Vector:
    """Positive weights that sum to 1 and have these shares of a convex risk: the minimum of R(w) − Σ shareᵢ·ln wᵢ."""

    def cost(logs: Vector) -> tuple[float, Vector]:
        total, marginals = risk(np.exp(logs))
        return total - float(shares @ logs), marginals * np.exp(logs) - shares

    options = {"ftol": 1e-15, "gtol": 1e-10}
    logs = optimize.minimize(
        cost,
        np.zeros_like(shares),
        jac=True,
        bounds=optimize.Bounds(-20, 8),
        method="L-BFGS-B",
        options=options,
    ).x
    return np.asarray(np.exp(logs) / np.exp(logs).sum())


def meet_targets(
    figures: Sequence[Figure], targets: Vector, starts: Iterable[Vector]
) -> Vector | None:
    """Weights at which each figure is at its target, with the sum and signs of the first start that leads there.

    Targets such as 0.333 three times cannot all be met, so they are met as nearly as their rounding allows.
    """
    rounding = abs(targets.sum() - 1)
    tolerance = 1e-6 + rounding * (rounding < 0.005)
    return next(
        (
            found
            for start in starts
            if (found := _near(figures, targets, start, tolerance)) is not None
        ),
        None,
    )


def _near(
    figures: Sequence[Figure], targets: Vector, weights: Vector, tolerance: float
) -> Vector | None:
    sizes = np.maximum(np.abs(weights), 1e-3 * np.abs(weights).mean())
    signs = np.where(weights < 0, -1.0, 1.0)

    # Solving for logarithms keeps each sign, and spreads the change in proportion to each weight.
    def moved(logs: Vector) -> Vector:
        return np.asarray(signs * sizes * np.exp(np.clip(logs, -30, 30)))

    def misses(logs: Vector) -> Vector:
        new = moved(logs)
        found = np.array([figure(new)[0] for figure in figures])
        return np.asarray(
            np.nan_to_num(
                np.append(found - targets, new.sum() - weights.sum()), nan=1e3
            )
        )

    def slopes(logs: Vector) -> Vector:
        new = moved(logs)
        return np.asarray(
            np.nan_to_num(
                np.vstack([*(figure(new)[1] for figure in figures), np.ones_like(new)])
                * new
            )
        )

    logs = np.zeros_like(weights)
    if np.abs(misses(logs)).max() > 1e-9:
        solved = optimize.least_squares(
            misses, logs, slopes, method="dogbox", gtol=1e-14, xtol=1e-14, max_nfev=200
        )
        logs = solved.x
    return (
        moved(logs)
        if np.abs(misses(logs)).max() < tolerance and abs(misses(logs)[-1]) < 1e-6
        else None
    )
