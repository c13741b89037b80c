"""The model and the measures of G claims: instruments, or parts of their profits."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from riskbudget.domain.arrays import Indices, Matrix, Sparse, Vector
from riskbudget.domain.models import RiskModel
from riskbudget.market.estimation import HistoryEstimator
from riskbudget.market.revaluation.drivers import DriverMarket
from riskbudget.market.revaluation.models import regressed_model, sampled_model
from riskbudget.market.revaluation.revaluation import Revaluation, Scenarios
from riskbudget.risk.cache import Cache
from riskbudget.risk.measures.definition import HistoryMethod, Measure, ModelFigures
from riskbudget.risk.measures.function import RiskFunction
from riskbudget.risk.measures.outcomes import HeldOutcomes, Outcomes, StreamedOutcomes
from riskbudget.risk.measures.volatility import Volatility
from riskbudget.risk.models.cached import CachedModel
from riskbudget.risk.models.loaded import loaded_on

MOST_CELLS_HELD = 40_000_000
"""Returns in scenarios other than the past's own are held up to 320 MB."""


class Claims(ABC):
    """G things whose returns follow from the moves of the `drivers`."""

    def __init__(self, drivers: DriverMarket) -> None:
        self.drivers = drivers
        self._outcomes: Cache[int, Outcomes] = Cache()

    @property
    @abstractmethod
    def loadings(self) -> Sparse:
        """Return B (G × K): each return's slope by each driver."""

    @abstractmethod
    def revalued(self, scenarios: Scenarios) -> Matrix:
        """Return their returns (S × G)."""

    @property
    @abstractmethod
    def added_to_means(self) -> Vector:
        """Return what given expected returns add to `driven_means` (G), in a year."""

    @property
    @abstractmethod
    def added_to_draws(self) -> Vector:
        """Return what they add to B·μ (G), for the drivers' means μ."""

    def outcomes(self, scenarios: Scenarios) -> Outcomes:
        """Return their returns in some scenarios that the `drivers` keep."""

        def rows_of(rows: Indices) -> Matrix:
            return self.revalued(Scenarios(scenarios.moves[rows]))

        def found() -> Outcomes:
            shape = (len(scenarios.moves), self.loadings.shape[0])
            if shape[0] * shape[1] > MOST_CELLS_HELD and not self._is_past(scenarios):
                return StreamedOutcomes(rows_of, shape)
            return HeldOutcomes(self.revalued(scenarios))

        return self._outcomes.get(id(scenarios), found)

    def _is_past(self, scenarios: Scenarios) -> bool:
        drivers = self.drivers
        if not drivers.has_past:
            return False
        return scenarios is drivers.explained or scenarios is drivers.past

    def returns_in(self, past: Scenarios) -> Matrix:
        """Return their returns (T × G) under the drivers' past moves."""
        outcomes = self.outcomes(past)
        if isinstance(outcomes, HeldOutcomes):
            return outcomes.matrix
        return self.revalued(past)

    # The model.

    @cached_property
    def model(self) -> RiskModel:
        """Return their annual covariance. With a supplied model it is first-order."""
        drivers = self.drivers
        data = drivers.prices.data
        if not data.is_model_estimated:
            return loaded_on(drivers.model.covariance, self.loadings)
        if data.sources.factors:
            profits = self.returns_in(drivers.explained)
            return regressed_model(profits, self._on_prices, drivers.prices)
        return self.sampled(data.estimator)

    def sampled(self, estimator: HistoryEstimator) -> RiskModel:
        """Return the annual covariance of their past returns."""
        profits = self.returns_in(self.drivers.explained)
        return sampled_model(profits, self._on_prices, self.drivers.prices, estimator)

    @property
    def _on_prices(self) -> Sparse:
        return self.loadings[:, : self.drivers.price_count]

    @cached_property
    def volatility(self) -> Volatility:
        """Return the function from weights (G) to annual volatility."""
        return Volatility(CachedModel(self.model))

    @cached_property
    def driven_means(self) -> Vector:
        """Return the annual means (G): the past's, moved by any price's given mean."""
        drivers = self.drivers
        means = self.loadings @ (drivers.means - drivers.past_means)
        if drivers.has_past:
            past = self.returns_in(drivers.explained).mean(axis=0)
            means += past * drivers.sample.calendar.per_year
        return np.asarray(means)

    # The measures.

    def risk_function(self, measure: Measure) -> RiskFunction:
        """Return the function from weights (G) to the measure's risk."""
        method = measure.method
        drivers = self.drivers
        prices = drivers.prices
        no_means = np.zeros(self.loadings.shape[0])

        if isinstance(method, HistoryMethod):
            if method.revalues:
                outcomes = self.outcomes(drivers.scenarios_for(measure))
                return method.from_outcomes(measure, outcomes, no_means)
            returns = self.returns_in(drivers.past)
            return method.from_history(measure, returns, prices.periods_in(measure))

        on_calendar = prices.on_model_calendar(measure)
        years = on_calendar.horizon.years
        if method.revalues:
            drift = years * self.added_to_draws if measure.counts_mean else no_means
            outcomes = self.outcomes(drivers.scenarios_for(measure))
            return method.from_outcomes(measure, outcomes, drift)

        means = no_means
        if measure.counts_mean:
            means = self.driven_means + self.added_to_means
        model = ModelFigures(self.volatility, means, prices.model_periods_per_year)
        return method.from_model(on_calendar, model, years)


class InstrumentClaims(Claims):
    """The instruments themselves. `given_returns` (N) are annual, or NaN."""

    def __init__(
        self, drivers: DriverMarket, revaluation: Revaluation, given_returns: Vector
    ) -> None:
        super().__init__(drivers)
        self.revaluation = revaluation
        self._given_returns = given_returns

    @property
    def loadings(self) -> Sparse:
        """Return B (N × K)."""
        return self.revaluation.loadings

    def revalued(self, scenarios: Scenarios) -> Matrix:
        """Return their returns (S × N)."""
        return self.revaluation.returns(scenarios)

    @property
    def added_to_means(self) -> Vector:
        """Return what brings each mean to its given one (N)."""
        return np.nan_to_num(self._given_returns - self.driven_means)

    @property
    def added_to_draws(self) -> Vector:
        """Return what brings B·μ to each given mean (N)."""
        driven: Vector = self.loadings @ self.drivers.means
        return np.nan_to_num(self._given_returns - driven)
