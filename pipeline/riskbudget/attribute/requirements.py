"""Refuses, before any work starts, a portfolio whose data cannot feed what the config asks for."""

import math

import numpy as np

from riskbudget.attribute.market import observations_needed, tail_of
from riskbudget.attribute.study import Study
from riskbudget.errors.diagnostics import Diagnostics
from riskbudget.errors.wording import listing, near_misses, quoted
from riskbudget.load.book import LACKING, RISKLESS


def check_study(study: Study, diagnostics: Diagnostics) -> None:
    settings, known = study.book.settings, len(diagnostics.problems)
    counting = [
        measure.name
        for measure in settings.measures
        if measure.counts_mean and not measure.reads_history
    ]
    borrows_means = bool(counting) and bool(np.isnan(study.market.given_means).any())
    if study.book.history and (
        settings.history_readers or settings.losses.levels or borrows_means
    ):
        _check_history(study, diagnostics)
    if len(diagnostics.problems) == known and counting:
        _check_means(study, counting, diagnostics)
    if len(diagnostics.problems) == known:
        _check_defined(study, diagnostics)


def _check_history(study: Study, diagnostics: Diagnostics) -> None:
    book, market, name = study.book, study.market, study.portfolio.name
    history, where = book.history, f"portfolio {quoted(name)}"
    assert history is not None
    lacking = book.ids_of(study.codes[market.history_rows == LACKING])
    if lacking and book.settings.history_readers:
        fix = f"Add their returns, name proxies, or declare cash as riskless.{near_misses(lacking, history.ids)}"
        diagnostics.refuse(
            history.name,
            f"has no returns for {listing(lacking, 50)}, which {book.settings.history_readers[0]} needs",
            fix,
        )
        return
    count, available, gaps = (
        len(market.dates),
        market.missing.shape[1],
        market.missing.sum(axis=1),
    )
    worst = np.argsort(-gaps, kind="stable")[: np.count_nonzero(gaps)]
    shortened = (
        f"gaps or late starts in {listing(book.ids_of(study.codes[worst]), 5)}"
        if len(worst)
        else ""
    )
    has = (
        f"{count:,} dates on which everything held has a return"
        + f", because of {shortened}" * bool(shortened)
    )
    if count < 2 and not book.settings.history_readers:
        return
    for measure in book.settings.all_measures.values():
        needed, reads = (
            observations_needed(measure, book),
            measure.reads_history
            or (measure.name == "volatility" and book.model.operator is None),
        )
        if reads and count < needed:
            what = f"measure {quoted(measure.name)} needs {needed:,} observations, and the history has {has}"
            diagnostics.refuse(
                where,
                what,
                "Supply a longer history, widen window, name a proxy, or lower the confidence.",
            )
        if measure.method == "bootstrap" and measure.draws < (
            draws := tail_of(measure).observations_needed
        ):
            diagnostics.refuse(
                f"measure {quoted(measure.name)}",
                f"its tail needs {draws:,} draws",
                "Raise draws.",
            )
    if count < 2 and (book.settings.losses.bins or book.settings.backtest):
        diagnostics.refuse(
            where, f"the history has {has}", "Supply a longer history, or name a proxy."
        )
    if jumping := book.ids_of(
        study.codes[history.jumps[np.maximum(market.history_rows, RISKLESS)]]
    ):
        what = f"In {quoted(name)}, {listing(jumping, 5)} moves fivefold in one {history.period}"
        diagnostics.warn(
            f"{what}. Look for a split or a change of units in the history.", [name]
        )
    if shortened and count:
        first, last = history.dates[market.dates[[0, -1]]]
        diagnostics.warn(
            (
                f"{quoted(name)} uses {count:,} of the history's {available:,} dates, {first} to {last}, "
                f"because of {shortened}."
            ),
            [name],
        )


def _check_means(study: Study, measures: list[str], diagnostics: Diagnostics) -> None:
    market, name = study.market, study.portfolio.name
    if lacking := study.book.ids_of(study.codes[np.isnan(market.means)]):
        what = f"counts expected returns, and there is none for {listing(lacking)}"
        diagnostics.refuse(
            f"measure {listing(measures)}",
            what,
            "Add expected_return to instruments, add a [history], or set mean = false.",
        )
        return
    borrowed = np.isnan(market.given_means)
    if borrowed.any() and (~borrowed & (market.model_rows != RISKLESS)).any():
        ids = listing(study.book.ids_of(study.codes[borrowed]), 5)
        diagnostics.warn(
            f"In {quoted(name)}, the expected return of {ids} is the history's mean, as instruments gives none.",
            [name],
        )


def _check_defined(study: Study, diagnostics: Diagnostics) -> None:
    where = f"portfolio {quoted(study.portfolio.name)}"
    if not study.book.model.semidefinite:
        for view, weights in study.views.items():
            if math.isnan(study.market.volatility(weights).total):
                what = f"its {view} variance comes out negative, because the matrix is rounded"
                diagnostics.refuse(
                    where,
                    what,
                    "Supply more digits, or set repair = true under [model].",
                )
    for budget in study.book.budgets.get(study.portfolio.name, ()):
        measure = study.book.settings.all_measures.get(budget.measure)
        if (
            measure
            and measure.method == "lognormal"
            and budget.view in study.views
            and measure not in study.measures(budget.view)
        ):
            diagnostics.refuse(
                where,
                f"a budget is on {quoted(measure.name)}, which needs a positive net weight",
                "Use another measure.",
            )
