"""The market data of one portfolio's instruments, and its measures built on that."""

from functools import cached_property

import numpy as np

from riskbudget.domain.arrays import Dates, Indices, Mask, Matrix, Vector
from riskbudget.domain.history import History
from riskbudget.domain.lookup import Lookup
from riskbudget.domain.models import RiskModel
from riskbudget.errors import RiskBudgetError
from riskbudget.market.data import MarketData
from riskbudget.risk.cache import Cache
from riskbudget.risk.measures.definition import HistoryMethod, Measure, ModelFigures
from riskbudget.risk.measures.function import RiskFunction
from riskbudget.risk.measures.volatility import Volatility
from riskbudget.risk.models.cached import CachedModel

FEWEST_DATES = 2
"""With fewer there is no variance, so the history is taken as absent."""


class PortfolioMarket:
    """The market data of N instruments. Each part is computed once, when first used.

    `codes` finds the instruments in the book. The dates used are those on which all
    that are marked in `sets_dates` have a return. Those in `sets_shrinkage` settle the
    intensity and the target of any shrinkage.

    An instrument that the data cannot answer for is held as riskless. A run refuses
    those beforehand; a comparison of two dates asks `can_measure`.
    """

    def __init__(
        self, data: MarketData, codes: Lookup, *, sets_dates: Mask, sets_shrinkage: Mask
    ) -> None:
        self.data = data
        self.codes = codes
        self.sets_dates = sets_dates
        self.sets_shrinkage = sets_shrinkage
        self.in_model = data.in_model.take(codes)
        self.in_history = data.in_history.take(codes)
        self._risk_functions: Cache[str, RiskFunction] = Cache()

    def is_set_like(self, other: "PortfolioMarket") -> bool:
        """Return whether the same instruments' figures come out alike in both."""
        if self.data.history is None:
            return True  # Nothing is estimated, so the holdings make no difference.
        has_same_dates = np.array_equal(self.window_places, other.window_places)
        is_shrunk_alike = np.array_equal(self.sets_shrinkage, other.sets_shrinkage)
        return has_same_dates and (is_shrunk_alike or not self.data.estimator.shrinks)

    # The measures.

    def risk_function(self, measure: Measure) -> RiskFunction:
        """Return the function from weights (N) to the measure's risk."""
        return self._risk_functions.get(measure.name, lambda: self._build(measure))

    def _build(self, measure: Measure) -> RiskFunction:
        method = measure.method
        if isinstance(method, HistoryMethod):
            periods = measure.horizon.in_periods(self.history.period)
            return method.from_history(measure, self.returns, periods)
        means = np.zeros(len(self.codes))
        if measure.counts_mean:
            means = np.nan_to_num(self.expected_returns)
        model = ModelFigures(self.volatility, means, self.data.model_period.per_year)
        return method.from_model(measure, model, measure.horizon.years)

    def can_measure(self, measure: Measure) -> Mask:
        """Return the instruments for which the data has all that the measure needs."""
        known = self.in_model.covered
        if self.uses_history_for(measure):
            known = known & self.has_history & self.has_dates_for(measure)
        if measure.needs_expected_returns:
            known = known & ~np.isnan(self.expected_returns)
        return known

    def uses_history_for(self, measure: Measure) -> bool:
        """Return whether the measure rests on these dates, itself or by the model."""
        return measure.method.reads_history or self.data.model.covariance is None

    def has_dates_for(self, measure: Measure) -> bool:
        """Return whether there are as many dates as the measure's method needs."""
        if self.data.history is None:
            return False
        return len(self.window_places) >= self.observations_needed(measure)

    def observations_needed(self, measure: Measure) -> int:
        """Return the fewest dates of this history that the measure needs."""
        periods = measure.horizon.in_periods(self.history.period)
        return measure.method.observations_needed(measure, periods)

    # The model.

    @cached_property
    def model(self) -> RiskModel:
        """Return the annual covariance Σ of the instruments."""
        if self.data.model.covariance is not None:
            return self.data.model.covariance.take(self.in_model.rows)
        return self.data.estimator.estimate(
            returns=self.returns,
            period=self.history.period,
            rows=self.in_history.rows,
            sets_shrinkage=self.sets_shrinkage,
        )

    @cached_property
    def volatility(self) -> Volatility:
        """Return the function from weights (N) to annual volatility."""
        return Volatility(CachedModel(self.model))

    @cached_property
    def given_returns(self) -> Vector:
        """Return the annual expected returns (N) as given: zero for cash, else NaN."""
        given = self.codes.take(self.data.expected_returns, otherwise=np.nan)
        return np.where(np.isnan(given) & self.in_model.riskless, 0, given)

    @cached_property
    def expected_returns(self) -> Vector:
        """Return μ (N), annual: as given, else the history's mean, else NaN."""
        from_history = np.isnan(self.given_returns)
        if from_history.any():
            from_history &= self.has_history
        if not from_history.any():
            return self.given_returns
        past_means = self.returns.mean(axis=0) * self.history.period.per_year
        return np.where(from_history, past_means, self.given_returns)

    # The history.

    @property
    def history(self) -> History:
        """Return the book's history. A config that needs one is refused without."""
        if self.data.history is None:
            raise RiskBudgetError("This needs a [history], and the config has none.")
        return self.data.history

    @cached_property
    def missing(self) -> Mask:
        """Return where a series lacks a return (N × the dates of the window)."""
        if self.data.history is None:
            return np.zeros((len(self.codes), 0), dtype=np.bool_)
        return self.in_history.rows.take(self.history.missing, otherwise=False)

    @cached_property
    def window_places(self) -> Indices:
        """Return the places, in the window, of the T dates that are used."""
        has_gap = self.missing[self.sets_dates].any(axis=0)
        return np.flatnonzero(~has_gap)

    @property
    def dates(self) -> Dates:
        """Return the T dates that are used."""
        return self.history.window_dates[self.window_places]

    @cached_property
    def has_history(self) -> Mask:
        """Return the instruments that have a return on each of those dates."""
        if len(self.window_places) < FEWEST_DATES:
            return np.zeros(len(self.codes), dtype=np.bool_)
        has_gap = self.missing[:, self.window_places].any(axis=1)
        return np.asarray(self.in_history.covered & ~has_gap)

    @property
    def has_whole_history(self) -> bool:
        """Return whether all that set those dates have a return on them."""
        return bool(self.has_history.any() and self.has_history[self.sets_dates].all())

    @cached_property
    def returns(self) -> Matrix:
        """Return the returns of one period each (T × N), oldest first."""
        rows = self.in_history.rows.only(self.has_history)
        series = rows.take(self.history.window, otherwise=0)
        if len(self.window_places) < series.shape[1]:
            series = series[:, self.window_places]
        return series.T
