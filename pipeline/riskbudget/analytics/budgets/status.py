"""Each budget against its levels."""

import datetime as dt
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from riskbudget.analytics.budgets.doubts import doubt_about, doubt_about_data
from riskbudget.analytics.budgets.figures import BudgetFigure, figure_of
from riskbudget.analytics.budgets.groups import membership_of
from riskbudget.analytics.change.comparison import Change, Comparison
from riskbudget.analytics.modelled import ModelledPortfolio
from riskbudget.domain.budgets import Budget, BudgetKey, BudgetStatus
from riskbudget.domain.holdings import Holdings
from riskbudget.errors.wording import quoted
from riskbudget.market.portfolio_market import PortfolioMarket


@dataclass(frozen=True)
class BudgetResult:
    """`actual` is the budget's figure tonight, and NaN where there is none.

    `reason` says why it cannot be tested. `since` is the first date of an unbroken run
    of breaches. `change` is from the latest earlier run.
    """

    budget: Budget
    actual: float
    status: BudgetStatus
    reason: str | None
    since: dt.date | None
    change: Change[float] | None

    @property
    def utilisation(self) -> float | None:
        """Return the figure over the limit, if there is a limit above zero."""
        limit = self.budget.limit
        return self.actual / limit if limit and limit > 0 else None


def budget_results(
    modelled: ModelledPortfolio,
    comparison: Comparison | None,
    breached_since: Mapping[tuple[str, BudgetKey], dt.date],
) -> list[BudgetResult]:
    """Return the status of each budget.

    `breached_since` has the previous run's breaches, by portfolio and figure.
    """
    results = []
    for budget in modelled.book.budgets[modelled.name]:
        figure = figure_of(modelled, budget.key)
        actual = figure(modelled.holdings)
        doubt = doubt_about(modelled, budget, figure, actual)
        if doubt and not doubt.has_figure:
            actual = math.nan

        # A figure over its limit is a breach, though a part of it is unknown.
        status = budget.status_at(actual)
        if doubt and status is BudgetStatus.OK:
            status = BudgetStatus.WARNING

        since = None
        if status is BudgetStatus.BREACH:
            since = breached_since.get((modelled.name, budget.key), modelled.book.as_of)
        change = None
        if comparison and not math.isnan(actual):
            change = _change_in(figure, comparison)
        result = BudgetResult(
            budget=budget,
            actual=actual,
            status=status,
            reason=doubt.reason if doubt else None,
            since=since,
            change=change,
        )
        results.append(result)
    return results


def budget_warnings(
    modelled: ModelledPortfolio, results: list[BudgetResult]
) -> Iterator[str]:
    """Yield a warning for each budget that cannot be tested."""
    for result in results:
        if result.reason is None or result.status is BudgetStatus.BREACH:
            continue
        key = result.budget.key
        group = f" for {quoted(key.group)}" if key.group else ""
        yield (
            f"A budget of {quoted(modelled.name)} on {quoted(key.measure)}{group} "
            f"({key.view} view) cannot be tested: {result.reason}."
        )


def _change_in(tonight: BudgetFigure, comparison: Comparison) -> Change[float] | None:
    """Return why the figure changed, or None if the earlier data cannot give it."""
    key = tonight.key
    measure = tonight.measure
    if not comparison.can_compare(key.view, measure):
        return None
    previous = comparison.previous.modelled
    doubt = doubt_about_data(previous, key, measure, previous.coverage)
    if doubt and not doubt.has_figure:
        return None
    classifications = comparison.books.classifications
    membership = membership_of(key, comparison.instruments, classifications)

    def figure(market: PortfolioMarket, holdings: Holdings) -> float:
        on_that_date = BudgetFigure.of(
            key,
            measure=measure,
            market=market,
            holdings=holdings,
            membership=membership,
        )
        return on_that_date(holdings)

    return comparison.split(figure, measure)
