"""Refuses, before any work starts, a portfolio whose data cannot feed an analysis."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from riskbudget.analytics.ages import check_age
from riskbudget.analytics.backtest.backtest import check_backtest
from riskbudget.analytics.markets.checks import check_drivers
from riskbudget.analytics.modelled import ModelledPortfolio
from riskbudget.analytics.quality.dates import check_shared_dates, why_shortened
from riskbudget.analytics.quality.series import faults_in_use
from riskbudget.analytics.stress.losses import check_losses
from riskbudget.analytics.stress.scenarios import check_scenarios
from riskbudget.domain.measures import ANNUAL_VOLATILITY
from riskbudget.errors import Problem
from riskbudget.errors.diagnostics import DataWarning, Diagnostic
from riskbudget.errors.wording import listing, near_misses, quoted
from riskbudget.market.histories.sample import FEWEST_DATES

_Check = Callable[[ModelledPortfolio], Iterator[Diagnostic]]


def check_portfolio(modelled: ModelledPortfolio) -> Iterator[Diagnostic]:
    """Yield all that any analysis of the portfolio would trip over, and any warning."""
    if not len(modelled.codes):
        if not len(modelled.portfolio.positions.held):
            what = "has only lines of size zero, and the model covers none of them"
            yield Problem(f"portfolio {quoted(modelled.name)}", what, "Leave it out.")
        return  # If it holds something, that has been refused as uncovered.
    checks = (check_measures, _check_oversight)
    yield from _until_refused(checks, modelled)


def check_measures(modelled: ModelledPortfolio) -> Iterator[Diagnostic]:
    """Yield the same for the measures alone."""
    checks = (
        faults_in_use,
        _check_history,
        check_age,
        check_drivers,
        _check_expected_returns,
        _check_defined,
    )
    yield from _until_refused(checks, modelled)


def _until_refused(
    checks: tuple[_Check, ...], modelled: ModelledPortfolio
) -> Iterator[Diagnostic]:
    """Yield what each check finds. Each relies on those before it having passed."""
    for check in checks:
        diagnostics = list(check(modelled))
        yield from diagnostics
        if any(isinstance(diagnostic, Problem) for diagnostic in diagnostics):
            return


def _check_oversight(modelled: ModelledPortfolio) -> Iterator[Diagnostic]:
    yield from check_losses(modelled)
    yield from check_backtest(modelled)
    yield from check_scenarios(modelled)


def _check_history(modelled: ModelledPortfolio) -> Iterator[Diagnostic]:
    if not modelled.uses_history:
        return
    market = modelled.market
    readers = modelled.settings.history_readers
    uncovered = modelled.codes[~market.in_history.covered].tolist()
    lacking = sorted({modelled.market_data.price_ids[code] for code in uncovered})
    if lacking and readers:
        hint = near_misses(lacking, market.sample.whole.ids)
        yield Problem(
            market.sample.whole.source,
            f"has no returns for {listing(lacking, 50)}, which {readers[0]} needs",
            f"Add their returns, name proxies, or declare cash as riskless.{hint}",
        )
    elif readers or len(market.dates) >= FEWEST_DATES:
        too_short = list(check_shared_dates(modelled))
        yield from too_short or _check_date_count(modelled)


def _check_date_count(modelled: ModelledPortfolio) -> Iterator[Problem]:
    market = modelled.market
    settings = modelled.settings
    where = f"portfolio {quoted(modelled.name)}"
    available = f"{len(market.dates):,} dates on which everything held has a return"
    if cause := why_shortened(modelled):
        available += f", because of {cause}"

    for measure in settings.all_measures.values():
        # Annual volatility speaks for every measure of an estimated model.
        is_judged = measure.method.reads_history or measure.name == ANNUAL_VOLATILITY
        uses_history = is_judged and market.uses_history_for(measure)
        if uses_history and not market.has_dates_for(measure):
            yield Problem(
                where,
                f"measure {quoted(measure.name)} needs "
                f"{market.observations_needed(measure):,} observations, "
                f"and the history has {available}",
                "Supply a longer history, widen window, name a proxy, "
                'set fill = "regression", or lower the confidence.',
            )
    if len(market.dates) < FEWEST_DATES and (settings.losses.bins or settings.backtest):
        yield Problem(
            where,
            f"the history has {available}",
            "Supply a longer history, or name a proxy.",
        )


def _check_expected_returns(modelled: ModelledPortfolio) -> Iterator[Diagnostic]:
    measures = modelled.settings.measures_counting_returns
    if not measures:
        return
    market = modelled.market
    if lacking := modelled.ids_where(np.isnan(market.expected_returns)):
        yield Problem(
            f"measure {listing(measures)}",
            f"counts expected returns, and there is none for {listing(lacking)}",
            "Add expected_return to instruments, add a [history], or set mean = false.",
        )
        return
    is_given = ~np.isnan(market.given_returns)
    from_history = market.sets_dates & ~is_given
    from_instruments = market.sets_dates & is_given & ~market.in_model.riskless
    if from_history.any() and from_instruments.any():
        yield DataWarning.about(
            modelled.name,
            f"In {quoted(modelled.name)}, the expected return of "
            f"{listing(modelled.ids_where(from_history), 5)} is the history's mean, "
            "as instruments gives none.",
        )


def _check_defined(modelled: ModelledPortfolio) -> Iterator[Problem]:
    """Yield a problem for each figure that is needed, and would come out undefined."""
    where = f"portfolio {quoted(modelled.name)}"
    if not modelled.market_data.model.is_semidefinite:
        for view, weights in modelled.weights.views.items():
            if math.isnan(modelled.market.volatility(weights).total):
                yield Problem(
                    where,
                    f"its {view} variance comes out negative, "
                    "because the matrix is rounded",
                    "Supply more digits, or set repair = true under [model].",
                )

    for budget in modelled.book.budgets[modelled.name]:
        measure = modelled.settings.all_measures.get(budget.key.measure)
        budgeted = modelled.weights.views.get(budget.key.view)
        if measure is None or budgeted is None:
            continue  # Refused already, as naming something unknown.
        requirement = measure.method.requirement
        if requirement is None:
            continue
        cash = modelled.holdings.cash(budget.key.view).sum()
        risk = modelled.market.risk_function(measure).with_cash(budgeted, cash)
        if math.isnan(risk.total):
            yield Problem(
                where,
                f"a budget is on {quoted(measure.name)}, which needs {requirement}",
                "Use another measure.",
            )
