"""The search for a cure that takes few holdings, as most do.

It goes in rounds. In each, the moves that lower the figure fastest join those chosen
so far, and SLSQP finds the least turnover that cures by the chosen moves alone.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import optimize

from riskbudget.domain.arrays import Indices, Vector
from riskbudget.risk.cures.problem import CureProblem, Trade

_MOST_MOVES = 90
"""SLSQP is cubic in the number of purchases and sales that it combines."""

_MOST_ROUNDS = 10
"""Bounds how often SLSQP is run."""

_MOST_JOINING_PER_SIDE = 15
"""Bounds the purchases, and likewise the sales, that join in one round."""

_LEAST_ADVANTAGE = 1e-6
"""By how much a move must beat one in use, as a fraction of the steepest slope."""

_MARGIN_BELOW_LIMIT = 1e-7
"""SLSQP may end just beyond its aim, so it aims this fraction of the scale lower."""

_SLSQP_TOLERANCE = 1e-11
"""SLSQP's goal for the precision of the sum of the amounts, and of the constraints."""

_SLSQP_ITERATIONS = 120
"""Bounds the work of one round."""

_NEGLIGIBLE_AMOUNT = 1e-11
"""An amount no larger is within SLSQP's tolerance of zero, and is not traded."""


@dataclass(frozen=True)
class NarrowResult:
    """The weights (N) at which the search ended, which need not be a cure.

    It `is_complete` if it ran out of moves that would help, and not out of capacity.
    """

    weights: Vector
    is_complete: bool


def narrow_search(problem: CureProblem, start: Vector) -> NarrowResult:
    """Return where the search ends, if it begins with the trade to `start` (N)."""
    weights = start
    trade = problem.trade_to(start)
    for round_index in range(_MOST_ROUNDS):
        value, gradient = problem.figure(weights)
        is_cured = value <= problem.limit
        joining = _promising_moves(problem, trade, gradient, is_cured)

        # The trade to the start is solved once, even if no other move would help.
        is_unsolved = round_index == 0 and len(trade.moves) > 0
        if len(joining) == 0 and not is_unsolved:
            return NarrowResult(weights, is_complete=True)

        if _is_too_many(trade, joining):
            trade = trade.without_unused_moves()
            if value > problem.limit or _is_too_many(trade, joining):
                break

        trade = _least_turnover(problem, start=trade.with_moves(joining))
        weights = problem.weights_after(trade)
    return NarrowResult(weights, is_complete=False)


def _is_too_many(trade: Trade, joining: Indices) -> bool:
    return len(trade.moves) + len(joining) > _MOST_MOVES


def _promising_moves(
    problem: CureProblem, trade: Trade, gradient: Vector, is_cured: bool
) -> Indices:
    """Return the moves not yet tried that have the lowest slopes.

    A move's slope is the change in the figure for each unit of its amount. The moves
    are on three sides: purchases, sales, and those that need no funding. Once the
    breach is cured, a move must beat the worst one in use on its side.
    """
    slopes = np.concatenate([gradient, -gradient])
    least_advantage = _LEAST_ADVANTAGE * np.abs(slopes).max()
    has_room = problem.room > 0
    sides = [np.flatnonzero((problem.costs == cost) & has_room) for cost in (1, -1, 0)]
    to_beat = _Slopes(purchase=np.inf, sale=np.inf, unfunded=np.inf)
    if is_cured:
        to_beat = _slopes_to_beat(slopes, sides, trade.without_unused_moves().moves)

    joining: list[int] = []
    for side, slope_to_beat in zip(sides, to_beat, strict=True):
        would_help = slopes[side] < slope_to_beat - least_advantage
        untried = np.setdiff1d(side[would_help], trade.moves)
        best_first = untried[np.argsort(slopes[untried], kind="stable")]
        joining.extend(best_first[:_MOST_JOINING_PER_SIDE])
    return np.array(joining, dtype=np.intp)


class _Slopes(NamedTuple):
    purchase: float
    sale: float
    unfunded: float


def _slopes_to_beat(slopes: Vector, sides: list[Indices], in_use: Indices) -> _Slopes:
    """Return the worst slope in use on each side.

    For a side with none in use, a purchase with a sale is worth two unfunded moves.
    """
    purchases, sales, _ = sides
    worst = _Slopes(
        *(slopes[np.intersect1d(side, in_use)].max(initial=-np.inf) for side in sides)
    )
    if np.isfinite(worst.purchase) and np.isfinite(worst.sale):
        per_move = (worst.purchase + worst.sale) / 2
        return worst._replace(unfunded=max(worst.unfunded, per_move))
    if np.isfinite(worst.unfunded):
        best_purchase = slopes[purchases].min(initial=np.inf)
        best_sale = slopes[sales].min(initial=np.inf)
        per_switch = 2 * worst.unfunded
        return worst._replace(
            purchase=per_switch - best_sale, sale=per_switch - best_purchase
        )
    return _Slopes(purchase=np.inf, sale=np.inf, unfunded=np.inf)


def _least_turnover(problem: CureProblem, start: Trade) -> Trade:
    """Return SLSQP's answer for the amounts x of the moves in `start`.

    It minimises Σx, with 0 ≤ x ≤ room, purchases equal to sales, and the figure just
    below its limit. Where those cannot all hold, the answer is where SLSQP stopped.
    """
    chosen = _ChosenMoves(problem, start.moves)
    is_balanced = {"type": "eq", "fun": chosen.net_purchases, "jac": chosen.net_slopes}
    is_cured = {"type": "ineq", "fun": chosen.headroom, "jac": chosen.headroom_slopes}
    # SLSQP fails on a constraint that no move bears on.
    needs_funding = problem.costs[start.moves].any()
    solution = optimize.minimize(
        _total_amount,
        start.amounts,
        jac=True,
        method="SLSQP",
        bounds=optimize.Bounds(0, problem.room[start.moves]),
        constraints=[is_balanced, is_cured] if needs_funding else [is_cured],
        options={"ftol": _SLSQP_TOLERANCE, "maxiter": _SLSQP_ITERATIONS},
    )
    amounts = np.where(solution.x > _NEGLIGIBLE_AMOUNT, solution.x, 0.0)
    return Trade(start.moves, amounts)


def _total_amount(amounts: Vector) -> tuple[float, Vector]:
    """Return Σx, and its gradient."""
    return amounts.sum(), np.ones_like(amounts)


@dataclass(frozen=True)
class _ChosenMoves:
    """SLSQP's two constraints, as functions of the amounts (M) of these M moves."""

    problem: CureProblem
    moves: Indices

    @cached_property
    def _directions(self) -> Vector:
        """Return 1 for each purchase, and −1 for each sale."""
        is_purchase = self.moves < self.problem.holding_count
        return np.where(is_purchase, 1.0, -1.0)

    @cached_property
    def _holdings(self) -> Indices:
        """Return the holding that each move trades."""
        return self.moves % self.problem.holding_count

    def net_purchases(self, amounts: Vector) -> float:
        """Return the funded purchases less the sales, which must be zero."""
        return float(self.net_slopes(amounts) @ amounts)

    def net_slopes(self, amounts: Vector) -> Vector:
        """Return the gradient (M) of `net_purchases`."""
        return self.problem.costs[self.moves]

    def headroom(self, amounts: Vector) -> float:
        """Return (aim − figure) / scale, which must not be negative."""
        aim = self.problem.limit - _MARGIN_BELOW_LIMIT * self.problem.scale
        value, _ = self._figure_after(amounts)
        return (aim - value) / self.problem.scale

    def headroom_slopes(self, amounts: Vector) -> Vector:
        """Return the gradient (M) of `headroom`."""
        _, gradient = self._figure_after(amounts)
        return -self._directions * gradient[self._holdings] / self.problem.scale

    def _figure_after(self, amounts: Vector) -> tuple[float, Vector]:
        weights = self.problem.weights_after(Trade(self.moves, amounts))
        return self.problem.figure(weights)
