"""Each budget against its levels."""

import datetime as dt
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from riskbudget.analytics.budgets.figures import BudgetFigure, membership_of
from riskbudget.analytics.change.comparison import Change, Comparison
from riskbudget.analytics.modelled import ModelledPortfolio
from riskbudget.domain.budgets import Budget, BudgetKey, BudgetStatus
from riskbudget.domain.weights import PortfolioWeights
from riskbudget.errors.wording import quoted
from riskbudget.market.portfolio_market import PortfolioMarket


@dataclass(frozen=True)
class BudgetResult:
    """`actual` is the budget's figure tonight, and NaN where there is none.

    `since` is the first date of an unbroken run of breaches. `change` is from the
    latest earlier run.
    """

    budget: Budget
    actual: float
    is_testable: bool
    status: BudgetStatus
    since: dt.date | None
    change: Change[float] | None

    @property
    def utilisation(self) -> float | None:
        """Return the figure over the limit, if there is a limit above zero."""
        limit = self.budget.limit
        return self.actual / limit if limit and limit > 0 else None


def figure_of(modelled: ModelledPortfolio, key: BudgetKey) -> BudgetFigure:
    """Return the figure that a budget of this portfolio is on, in tonight's market."""
    return BudgetFigure.of(
        key,
        measure=modelled.settings.all_measures[key.measure],
        market=modelled.market,
        weights=modelled.weights,
        membership=membership_of(
            key, modelled.instruments, modelled.book.classifications
        ),
    )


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
        actual = figure(modelled.weights)
        # With no risk at all a share is undefined, and nothing is at stake. Any other
        # unknown must not pass as ok.
        has_no_risk = figure.view_risk(modelled.weights).total == 0
        is_testable = has_no_risk or not math.isnan(actual)
        status = budget.status_at(actual) if is_testable else BudgetStatus.WARNING

        since = None
        if status is BudgetStatus.BREACH:
            since = breached_since.get((modelled.name, budget.key), modelled.book.as_of)
        result = BudgetResult(
            budget=budget,
            actual=actual,
            is_testable=is_testable,
            status=status,
            since=since,
            change=_change_in(figure, comparison) if comparison else None,
        )
        results.append(result)
    return results


def budget_warnings(
    modelled: ModelledPortfolio, results: list[BudgetResult]
) -> Iterator[str]:
    """Yield a warning for each budget that cannot be tested."""
    for result in results:
        if not result.is_testable:
            measure = modelled.settings.all_measures[result.budget.key.measure]
            yield (
                f"A budget of {quoted(modelled.name)} on {quoted(measure.name)} "
                f"cannot be tested: {measure.method.why_untestable}."
            )


def _change_in(tonight: BudgetFigure, comparison: Comparison) -> Change[float] | None:
    """Return why the figure changed, or None if the earlier data cannot give it."""
    key = tonight.key
    matched = comparison.matched(key.view, tonight.measure)
    if matched is None:
        return None
    classifications = comparison.books.classifications
    membership = membership_of(key, comparison.instruments, classifications)

    def figure(market: PortfolioMarket, weights: PortfolioWeights) -> float:
        on_that_date = BudgetFigure.of(
            key,
            measure=tonight.measure,
            market=market,
            weights=weights,
            membership=membership,
        )
        return on_that_date(weights)

    return comparison.split(figure, matched)
