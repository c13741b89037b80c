"""The rows that say what a portfolio's figures are of."""

from collections.abc import Iterator

import numpy as np

from riskbudget.analytics.description import Description, MeasureUsed
from riskbudget.analytics.markets.rate_risk import RateRisk
from riskbudget.analytics.quality.finding import Finding
from riskbudget.analytics.quality.review import remedy_for
from riskbudget.domain.measures import MeasureKind
from riskbudget.tables.rows import Rows, rows


def description_rows(description: Description) -> Iterator[Rows]:
    """Yield `portfolios`, `measures`, `instruments`, `memberships` and `coverage`."""
    yield _portfolio_row(description)
    yield from map(_measure_row, description.measures)

    fit = description.fit
    yield rows(
        "instruments",
        instrument=description.instruments,
        name=description.names,
        expected_return=description.expected_returns,
        capital_share=description.values,
        r_squared=fit.r_squared if fit else None,
        observations=fit.observations if fit else None,
    )
    for name, classification in description.classifications.items():
        members = classification.matrix
        group_of_cell = np.repeat(np.arange(members.shape[0]), np.diff(members.indptr))
        yield rows(
            "memberships",
            classification=name,
            group=classification.groups[group_of_cell],
            instrument=description.instruments[members.indices],
            fraction=members.data,
        )
    for position in description.unmodelled:
        yield rows(
            "coverage",
            instrument=position.instrument,
            side=position.side,
            weight=position.weight,
            proxy=position.proxy,
            name=position.name,
        )


def quality_rows(findings: list[Finding]) -> Iterator[Rows]:
    """Yield the rows of `data_quality`."""
    for finding in findings:
        yield rows(
            "data_quality",
            check=finding.check,
            warning=finding.check.is_warning,
            instrument=finding.instrument,
            view=finding.view,
            date=finding.date,
            figure=finding.figure,
            largest_weight=finding.weight,
            finding=finding.what,
            remedy=remedy_for(finding.check) or None,
        )


def _portfolio_row(description: Description) -> Rows:
    portfolio = description.portfolio
    data = description.data
    dates = data.history_dates
    rate_risk = description.priced.rate_risk if description.priced else RateRisk()
    return rows(
        "portfolios",
        value=portfolio.net_asset_value,
        benchmark=portfolio.benchmark.name if portfolio.benchmark else None,
        liabilities=portfolio.liabilities.name if portfolio.liabilities else None,
        funding_ratio=portfolio.funding_ratio,
        positions=len(portfolio.positions.held),
        coverage=description.coverage,
        information_ratio=portfolio.information_ratio if portfolio.benchmark else None,
        model=data.model,
        estimator=data.estimator,
        model_period=data.model_period,
        model_date=data.model_date,
        history_period=data.history_period,
        history_start=dates[0] if len(dates) else None,
        history_end=dates[-1] if len(dates) else None,
        observations=len(dates) or None,
        dates_per_year=data.dates_per_year,
        currency=portfolio.currency,
        duration=rate_risk.duration,
        liability_duration=rate_risk.liability_duration,
        hedge_ratio=rate_risk.hedge_ratio,
        duration_caveat=rate_risk.doubt,
    )


def _measure_row(used: MeasureUsed) -> Rows:
    measure = used.measure
    is_volatility = measure.kind is MeasureKind.VOLATILITY
    return rows(
        "measures",
        measure=measure.name,
        kind=measure.kind,
        method=measure.method.name,
        confidence=None if is_volatility else measure.confidence,
        horizon=measure.horizon.text,
        mean=measure.counts_mean,
        smoothing=measure.options.get("smoothing"),
        scaled=used.is_scaled,
        degrees=measure.options.get("degrees"),
    )
