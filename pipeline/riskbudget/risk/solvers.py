"""Weights found by SciPy's solvers: the mean–variance optimum, and target shares.

See "From an optimum to a budget" and "Budgets" in docs/methods.md. A solver's own claim
of success is never used: `mean_variance` and `meet_targets` check the answer, and
return None rather than one that fails. Weights are fractions of the portfolio's value.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TypeAlias

import numpy as np
from scipy import optimize

from riskbudget.domain.arrays import Mask, Matrix, Vector
from riskbudget.domain.models import RiskModel

Figure: TypeAlias = Callable[[Vector], tuple[float, Vector]]
"""Maps weights (N) to a figure and its gradient by them (N)."""


# The mean–variance optimum

_OPTIMUM_COST_TOLERANCE = 1e-16
"""At the rounding of a float, so that SLSQP goes on while it gains anything."""

_OPTIMUM_ITERATIONS = 2000
"""Bounds SLSQP's work."""

_AT_BOUND = 1e-9
"""A weight this near to a bound is at it."""

_OPTIMUM_SLOPE_TOLERANCE = 1e-6
"""At an optimum, moving a unit of weight must lower the cost by less than this."""

_OPTIMUM_SUM_TOLERANCE = 1e-8
"""At an optimum, the sum of the weights must be nearer than this to 1."""

_RUNAWAY_WEIGHT = 1e6
"""A weight this large is taken to mean that the problem has no finite optimum."""

_NEGLIGIBLE_WEIGHT = 1e-12
"""A smaller weight in the optimum is the solver's rounding, and is set to zero."""


def mean_variance(
    model: RiskModel,
    means: Vector,
    aversion: float,
    bounds: tuple[Vector, Vector],
    is_funded: Mask,
) -> Vector | None:
    """Return the weights (N) that maximise wᵀμ − λ·wᵀΣw, or None if none are found.

    Those marked in `is_funded` (N) sum to 1: a derivative takes no capital. All lie
    between the low and the high `bounds` (N each), which may be infinite.
    μ is `means` (N) and Σ the model's covariance, for the same period; λ is `aversion`.
    SLSQP searches from equal weights. Source: Chow and Kritzman, "Risk Budgets".
    """
    cost = partial(_negative_utility, model, means, aversion)
    low, high = bounds
    equal_weights = is_funded / is_funded.sum()
    fully_invested = optimize.LinearConstraint([is_funded.astype(float)], lb=1, ub=1)
    solution = optimize.minimize(
        cost,
        np.clip(equal_weights, low, high),
        jac=True,
        method="SLSQP",
        bounds=optimize.Bounds(low, high),
        constraints=fully_invested,
        options={"ftol": _OPTIMUM_COST_TOLERANCE, "maxiter": _OPTIMUM_ITERATIONS},
    )
    weights = solution.x
    _, gradient = cost(weights)
    if not _is_optimum(weights, gradient, bounds, is_funded):
        return None
    return np.where(np.abs(weights) < _NEGLIGIBLE_WEIGHT, 0.0, weights)


def _negative_utility(
    model: RiskModel, means: Vector, aversion: float, weights: Vector
) -> tuple[float, Vector]:
    """Return the cost wᵀ(λΣw − μ), and its gradient 2λΣw − μ."""
    risk_charges = aversion * model.covariance_with(weights)
    cost = float(weights @ (risk_charges - means))
    gradient = 2 * risk_charges - means
    return cost, gradient


def _is_optimum(
    weights: Vector, gradient: Vector, bounds: tuple[Vector, Vector], is_funded: Mask
) -> bool:
    """Return whether the capital is invested, and the cost with this gradient is least.

    At the optimum no move from a weight that can fall to one that can rise lowers it,
    nor does any move of a derivative alone.
    """
    low, high = bounds
    can_fall = weights > low + _AT_BOUND
    can_rise = weights < high - _AT_BOUND
    best_saving = gradient[can_fall & is_funded].max(initial=-np.inf)
    least_expense = gradient[can_rise & is_funded].min(initial=np.inf)
    by_selling = gradient[can_fall & ~is_funded].max(initial=0)
    by_buying = -gradient[can_rise & ~is_funded].min(initial=0)
    best_gain = max(best_saving - least_expense, by_selling, by_buying)
    cannot_improve = best_gain < _OPTIMUM_SLOPE_TOLERANCE
    is_fully_invested = abs(weights[is_funded].sum() - 1) < _OPTIMUM_SUM_TOLERANCE
    is_finite = np.abs(weights).max() < _RUNAWAY_WEIGHT
    return bool(cannot_improve and is_fully_invested and is_finite)


# Long-only weights with given shares of risk

_LOWEST_LOG_WEIGHT = -20
_HIGHEST_LOG_WEIGHT = 8
"""They keep each weight, before all are scaled to sum to 1, within 2e-9 and 3,000."""

_SHARES_COST_TOLERANCE = 1e-15
"""L-BFGS-B stops at a smaller relative gain in the cost."""

_SHARES_TOLERANCE = 1e-10
"""L-BFGS-B also stops once each contribution is this near to its share."""


def with_shares(risk: Figure, shares: Vector) -> Vector:
    """Return positive weights (N) that sum to 1 and have these shares (N) of a risk R.

    They minimise R(w) − Σ shareᵢ·ln wᵢ. At that minimum each contribution wᵢ·∂R/∂wᵢ
    equals its share, and scaling the weights leaves the shares as they are. R must be
    convex. The answer is not checked: it is a start for `meet_targets`.
    """
    solution = optimize.minimize(
        partial(_risk_less_log_weights, risk, shares),
        np.zeros_like(shares),
        jac=True,
        method="L-BFGS-B",
        bounds=optimize.Bounds(_LOWEST_LOG_WEIGHT, _HIGHEST_LOG_WEIGHT),
        options={"ftol": _SHARES_COST_TOLERANCE, "gtol": _SHARES_TOLERANCE},
    )
    weights = np.exp(solution.x)
    return np.asarray(weights / weights.sum())


def _risk_less_log_weights(
    risk: Figure, shares: Vector, log_weights: Vector
) -> tuple[float, Vector]:
    """Return R(w) − Σ shareᵢ·ln wᵢ, and its gradient by ln w."""
    weights = np.exp(log_weights)
    total, marginals = risk(weights)
    cost = total - float(shares @ log_weights)
    contributions = marginals * weights
    return cost, contributions - shares


# Several targets met together

_TARGET_TOLERANCE = 1e-6
"""A figure nearer than this to its target meets it."""

_TARGET_SUM_TOLERANCE = 1e-6
"""Meeting the targets must change the sum of the funded weights by less than this."""

_LARGEST_ROUNDING = 0.005
"""Targets whose sum is nearer than this to 1 are taken to be rounded parts of 1."""

_ALREADY_MET = 1e-9
"""Weights that miss by no more than this are not solved for."""

_LEAST_SQUARES_TOLERANCE = 1e-14
"""The solver stops at a smaller gradient, or at a smaller relative step."""

_LEAST_SQUARES_EVALUATIONS = 200
"""Bounds the work from one start."""

_SMALLEST_START = 1e-3
"""Zero has no logarithm, so no weight starts below this fraction of the mean size."""

_LARGEST_LOG_CHANGE = 30
"""Bounds the factor by which a weight changes, so that it cannot overflow."""

_UNDEFINED_MISS = 1e3
"""Stands for the miss of a figure that is NaN, so that the solver turns away."""


def meet_targets(
    figures: Sequence[Figure],
    targets: Vector,
    starts: Iterable[Vector],
    is_funded: Mask,
) -> Vector | None:
    """Return weights (N) at which each of K figures is at its target (K), or None.

    They have the signs of the first of `starts` (N each) that leads there, and its sum
    over the lines marked in `is_funded`. A zero counts as positive. The method is least
    squares on the logarithms of the weights' sizes. Later starts are not asked for once
    one has succeeded.
    """
    tolerance = _tolerance_for(targets)
    for start in starts:
        weights = _TargetProblem(figures, targets, start, is_funded).solve(tolerance)
        if weights is not None:
            return weights
    return None


def _tolerance_for(targets: Vector) -> float:
    """Return by how much each target may be missed.

    Targets such as 0.333 three times cannot all be met, so they are met as nearly as
    their rounding allows.
    """
    rounding = float(abs(targets.sum() - 1))
    if rounding < _LARGEST_ROUNDING:
        return _TARGET_TOLERANCE + rounding
    return _TARGET_TOLERANCE


@dataclass(frozen=True)
class _TargetProblem:
    """K + 1 equations: each figure is at its target, and the funded sum is unchanged.

    The unknowns are the log-changes y (N) in wᵢ = startᵢ·exp(yᵢ). Solving for
    logarithms keeps each sign, and spreads the change in proportion to each weight.
    """

    figures: Sequence[Figure]
    targets: Vector
    start: Vector
    is_funded: Mask

    def solve(self, tolerance: float) -> Vector | None:
        """Return weights (N) that miss by less than `tolerance`, or else None."""
        log_changes = np.zeros_like(self.start)
        if np.abs(self._misses(log_changes)).max() > _ALREADY_MET:
            solution = optimize.least_squares(
                self._misses,
                log_changes,
                jac=self._slopes_of_misses,
                method="dogbox",
                gtol=_LEAST_SQUARES_TOLERANCE,
                xtol=_LEAST_SQUARES_TOLERANCE,
                max_nfev=_LEAST_SQUARES_EVALUATIONS,
            )
            log_changes = solution.x
        misses = np.abs(self._misses(log_changes))
        meets_targets = misses.max() < tolerance
        keeps_sum = misses[-1] < _TARGET_SUM_TOLERANCE
        if meets_targets and keeps_sum:
            return self._weights_after(log_changes)
        return None

    @cached_property
    def _nonzero_start(self) -> Vector:
        """Return the start (N), with its smallest weights moved away from zero."""
        sizes = np.abs(self.start)
        smallest_size = _SMALLEST_START * sizes.mean()
        signs = np.where(self.start < 0, -1.0, 1.0)
        return np.asarray(signs * np.maximum(sizes, smallest_size))

    def _weights_after(self, log_changes: Vector) -> Vector:
        bounded = np.clip(log_changes, -_LARGEST_LOG_CHANGE, _LARGEST_LOG_CHANGE)
        return np.asarray(self._nonzero_start * np.exp(bounded))

    def _misses(self, log_changes: Vector) -> Vector:
        """Return each figure less its target, and last the change of sum (K + 1)."""
        weights = self._weights_after(log_changes)
        values = np.array([figure(weights)[0] for figure in self.figures])
        change_of_sum = (weights - self.start)[self.is_funded].sum()
        misses = np.append(values - self.targets, change_of_sum)
        return np.asarray(np.nan_to_num(misses, nan=_UNDEFINED_MISS))

    def _slopes_of_misses(self, log_changes: Vector) -> Matrix:
        """Return ∂miss/∂yᵢ = wᵢ·∂miss/∂wᵢ ((K + 1) × N), with zero for any NaN."""
        weights = self._weights_after(log_changes)
        gradients = [figure(weights)[1] for figure in self.figures]
        gradient_of_sum = self.is_funded.astype(np.float64)
        by_weight = np.vstack([*gradients, gradient_of_sum])
        return np.asarray(np.nan_to_num(by_weight * weights))
