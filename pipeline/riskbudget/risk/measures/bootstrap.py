"""VaR and ES read off random sequences of past dates (Chow and Kritzman)."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from riskbudget.domain.arrays import Matrix, Vector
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
    RankedLosses,
    rank_weights,
)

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
    scales_to_horizon = False
    label = "bootstrap"
    sentence = "It is read off random sequences of past dates, compounded"

    def from_history(
        self, measure: Measure, returns: Matrix, periods: float
    ) -> RankedLosses:
        """Return the risk function on draws of so many `periods` of `returns`."""
        draws = measure.options[DRAWS.name]
        if not measure.counts_mean:
            returns = centred(returns)
        return RankedLosses(
            outcomes=drawn_returns(returns, round(periods), draws, measure.seed),
            rank_weights=rank_weights(measure, draws),
            scale=1.0,
            drift=np.zeros(returns.shape[1]),
        )

    def forecasts(
        self,
        measure: Measure,
        windows: Matrix,
        net_weight: float,
        half_life: float | None,
    ) -> Vector:
        """Return the historical VaR: over one period, draws only repeat the history."""
        return HistoricalMethod().forecasts(measure, windows, net_weight, half_life)

    def objections(self, measure: Measure, period: Period) -> Iterator[Objection]:
        """Yield an objection to a broken period, and to too few draws for the tail."""
        periods = measure.horizon.in_periods(period)
        if abs(periods - round(periods)) > _WHOLE_PERIODS:
            yield Objection(
                f"a bootstrap draws whole {period}s, "
                f"and {measure.horizon.text} is {periods:.2f} of them",
                f"Give the horizon in {period}s.",
            )
        needed = measure.tail.observations_needed
        if measure.options[DRAWS.name] < needed:
            yield Objection(f"its tail needs {needed:,} draws", "Raise draws.")

    def observations_needed(self, measure: Measure, periods: float) -> int:
        """Return the fewest dates of history, for a horizon of so many periods."""
        # Drawing one date at a time reaches no further into the tail than the history.
        if round(periods) == 1:
            return measure.tail.observations_needed
        return super().observations_needed(measure, periods)


def drawn_returns(returns: Matrix, periods: int, draws: int, seed: int) -> Matrix:
    """Return `draws` × N returns, each Π(1 + r) − 1 over `periods` dates of `returns`.

    A date is drawn for all instruments at once, which keeps their correlation.
    """
    date_count = len(returns)
    dates = np.random.default_rng(seed).integers(date_count, size=draws * periods)
    first_of_each_draw = np.arange(draws + 1) * periods
    layout = (np.ones(len(dates)), dates, first_of_each_draw)
    times_drawn = sparse.csr_array(layout, shape=(draws, date_count))
    log_growth = np.log(np.maximum(1 + returns, _LEAST_GROWTH))
    return np.asarray(np.expm1(times_drawn @ log_growth))
