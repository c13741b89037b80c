"""VaR and ES read off moves that are drawn from the model, and revalued."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.special import stdtrit

from riskbudget.domain.arrays import Matrix, Vector
from riskbudget.domain.periods import Period
from riskbudget.risk.measures.bootstrap import DRAWS, check_draws
from riskbudget.risk.measures.definition import (
    Forecast,
    Measure,
    ModelFigures,
    ModelMethod,
    NumberSetting,
    Objection,
    stopped,
)
from riskbudget.risk.measures.historical import SMOOTHING, rank_weights
from riskbudget.risk.measures.normal import NormalMethod
from riskbudget.risk.measures.outcomes import HeldOutcomes, Outcomes, RankedLosses
from riskbudget.risk.models.draws import Streams

DEGREES = NumberSetting(name="degrees", default=None, above=2, at_most=1000)
"""Of Student's t, which has no variance at 2 or fewer. With none, draws are normal."""

_SMOOTHED = replace(SMOOTHING, default="harrell-davis")
"""Unsmoothed, VaR's contributions would be those of two draws out of any number."""


class MonteCarloMethod(ModelMethod):
    """Over h years, the drivers move by h·μ + √h·s·z, where z ~ N(0, Σ).

    s is 1, or for Student's t with ν degrees √((ν − 2)/χ²(ν)), which keeps Σ.
    """

    name = "monte-carlo"
    settings = (_SMOOTHED, DRAWS, DEGREES)
    draws_at_random = True
    revalues = True
    scales_to_horizon = False
    label = "Monte Carlo"
    sentence = "It is read off moves drawn at random from the model"

    def horizon_moves(
        self, measure: Measure, forecast: Forecast, years: float
    ) -> Matrix:
        """Return the drivers' moves (draws × K) over a horizon of `years`."""
        streams = Streams(measure.seed, measure.options[DRAWS.name])
        moves = forecast.draw(streams)
        moves *= years**0.5

        if degrees := measure.options[DEGREES.name]:
            chi_squares = streams.generator("scale").chisquare(degrees, streams.count)
            moves *= np.sqrt((degrees - 2) / chi_squares)[:, None]

        moves += years * forecast.means
        return stopped(moves, forecast.is_relative)

    def from_outcomes(
        self, measure: Measure, outcomes: Outcomes, drift: Vector
    ) -> RankedLosses:
        """Return the risk function on the revalued draws."""
        ranks = rank_weights(measure, outcomes.shape[0])
        return RankedLosses(outcomes, ranks, 1.0, drift, drawn_tail=measure.tail)

    def from_model(
        self, measure: Measure, model: ModelFigures, years: float
    ) -> RankedLosses:
        """Return the risk function where each instrument is its own driver."""
        if model.draw is None:
            raise ValueError("Monte Carlo needs a model that can be drawn from.")
        are_prices = np.ones(len(model.means), dtype=np.bool_)
        forecast = Forecast(model.draw, model.means, are_prices)
        outcomes = HeldOutcomes(self.horizon_moves(measure, forecast, years))
        return self.from_outcomes(measure, outcomes, np.zeros_like(model.means))

    def forecasts(
        self,
        measure: Measure,
        windows: Matrix,
        net_weight: float,
        half_life: float | None,
    ) -> Vector:
        """Return the VaR that endless draws give, on a window's mean and deviation."""
        normal = NormalMethod().forecasts(measure, windows, net_weight, half_life)
        degrees = measure.options[DEGREES.name]
        if not degrees:
            return normal

        quantile = stdtrit(degrees, measure.tail.probability)
        in_deviations = quantile * ((degrees - 2) / degrees) ** 0.5
        means = windows.mean(axis=0) * measure.counts_mean
        return np.asarray((normal + means) * in_deviations / measure.tail.z - means)

    def draw_count(self, measure: Measure) -> int:
        """Return the setting `draws`."""
        return int(measure.options[DRAWS.name])

    def objections(self, measure: Measure, period: Period) -> Iterator[Objection]:
        """Yield an objection to too few draws for the tail."""
        yield from check_draws(measure)
