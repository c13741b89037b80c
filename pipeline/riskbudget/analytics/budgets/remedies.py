"""The way back: the smallest trade that cures a breach, and weights that meet targets.

A sleeve is traded whole. The solvers are in risk/cures.py and risk/solvers.py.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from riskbudget.analytics.budgets.figures import BudgetFigure
from riskbudget.analytics.budgets.status import BudgetResult, figure_of
from riskbudget.analytics.budgets.tradable import TradableLines
from riskbudget.analytics.modelled import ModelledPortfolio
from riskbudget.domain.arrays import Vector
from riskbudget.domain.budgets import Basis, Budget, BudgetKey, BudgetStatus, RemedyAim
from riskbudget.domain.groups import BuiltInClassification
from riskbudget.domain.labels import Labels
from riskbudget.domain.views import View
from riskbudget.risk.arithmetic import ratio

_LEAST_NET_WEIGHT = 1e-9
"""Weights that sum to less cannot be scaled to the portfolio's sum."""

_LEAST_SHARE = 1e-6
"""Lines with no target share at least this, so that their weights stay positive."""


@dataclass(frozen=True)
class Achieved:
    """A budget after a trade: its figure, its view's risk, and the other breaches."""

    figure: float
    risk: float
    other_breaches: int


@dataclass(frozen=True)
class Rebalancing:
    """The lines that are traded, with their weights before and after.

    `turnover` is the weight sold, which equals the weight bought.
    """

    lines: Labels
    before: Vector
    after: Vector
    turnover: float
    achieved: Mapping[BudgetKey, Achieved]

    @property
    def trades(self) -> Vector:
        """Return the weight to buy of each line, negative to sell."""
        return self.after - self.before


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
    target_sets = _target_sets([result.budget for result in results])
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
    if key.view is View.BENCHMARK or budget.limit is None:
        return Remedy(RemedyAim.CURE, [key], None)  # No trade moves the benchmark.

    portfolio = modelled.portfolio
    is_tradable = np.isin(modelled.codes, portfolio.direct.codes)
    if portfolio.benchmark:
        is_tradable |= np.isin(modelled.codes, portfolio.benchmark.positions.codes)
    every_sleeve = np.ones(len(portfolio.sleeves), dtype=np.bool_)
    places = np.flatnonzero(np.append(is_tradable, every_sleeve))
    lines = TradableLines(modelled.weights, places)

    figure = figure_of(modelled, key)
    # A group's contribution or share is not convex, even where the risk is.
    is_a_risk = key.group is None or key.basis is Basis.STANDALONE
    weights = smallest_trade(
        partial(lines.figure_at, figure),
        lines.weights,
        budget.limit,
        _safer_weights(lines, figure),
        convex=figure.measure.method.is_convex and is_a_risk,
    )
    return _remedy(RemedyAim.CURE, [key], modelled, lines, weights)


def _safer_weights(lines: TradableLines, figure: BudgetFigure) -> list[Vector]:
    """Return weights to search towards: equal, without the group, and the benchmark's.

    Each is scaled to the sum that the lines have.
    """
    outside_group = lines.membership(figure) == 0
    candidates = [np.ones_like(lines.weights), lines.weights * outside_group]
    portfolio = lines.portfolio
    if portfolio.benchmark is not None:
        no_sleeves = np.zeros(len(portfolio.sleeves))
        candidates.append(np.append(portfolio.benchmark, no_sleeves)[lines.places])
    return [
        candidate * (lines.weights.sum() / candidate.sum())
        for candidate in candidates
        if candidate.sum() > _LEAST_NET_WEIGHT
    ]


def _meet_targets(modelled: ModelledPortfolio, budgets: list[Budget]) -> Remedy:
    """Return the trade, in what is held or has a target, that meets all the targets."""
    from riskbudget.risk.solvers import meet_targets

    keys = [budget.key for budget in budgets]
    is_tradable = modelled.weights.lines != 0
    if keys[0].classification == BuiltInClassification.INSTRUMENT:
        is_tradable |= np.isin(modelled.line_names, [str(key.group) for key in keys])
    lines = TradableLines(modelled.weights, np.flatnonzero(is_tradable))

    figures = [figure_of(modelled, key) for key in keys]
    targets = np.array([budget.target for budget in budgets])
    weights = meet_targets(
        [partial(lines.figure_at, figure) for figure in figures],
        targets,
        _starts(modelled, lines, figures, targets),
    )
    return _remedy(RemedyAim.TARGETS, keys, modelled, lines, weights)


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
    if np.any(lines.weights < 0):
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
    risk = partial(lines.figure_at, figure_of(modelled, whole_risk))
    yield lines.weights.sum() * with_shares(risk, shares)


def _remedy(
    aim: RemedyAim,
    keys: list[BudgetKey],
    modelled: ModelledPortfolio,
    lines: TradableLines,
    weights: Vector | None,
) -> Remedy:
    """Return the remedy of a solver's answer, with every budget computed there."""
    if weights is None:
        return Remedy(aim, keys, None)
    after = lines.portfolio_at(weights)
    budgets = modelled.book.budgets[modelled.name]
    figures = {budget.key: figure_of(modelled, budget.key) for budget in budgets}
    values = {key: figure(after) for key, figure in figures.items()}
    breached = {
        budget.key for budget in budgets if budget.is_breached_by(values[budget.key])
    }
    achieved = {
        key: Achieved(
            figure=values[key],
            risk=figures[key].view_risk(after).total,
            other_breaches=len(breached - {key}),
        )
        for key in keys
    }

    trades = weights - lines.weights
    traded = np.flatnonzero(trades)
    rebalancing = Rebalancing(
        lines=Labels.of(modelled.line_names)[lines.places[traded]],
        before=lines.weights[traded],
        after=weights[traded],
        turnover=np.abs(trades).sum() / 2,
        achieved=achieved,
    )
    return Remedy(aim, keys, rebalancing)
