"""VaR and ES read off random sequences of past dates (Chow and Kritzman)."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from riskbudget.domain.arrays import Mask, Matrix, Sparse, Vector
from riskbudget.domain.periods import Period
from riskbudget.risk.arithmetic import centred
from riskbudget.risk.measures.definition import (
    HistoryMethod,
    Measure,
    NumberSetting,
    Objection,
)
from riskbudget.risk.measures.historical import (
    SMOOTHING,
    HistoricalMethod,
    rank_weights,
)
from riskbudget.risk.measures.outcomes import HeldOutcomes, Outcomes, RankedLosses

DRAWS = NumberSetting(name="draws", default=10_000, above=0, at_most=1_000_000)

_WHOLE_PERIODS = 1e-9
"""A horizon this close to a whole number of periods is one."""

_LEAST_GROWTH = 1e-300
"""Keeps the logarithm of a total loss finite."""


class BootstrapMethod(HistoryMethod):
    """Whole dates are drawn with replacement and compounded; then as historical."""

    name = "bootstrap"
    settings = (SMOOTHING, DRAWS)
    counts_mean = True
    draws_at_random = True
    revalues = True
    scales_to_horizon = False
    label = "bootstrap"
    sentence = "It is read off random sequences of past dates, compounded"

    def from_history(
        self, measure: Measure, returns: Matrix, periods: float
    ) -> RankedLosses:
        """Return the risk function on draws of so many `periods` of `returns`."""
        are_prices = np.ones(returns.shape[1], dtype=np.bool_)
        drawn = HeldOutcomes(self.horizon_moves(measure, returns, are_prices, periods))
        return self.from_outcomes(measure, drawn, drift=np.zeros(returns.shape[1]))

    def horizon_moves(
        self, measure: Measure, moves: Matrix, is_relative: Mask, periods: float
    ) -> Matrix:
        """Return draws × K moves: Π(1 + r) − 1 of returns, and the sum of the rest."""
        if not measure.counts_mean:
            moves = centred(moves)
        draws = measure.options[DRAWS.name]
        counts = times_drawn(len(moves), round(periods), draws, measure.seed)

        log_growth = np.log(np.maximum(1 + moves, _LEAST_GROWTH))
        sums = np.asarray(counts @ np.where(is_relative, log_growth, moves))
        return np.asarray(np.expm1(sums, out=sums, where=is_relative))

    def from_outcomes(
        self, measure: Measure, outcomes: Outcomes, drift: Vector
    ) -> RankedLosses:
        """Return the risk function on the revalued draws."""
        ranks = rank_weights(measure, outcomes.shape[0])
        return RankedLosses(outcomes, ranks, 1.0, drift, drawn_tail=measure.tail)

    def forecasts(
        self,
        measure: Measure,
        windows: Matrix,
        net_weight: float,
        half_life: float | None,
    ) -> Vector:
        """Return the historical VaR: over one period, draws only repeat the history."""
        return HistoricalMethod().forecasts(measure, windows, net_weight, half_life)

    def draw_count(self, measure: Measure) -> int:
        """Return the setting `draws`."""
        return int(measure.options[DRAWS.name])

    def objections(self, measure: Measure, period: Period) -> Iterator[Objection]:
        """Yield an objection to a broken period, and to too few draws for the tail."""
        periods = measure.horizon.in_periods(period)
        if abs(periods - round(periods)) > _WHOLE_PERIODS:
            yield Objection(
                f"a bootstrap draws whole {period}s, "
                f"and {measure.horizon.text} is {periods:.2f} of them",
                f"Give the horizon in {period}s.",
            )
        yield from check_draws(measure)

    def observations_needed(self, measure: Measure, periods: float) -> int:
        """Return the fewest dates of history, for a horizon of so many periods."""
        # Drawing one date at a time reaches no further into the tail than the history.
        if round(periods) == 1:
            return measure.tail.observations_needed
        return super().observations_needed(measure, periods)


def check_draws(measure: Measure) -> Iterator[Objection]:
    """Yield an objection if the draws put none in the tail."""
    needed = measure.tail.observations_needed
    if measure.options[DRAWS.name] < needed:
        yield Objection(f"its tail needs {needed:,} draws", "Raise draws.")


def times_drawn(date_count: int, periods: int, draws: int, seed: int) -> Sparse:
    """Return how often each draw has each date (draws × T), of `periods` in all.

    A date is drawn for all instruments at once, which keeps their correlation.
    """
    dates = np.random.default_rng(seed).integers(date_count, size=draws * periods)
    first_of_each_draw = np.arange(draws + 1) * periods
    layout = (np.ones(len(dates)), dates, first_of_each_draw)
    return sparse.csr_array(layout, shape=(draws, date_count))
