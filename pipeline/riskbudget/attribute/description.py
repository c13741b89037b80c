"""The tables that say what the figures are of: the portfolio, its measures, its instruments and their coverage."""

import numpy as np

from riskbudget.attribute.study import Study
from riskbudget.config.analysis import ModelSettings
from riskbudget.config.base import years
from riskbudget.load.book import RISKLESS
from riskbudget.load.coverage import model_date, sides_of, uncovered_share
from riskbudget.tables.rows import Labels, Rows


def add_description(study: Study, rows: Rows) -> None:
    book, portfolio, market = study.book, study.portfolio, study.market
    used = (
        book.history.dates[market.dates]
        if book.history and market.has_history.any()
        else np.empty(0)
    )
    rows.add(
        "portfolios",
        value=portfolio.value,
        benchmark=portfolio.settings.benchmark,
        liabilities=portfolio.settings.liabilities,
        funding_ratio=portfolio.funding_ratio,
        positions=len(portfolio.holdings.codes),
        coverage=1 - uncovered_share(portfolio.holdings, book),
        information_ratio=portfolio.settings.information_ratio
        if portfolio.benchmark
        else None,
        model=book.settings.model.kind,
        estimator=_estimator(book.settings.model),
        model_period=book.settings.period,
        model_date=model_date(book),
        history_period=book.history.period if book.history else None,
        history_start=used[0] if len(used) else None,
        history_end=used[-1] if len(used) else None,
        observations=len(used) or None,
    )
    _add_measures(study, rows)
    _add_instruments(study, rows)


def _estimator(model: ModelSettings) -> str | None:
    if model.kind != "history":
        return None
    if model.half_life:
        return f"exponential weights with a half-life of {model.half_life:g} periods"
    return "Ledoit–Wolf shrinkage" if model.shrinkage else "the sample covariance"


def _add_measures(study: Study, rows: Rows) -> None:
    settings = study.book.settings
    for measure in settings.all_measures.values():
        period = (
            settings.history.period
            if measure.reads_history and settings.history
            else settings.period
        )
        rows.add(
            "measures",
            measure=measure.name,
            kind=measure.kind,
            method=measure.method,
            confidence=None if measure.kind == "volatility" else measure.confidence,
            horizon=measure.horizon,
            mean=measure.counts_mean,
            smoothing=measure.smoothing,
            scaled=measure.method != "bootstrap"
            and years(measure.horizon or "") != years(f"1 {period}"),
        )


def _add_instruments(study: Study, rows: Rows) -> None:
    book, fit, model_rows = (
        study.book,
        study.book.model.regression,
        study.market.model_rows,
    )
    if rows.wants("instruments"):
        rows.add(
            "instruments",
            instrument=Labels(book.ids, study.codes),
            name=Labels(book.names, study.codes),
            expected_return=study.market.means,
            r_squared=np.where(
                model_rows == RISKLESS, np.nan, fit.r_squared[model_rows]
            )
            if fit
            else None,
            observations=np.where(
                model_rows == RISKLESS, np.nan, fit.observations[model_rows]
            )
            if fit
            else None,
        )
    special = ~book.covered
    special[list(book.proxies)] = True
    for side, holdings in sides_of(study.portfolio).items():
        marked = special[holdings.codes]
        for code, weight in zip(
            holdings.codes[marked], holdings.weights[marked], strict=True
        ):
            rows.add(
                "coverage",
                instrument=book.ids[code].as_py(),
                side=side,
                weight=weight,
                proxy=book.proxies.get(code),
            )
