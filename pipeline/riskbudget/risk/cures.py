"""The smallest trade that brings a figure to its limit, by SciPy's solvers."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import optimize

from riskbudget.domain.arrays import Indices, Vector
from riskbudget.risk.solvers import Figure

_MOST_MOVES = 90
"""SLSQP is cubic in the number of purchases and sales that it combines."""


def smallest_trade(
    figure: Figure,
    weights: Vector,
    limit: float,
    havens: Sequence[Vector],
    convex: bool,
) -> Vector | None:
    """The weights with the least turnover that bring `figure` to `limit`, keeping their sum and their signs.

    Unless `figure` is convex, its slope can point the wrong way. Then the straight paths to `havens`, and single
    switches from one holding to another, are searched for a second place to start. The answer is the best found.
    """
    # Move j buys line j, and move N + j sells it.
    room = np.concatenate(
        [
            np.where(weights < 0, -weights, np.inf),
            np.where(weights < 0, np.inf, weights),
        ]
    )
    room, scale = (
        np.minimum(room, np.abs(weights).sum()),
        abs(limit) or abs(figure(weights)[0]),
    )

    def best(*found: Vector | None) -> Vector | None:
        balanced = (
            new
            for new in found
            if new is not None and abs(new.sum() - weights.sum()) < 1e-9
        )
        return min(
            (new for new in balanced if figure(new)[0] <= limit),
            key=lambda new: np.abs(new - weights).sum(),
            default=None,
        )

    narrow, is_least = _narrow_trade(figure, weights, weights, room, limit, scale)
    if convex and is_least and best(narrow) is not None:
        return narrow
    found = best(
        narrow, None if is_least else _broad_trade(figure, weights, room, limit, scale)
    )
    searched = None
    for end in (*havens, *_switches(figure, weights, room)):
        if np.all(np.concatenate([end - weights, weights - end]) <= room + 1e-15):
            searched = best(
                searched,
                _first_cure(figure, weights, end, limit, best(found, searched)),
            )
    if searched is None:
        return found
    return best(
        found, searched, _narrow_trade(figure, weights, searched, room, limit, scale)[0]
    )


def _switches(figure: Figure, weights: Vector, room: Vector) -> Iterator[Vector]:
    """Each of a few likely sales, in full, into each of a few likely purchases."""
    slopes, (buyable, sellable) = figure(weights)[1], np.split(room, 2)
    sales = dict.fromkeys(
        [
            *np.argsort(-slopes * sellable, kind="stable")[:3],
            *np.argsort(-weights, kind="stable")[:3],
        ]
    )
    purchases = dict.fromkeys(
        [
            *np.argsort(slopes, kind="stable")[:4],
            *np.argsort(weights, kind="stable")[:2],
        ]
    )
    for sold, bought in itertools.product(sales, purchases):
        if sold != bought and (amount := min(sellable[sold], buyable[bought])):
            yield _traded(
                weights,
                np.array([bought, len(weights) + sold]),
                np.array([amount, amount]),
            )


def _first_cure(
    figure: Figure,
    weights: Vector,
    end: Vector,
    limit: float,
    rival: Vector | None,
    steps: int = 24,
) -> Vector | None:
    """The first point that cures on the straight path to `end`, among those nearer than `rival`."""

    def along(part: float) -> Vector:
        return end if part == 1 else weights + part * (end - weights)

    length, short = np.abs(end - weights).sum(), 0.0
    furthest = (
        1.0
        if rival is None or not length
        else min(np.abs(rival - weights).sum() / length, 1.0)
    )
    for enough in furthest * np.linspace(0, 1, steps + 1)[1:] ** 2:
        if figure(along(enough))[0] <= limit:
            for _ in range(26):
                part = (short + enough) / 2
                short, enough = (
                    (short, part) if figure(along(part))[0] <= limit else (part, enough)
                )
            return along(enough)
        short = enough
    return None


def _narrow_trade(
    figure: Figure,
    weights: Vector,
    start: Vector,
    room: Vector,
    limit: float,
    scale: float,
) -> tuple[Vector, bool]:
    """Most cures take few holdings. SLSQP works on the most promising moves, and more join while they would help.

    Also says whether it ran out of such moves, rather than out of capacity.
    """
    made, current = np.concatenate([start - weights, weights - start]), start
    moves, amounts = np.flatnonzero(made > 0), made[made > 0]
    for attempt in range(10):
        value, slopes = figure(current)
        joining = _promising(
            np.concatenate([slopes, -slopes]),
            room,
            moves,
            amounts,
            cured=value <= limit,
        )
        if not len(joining) and (attempt or not len(moves)):
            return current, True
        if len(moves) + len(joining) > _MOST_MOVES:
            moves, amounts = moves[amounts > 0], amounts[amounts > 0]
            if value > limit or len(moves) + len(joining) > _MOST_MOVES:
                break
        moves, amounts = (
            np.append(moves, joining),
            np.append(amounts, np.zeros(len(joining))),
        )
        amounts = _least_turnover(
            figure, weights, moves, amounts, room[moves], limit - 1e-7 * scale, scale
        )
        current = _traded(weights, moves, amounts)
    return current, False


def _broad_trade(
    figure: Figure, weights: Vector, room: Vector, limit: float, scale: float
) -> Vector | None:
    """For a cure that takes many holdings: L-BFGS-B minimises the figure plus a price on turnover.

    The highest price that still cures is found by halving, which gives nearly the least turnover.
    """
    size, every = len(weights), np.arange(2 * len(weights))
    stiffness = float(np.ptp(figure(weights)[1])) / scale

    def cost(amounts: Vector, price: float) -> tuple[float, Vector]:
        (value, slopes), excess = (
            figure(_traded(weights, every, amounts)),
            amounts[:size].sum() - amounts[size:].sum(),
        )
        pull = slopes / scale + 200 * stiffness * excess
        return (
            value / scale + price * amounts.sum() + 100 * stiffness * excess**2,
            np.concatenate([pull, -pull]) + price,
        )

    amounts, best, cheap, dear = np.zeros(2 * size), weights, 0.0, stiffness / 2
    for _ in range(14):
        price, options = (cheap + dear) / 2, {"maxiter": 200, "ftol": 1e-12, "gtol": 0}
        amounts = optimize.minimize(
            cost,
            amounts,
            (price,),
            "L-BFGS-B",
            True,
            bounds=optimize.Bounds(0, room),
            options=options,
        ).x
        # The penalty leaves the two sides a little unequal, so the larger is cut to match.
        trade = amounts[:size] - amounts[size:]
        sides = np.maximum(trade, 0), np.minimum(trade, 0)
        turnover = min(abs(side.sum()) for side in sides)
        new = weights + sum(side * turnover / (abs(side.sum()) or 1) for side in sides)
        best, cheap, dear = (
            (new, price, dear) if figure(new)[0] <= limit else (best, cheap, price)
        )
    # Where the figure falls in a straight line, one price jumps from no trade to too much, so take what is needed.
    return _first_cure(figure, weights, best, limit, None, steps=1)


def _promising(
    costs: Vector, room: Vector, moves: Indices, amounts: Vector, cured: bool
) -> Indices:
    """Up to 15 purchases and 15 sales not yet tried; once cured, only those that beat a move in use."""
    joining: list[int] = []
    for side in np.split(np.arange(len(costs)), 2):
        used = np.intersect1d(side, moves[amounts > 0])
        bar = (
            costs[used].max() - 1e-6 * np.abs(costs).max()
            if cured and len(used)
            else np.inf
        )
        untried = np.setdiff1d(side[(room[side] > 0) & (costs[side] < bar)], moves)
        joining.extend(untried[np.argsort(costs[untried], kind="stable")[:15]])
    return np.array(joining, dtype=np.intp)


def _traded(weights: Vector, moves: Indices, amounts: Vector) -> Vector:
    bought, sold = np.split(np.bincount(moves, amounts, minlength=2 * len(weights)), 2)
    return np.asarray(weights + bought - sold)


def _least_turnover(
    figure: Figure,
    weights: Vector,
    moves: Indices,
    start: Vector,
    room: Vector,
    aim: float,
    scale: float,
) -> Vector:
    lines, signs = moves % len(weights), np.where(moves < len(weights), 1.0, -1.0)
    constraints = [
        {"type": "eq", "fun": lambda x: signs @ x, "jac": lambda x: signs},
        {
            "type": "ineq",
            "fun": lambda x: (aim - figure(_traded(weights, moves, x))[0]) / scale,
            "jac": lambda x: (
                -signs * figure(_traded(weights, moves, x))[1][lines] / scale
            ),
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
