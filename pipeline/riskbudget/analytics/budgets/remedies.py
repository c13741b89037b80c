"""The way back: the smallest trade that cures a breach, and weights that meet targets.

A fund is traded whole, and an overlay or a margin account not at all. A derivative
needs no funding. The solvers are in risk/cures/ and risk/solvers.py.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from riskbudget.analytics.budgets.doubts import doubt_about_data
from riskbudget.analytics.budgets.figures import BudgetFigure, figure_of
from riskbudget.analytics.budgets.status import BudgetResult
from riskbudget.analytics.budgets.tradable import TradableLines
from riskbudget.analytics.modelled import ModelledPortfolio
from riskbudget.domain.arrays import Mask, Vector
from riskbudget.domain.budgets import Basis, Budget, BudgetKey, BudgetStatus, RemedyAim
from riskbudget.domain.groups import BuiltInClassification
from riskbudget.domain.holdings import Holdings
from riskbudget.domain.labels import Labels
from riskbudget.domain.views import View
from riskbudget.market.portfolio_market import PortfolioMarket
from riskbudget.risk.arithmetic import ratio

_LEAST_NET_WEIGHT = 1e-9
"""Weights that sum to less cannot be scaled to the portfolio's sum."""

_LEAST_SHARE = 1e-6
"""Lines with no target share at least this, so that their weights stay positive."""

_MOST_ESTIMATES = 5
"""Bounds how often a remedy is solved again because it moved the estimates."""

_Solver = Callable[[TradableLines, PortfolioMarket], Vector | None]


@dataclass(frozen=True)
class Achieved:
    """A budget after a trade: its figure, its view's risk, and the other breaches.

    `reason` says why the budget could not be tested then.
    """

    figure: float
    risk: float
    other_breaches: int
    reason: str | None


@dataclass(frozen=True)
class Rebalancing:
    """The lines that are traded, with their weights before and after."""

    lines: Labels
    before: Vector
    after: Vector
    is_funded: Mask
    achieved: Mapping[BudgetKey, Achieved]

    @property
    def trades(self) -> Vector:
        """Return the weight to buy of each line, negative to sell."""
        return self.after - self.before

    @property
    def turnover(self) -> float:
        """Return the weight moved between funded lines, plus that of derivatives."""
        sizes = np.abs(self.trades)
        return float(sizes[self.is_funded].sum() / 2 + sizes[~self.is_funded].sum())


@dataclass(frozen=True)
class Remedy:
    """One trade for one or several budgets. `rebalancing` is None if none was found."""

    aim: RemedyAim
    keys: list[BudgetKey]
    rebalancing: Rebalancing | None


def remedies_for(
    modelled: ModelledPortfolio, results: list[BudgetResult]
) -> list[Remedy]:
    """Return a cure for each breach, then a remedy for each set of target shares."""
    breaches = [
        result.budget for result in results if result.status is BudgetStatus.BREACH
    ]
    has_figure = [result for result in results if not math.isnan(result.actual)]
    target_sets = _target_sets([result.budget for result in has_figure])
    cures = [_cure(modelled, budget) for budget in breaches]
    return cures + [_meet_targets(modelled, budgets) for budgets in target_sets]


def _target_sets(budgets: list[Budget]) -> list[list[Budget]]:
    """Return the target shares in sets of one view, measure and classification."""
    sets: dict[BudgetKey, list[Budget]] = {}
    for budget in budgets:
        key = budget.key
        is_target_share = key.basis is Basis.SHARE and budget.target is not None
        if is_target_share and key.view is not View.BENCHMARK:
            sets.setdefault(key._replace(group=None), []).append(budget)
    return list(sets.values())


def _cure(modelled: ModelledPortfolio, budget: Budget) -> Remedy:
    """Return the smallest trade, in what is held or in the benchmark, to the limit."""
    # SciPy's solvers take a noticeable time to import, and most nights need none.
    from riskbudget.risk.cures import smallest_trade

    key = budget.key
    limit = budget.limit
    if key.view is View.BENCHMARK or limit is None:
        return Remedy(RemedyAim.CURE, [key], None)  # No trade moves the benchmark.

    def solve(lines: TradableLines, market: PortfolioMarket) -> Vector | None:
        figure = figure_of(modelled, key, market)
        # A group's contribution or share is not convex, even where the risk is.
        is_a_risk = key.group is None or key.basis is Basis.STANDALONE
        return smallest_trade(
            partial(lines.figure_at, figure),
            lines.weights,
            lines.is_funded,
            limit,
            _safer_weights(lines, figure),
            convex=figure.measure.method.is_convex and is_a_risk,
        )

    in_benchmark = np.zeros(len(modelled.holdings.lines), dtype=np.bool_)
    if modelled.weights.benchmark is not None:
        in_benchmark[: len(modelled.codes)] = modelled.weights.benchmark != 0
    return _remedy(RemedyAim.CURE, [key], modelled, in_benchmark, solve)


def _safer_weights(lines: TradableLines, figure: BudgetFigure) -> list[Vector]:
    """Return weights to search towards: equal, without the group, and the benchmark's.

    In each, the funded lines are scaled to the sum that they have.
    """
    outside_group = lines.membership(figure) == 0
    candidates = [lines.is_funded.astype(np.float64), lines.weights * outside_group]
    exposures = lines.holdings.exposures
    if exposures.benchmark is not None:
        no_sleeves = np.zeros(len(exposures.sleeves))
        candidates.append(np.append(exposures.benchmark, no_sleeves)[lines.places])
    return [
        np.where(lines.is_funded, lines.with_same_funding(candidate), candidate)
        for candidate in candidates
        if lines.net_funded(candidate) > _LEAST_NET_WEIGHT
    ]


def _meet_targets(modelled: ModelledPortfolio, budgets: list[Budget]) -> Remedy:
    """Return the trade, in what is held or has a target, that meets all the targets."""
    from riskbudget.risk.solvers import meet_targets

    keys = [budget.key for budget in budgets]
    targets = np.array([budget.target for budget in budgets])

    def solve(lines: TradableLines, market: PortfolioMarket) -> Vector | None:
        figures = [figure_of(modelled, key, market) for key in keys]
        return meet_targets(
            [partial(lines.figure_at, figure) for figure in figures],
            targets,
            _starts(modelled, lines, figures, targets),
            lines.is_funded,
        )

    has_target = np.zeros(len(modelled.holdings.lines), dtype=np.bool_)
    if keys[0].classification == BuiltInClassification.INSTRUMENT:
        has_target = np.isin(modelled.line_names, [str(key.group) for key in keys])
    return _remedy(RemedyAim.TARGETS, keys, modelled, has_target, solve)


def _starts(
    modelled: ModelledPortfolio,
    lines: TradableLines,
    figures: list[BudgetFigure],
    targets: Vector,
) -> Iterator[Vector]:
    """Yield the weights to start from: today's, and then some with no hedge.

    From weights where a contribution is negative the search can stall. It cannot from
    those at which each line has an even part of its group's target.
    """
    from riskbudget.risk.solvers import with_shares

    yield lines.weights
    if np.any(lines.weights < 0) or not lines.is_funded.any():
        return
    membership = np.array([lines.membership(figure) for figure in figures])
    even_parts = np.nan_to_num(ratio(membership, membership.sum(axis=1, keepdims=True)))
    shares = targets @ even_parts
    has_target = shares > 0
    left_over = max(1 - shares.sum(), _LEAST_SHARE)
    without_target = max(int(np.sum(~has_target)), 1)
    shares = np.where(has_target, shares, left_over / without_target)

    whole_risk = BudgetKey(
        view=View.ABSOLUTE,
        measure=figures[0].key.measure,
        classification=None,
        group=None,
        basis=Basis.CONTRIBUTION,
    )
    whole = figure_of(modelled, whole_risk, figures[0].market)
    yield lines.with_same_funding(with_shares(partial(lines.figure_at, whole), shares))


def _remedy(
    aim: RemedyAim,
    keys: list[BudgetKey],
    modelled: ModelledPortfolio,
    may_be_bought: Mask,
    solve: _Solver,
) -> Remedy:
    """Return the remedy in the lines that are held, or that `may_be_bought`.

    It must hold in the market of a run after the trade. Where the trade moves that
    market's estimates, it is solved further from where it stands.
    """
    is_tradable = (modelled.holdings.lines != 0) | may_be_bought
    is_tradable &= modelled.is_resizable
    lines = TradableLines(modelled.holdings, np.flatnonzero(is_tradable))
    market = modelled.market
    for _ in range(_MOST_ESTIMATES):
        weights = solve(lines, market) if len(lines.places) else None
        if weights is None:
            break
        lines = lines.traded_to(weights)
        solved_in = market
        market = modelled.market_after(lines.holdings.exposures)
        if market.is_set_like(solved_in):
            rebalancing = _rebalancing(keys, modelled, lines.holdings, market)
            return Remedy(aim, keys, rebalancing)
    return Remedy(aim, keys, None)


def _rebalancing(
    keys: list[BudgetKey],
    modelled: ModelledPortfolio,
    after: Holdings,
    market: PortfolioMarket,
) -> Rebalancing:
    """Return the trade to the holdings `after`, with every budget computed there."""
    budgets = modelled.book.budgets[modelled.name]
    figures = {each.key: figure_of(modelled, each.key, market) for each in budgets}
    values = {key: figure(after) for key, figure in figures.items()}
    breached = {
        budget.key for budget in budgets if budget.is_breached_by(values[budget.key])
    }
    before = modelled.holdings
    coverage = replace(modelled.coverage, trade=(before, after))
    achieved = {}
    for key in keys:
        doubt = doubt_about_data(modelled, key, figures[key].measure, coverage)
        achieved[key] = Achieved(
            figure=values[key],
            risk=figures[key].view_risk(after).total,
            other_breaches=len(breached - {key}),
            reason=doubt.reason if doubt else None,
        )

    traded = np.flatnonzero(after.lines != before.lines)
    return Rebalancing(
        lines=Labels.of(modelled.line_names)[traded],
        before=before.lines[traded],
        after=after.lines[traded],
        is_funded=before.is_funded[traded],
        achieved=achieved,
    )
