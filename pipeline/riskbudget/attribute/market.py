"""The model, history and expected returns of one portfolio's instruments, and the measures built on them."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from riskbudget.config.analysis import MeasureSettings
from riskbudget.config.base import PERIODS_A_YEAR, years
from riskbudget.domain.arrays import Indices, Mask, Matrix, Vector, centred
from riskbudget.load.book import LACKING, RISKLESS, Book
from riskbudget.risk.cornish_fisher import CornishFisher, Expansion
from riskbudget.risk.estimation import ledoit_wolf_model, sample_model
from riskbudget.risk.historical import Historical, bootstrap, rank_weights
from riskbudget.risk.lognormal import Lognormal
from riskbudget.risk.measure import Measure, Tail
from riskbudget.risk.models import RiskModel
from riskbudget.risk.normal import Normal, Volatility


@dataclass(frozen=True)
class Market:
    """For the instruments `codes` (−1: not in the book). Those marked `own` settle the dates used, and
    those marked `core` the shrinkage; the default for both is all.

    Whatever the data cannot answer for is held as riskless, so check `answers` before trusting a figure.
    """

    book: Book
    codes: Indices
    own: Mask | None = None
    core: Mask | None = None
    _measures: dict[str, Measure] = field(default_factory=dict)

    def _rows(self, rows: Indices) -> Indices:
        return np.where(self.codes < 0, LACKING, rows[self.codes])

    @cached_property
    def model_rows(self) -> Indices:
        return self._rows(self.book.model_rows)

    @cached_property
    def history_rows(self) -> Indices:
        return self._rows(self.book.history_rows)

    @cached_property
    def missing(self) -> Mask:
        """Instruments × the dates of the window: where there is no return."""
        history = self.book.history
        if history is None:
            return np.zeros((len(self.codes), 0), dtype=np.bool_)
        return history.missing[np.maximum(self.history_rows, RISKLESS)]

    @cached_property
    def dates(self) -> Indices:
        """The places in the history of the dates on which every own instrument has a return."""
        gaps = (self.missing if self.own is None else self.missing[self.own]).any(
            axis=0
        )
        return np.flatnonzero(~gaps) + (
            self.book.history.first if self.book.history else 0
        )

    @cached_property
    def has_history(self) -> Mask:
        if self.book.history is None or len(self.dates) < 2:
            return np.zeros(len(self.codes), dtype=np.bool_)
        return np.asarray(
            (self.history_rows != LACKING)
            & ~self.missing[:, self.dates - self.book.history.first].any(axis=1)
        )

    @cached_property
    def returns(self) -> Matrix:
        """Dates × instruments."""
        assert self.book.history is not None
        series = self.book.history.series[:, self.book.history.first :][
            np.where(self.has_history, self.history_rows, RISKLESS)
        ]
        whole = len(self.dates) == series.shape[1]
        return (series if whole else series[:, self.dates - self.book.history.first]).T

    @property
    def history_periods(self) -> int:
        assert self.book.history is not None
        return PERIODS_A_YEAR[self.book.history.period]

    @property
    def model_periods(self) -> int:
        return PERIODS_A_YEAR[self.book.settings.period]

    @cached_property
    def given_means(self) -> Vector:
        given = np.where(self.codes < 0, np.nan, self.book.expected_returns[self.codes])
        return np.where(np.isnan(given) & (self.model_rows == RISKLESS), 0, given)

    @cached_property
    def means(self) -> Vector:
        """Annual expected returns: the instruments' own, else the history's means, else NaN."""
        wanting = np.isnan(self.given_means)
        if not wanting.any() or not self.has_history.any():
            return self.given_means
        return np.where(
            wanting & self.has_history,
            self.returns.mean(axis=0) * self.history_periods,
            self.given_means,
        )

    @cached_property
    def model(self) -> RiskModel:
        """Annual."""
        if self.book.model.operator is not None:
            return self.book.model.operator.take(np.maximum(self.model_rows, RISKLESS))
        settings = self.book.settings.model
        if not settings.shrinkage:
            return sample_model(self.returns, self.history_periods, settings.half_life)
        # An instrument and its proxy are one series to the estimator.
        _, firsts, places = np.unique(
            self.history_rows, return_index=True, return_inverse=True
        )
        core = (
            None
            if self.core is None
            else np.isin(np.arange(len(firsts)), places[self.core])
        )
        return ledoit_wolf_model(
            self.returns[:, firsts], self.history_periods, core
        ).take(places)

    @cached_property
    def volatility(self) -> Volatility:
        return Volatility(self.model)

    def answers(self, measure: MeasureSettings) -> Mask:
        """The instruments for which the data has all that the measure needs."""
        known = np.asarray(self.model_rows != LACKING)
        if measure.reads_history or self.book.model.operator is None:
            known = (
                known
                & self.has_history
                & (len(self.dates) >= observations_needed(measure, self.book))
            )
        return (
            known & ~np.isnan(self.means)
            if measure.counts_mean and not measure.reads_history
            else known
        )

    def measure(self, settings: MeasureSettings) -> Measure:
        if settings.name not in self._measures:
            horizon = years(settings.horizon or "")
            if settings.reads_history:
                built = from_history(
                    settings, self.returns, horizon * self.history_periods
                )
            else:
                means = (
                    np.nan_to_num(self.means)
                    if settings.counts_mean
                    else np.zeros(len(self.codes))
                )
                built = from_model(
                    settings, self.volatility, means, horizon, self.model_periods
                )
            self._measures[settings.name] = built
        return self._measures[settings.name]


def tail_of(settings: MeasureSettings) -> Tail:
    return Tail("es" if settings.kind == "es" else "var", settings.confidence)


def observations_needed(measure: MeasureSettings, book: Book) -> int:
    periods = (
        years(measure.horizon or "")
        * PERIODS_A_YEAR[book.history.period if book.history else "year"]
    )
    # Drawing one date at a time reaches no further into the tail than the history does.
    if measure.method == "historical" or (
        measure.method == "bootstrap" and round(periods) == 1
    ):
        return tail_of(measure).observations_needed
    return 4 if measure.reads_history else 2


def from_model(
    settings: MeasureSettings,
    volatility: Volatility,
    means: Vector,
    horizon: float,
    periods: int,
) -> Measure:
    """`volatility` and `means` are annual, `horizon` is in years, and a year has `periods` of the model."""
    if settings.method == "lognormal":
        return Lognormal(
            volatility, means, tail_of(settings), periods, horizon * periods
        )
    multiple = 1 if settings.kind == "volatility" else tail_of(settings).normal_multiple
    return Normal(volatility, multiple * horizon**0.5, means * horizon)


def from_history(settings: MeasureSettings, returns: Matrix, horizon: float) -> Measure:
    """`horizon` is in periods of `returns` (T × N)."""
    tail, smooth = tail_of(settings), settings.smoothing is not None
    if settings.method == "cornish-fisher":
        means = (
            returns.mean(axis=0) if settings.counts_mean else np.zeros(returns.shape[1])
        )
        return CornishFisher(returns, means, Expansion.of(tail), horizon)
    if settings.method == "historical":
        return Historical.of(
            returns,
            rank_weights(tail, len(returns), smooth),
            horizon,
            settings.counts_mean,
        )
    drawn = bootstrap(
        returns if settings.counts_mean else centred(returns),
        round(horizon),
        settings.draws,
        settings.seed,
    )
    return Historical.of(drawn, rank_weights(tail, settings.draws, smooth))
