"""What a portfolio's figures are of, and which data stands behind them."""

import datetime as dt
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from riskbudget.analytics.ages import model_date
from riskbudget.analytics.markets.valuations import Priced, priced_of
from riskbudget.analytics.modelled import ModelledPortfolio
from riskbudget.domain.arrays import Dates, Vector
from riskbudget.domain.classification import ClassificationMatrix
from riskbudget.domain.groups import UNCLASSIFIED
from riskbudget.domain.labels import Labels
from riskbudget.domain.models import ModelKind, RegressionFit
from riskbudget.domain.periods import Horizon, Period
from riskbudget.domain.portfolio import Portfolio
from riskbudget.domain.views import View
from riskbudget.errors.wording import listing, quoted
from riskbudget.market.checks import uncovered_share
from riskbudget.risk.measures.definition import Measure


@dataclass(frozen=True)
class DataUsed:
    """The model, and the dates of the history, that the figures come from."""

    model: ModelKind
    estimator: str | None
    model_period: Period
    model_date: dt.date | None
    history_period: Period | None
    history_dates: Dates
    dates_per_year: float | None


@dataclass(frozen=True)
class MeasureUsed:
    """`is_scaled` says that it is scaled from a period of another length."""

    measure: Measure
    is_scaled: bool


@dataclass(frozen=True)
class UnmodelledPosition:
    """A position that the model lacks. Without a proxy, it is left out."""

    instrument: str
    name: str
    side: str
    weight: float
    proxy: str | None


@dataclass(frozen=True)
class Description:
    """`coverage` is the share of the gross weight that has figures.

    `names`, the portfolio's `values`, the annual `expected_returns`, `fit` and the
    classifications' columns are by instrument of the universe.
    """

    portfolio: Portfolio
    coverage: float
    data: DataUsed
    measures: list[MeasureUsed]
    instruments: Labels
    names: Labels
    values: Vector
    expected_returns: Vector
    fit: RegressionFit | None
    classifications: Mapping[str, ClassificationMatrix]
    unmodelled: list[UnmodelledPosition]
    priced: Priced | None


def describe(modelled: ModelledPortfolio) -> Description:
    """Return the description of a portfolio."""
    portfolio = modelled.portfolio
    return Description(
        portfolio=portfolio,
        coverage=1 - uncovered_share(portfolio.positions, modelled.market_data.covered),
        data=_data_used(modelled),
        measures=list(_measures_used(modelled)),
        instruments=modelled.instruments,
        names=Labels(modelled.book.names, modelled.codes),
        values=modelled.values.views[View.ABSOLUTE],
        expected_returns=modelled.market.expected_returns,
        fit=_fit(modelled),
        classifications=modelled.classifications,
        unmodelled=list(_unmodelled_positions(modelled)),
        priced=priced_of(modelled),
    )


def unclassified_warnings(modelled: ModelledPortfolio) -> Iterator[str]:
    """Yield a warning for each classification that lacks some of the universe."""
    for name, classification in modelled.book.classifications.items():
        is_unclassified = classification.unclassified[modelled.codes]
        is_unclassified &= modelled.weights.has_weight
        if is_unclassified.any():
            ids = listing(modelled.ids_where(is_unclassified), 5)
            yield (
                f"In {quoted(modelled.name)}, {quoted(name)} has no group for {ids}: "
                f"counted as {UNCLASSIFIED}."
            )


def _data_used(modelled: ModelledPortfolio) -> DataUsed:
    data = modelled.market_data
    dates = np.empty(0, dtype="datetime64[D]")
    if modelled.market.has_history[modelled.market.sets_dates].any():
        dates = modelled.market.dates
    kind = modelled.settings.model.kind
    return DataUsed(
        model=kind,
        estimator=data.estimator.description if kind is ModelKind.HISTORY else None,
        model_period=data.model_period,
        model_date=model_date(modelled),
        history_period=data.history.period if data.history else None,
        history_dates=dates,
        dates_per_year=modelled.market.sample.calendar.per_year if len(dates) else None,
    )


def _measures_used(modelled: ModelledPortfolio) -> Iterator[MeasureUsed]:
    settings = modelled.settings
    for measure in settings.all_measures.values():
        period = settings.data_period(reads_history=measure.method.reads_history)
        is_one_period = measure.horizon.years == Horizon.of_one(period).years
        is_scaled = measure.method.scales_to_horizon and not is_one_period
        yield MeasureUsed(measure, is_scaled)


def _fit(modelled: ModelledPortfolio) -> RegressionFit | None:
    fit = modelled.market_data.model.fit
    if fit is None:
        return None
    rows = modelled.market.in_model.rows.only(~modelled.is_derivative)
    return RegressionFit(
        r_squared=rows.take(fit.r_squared, otherwise=np.nan),
        observations=rows.take(fit.observations, otherwise=np.nan),
    )


def _unmodelled_positions(modelled: ModelledPortfolio) -> Iterator[UnmodelledPosition]:
    proxies = modelled.market_data.proxies
    is_unmodelled = ~modelled.market_data.covered
    is_unmodelled[list(proxies)] = True
    for side, positions in modelled.portfolio.sides.items():
        is_held = np.isin(positions.codes, positions.held, kind="table")
        for place in np.flatnonzero(is_unmodelled[positions.codes] & is_held):
            code = positions.codes[place]
            yield UnmodelledPosition(
                instrument=modelled.book.ids[code].as_py(),
                name=modelled.book.names[code].as_py(),
                side=side,
                weight=positions.exposures[place],
                proxy=proxies.get(code),
            )
