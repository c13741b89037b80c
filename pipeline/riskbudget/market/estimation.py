"""The models that are estimated from the history, in annual units."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import compress
from typing import NamedTuple

import numpy as np

from riskbudget.domain.arrays import Indices, Mask, Matrix
from riskbudget.domain.classification import Classification
from riskbudget.domain.history import History
from riskbudget.domain.lookup import Lookup
from riskbudget.domain.models import BookModel, Factors, RegressionFit, RiskModel
from riskbudget.domain.periods import Period
from riskbudget.errors import refusal
from riskbudget.errors.diagnostics import DataWarning
from riskbudget.market.calendar import period_numbers
from riskbudget.risk.arithmetic import centred
from riskbudget.risk.models.factor import FactorModel
from riskbudget.risk.models.history import ledoit_wolf_model, sample_model
from riskbudget.risk.models.regression import regress
from riskbudget.risk.models.specific import SparseCovariance


@dataclass(frozen=True)
class HistoryEstimator:
    """How each portfolio estimates its own covariance. `half_life` is in periods."""

    half_life: float | None
    shrinks: bool

    @property
    def description(self) -> str:
        """Return the estimator in words."""
        if self.half_life:
            return f"exponential weights with a half-life of {self.half_life:g} periods"
        return "Ledoit–Wolf shrinkage" if self.shrinks else "the sample covariance"

    def estimate(
        self, returns: Matrix, period: Period, rows: Lookup, sets_shrinkage: Mask
    ) -> RiskModel:
        """Return the annual covariance of `returns` (T × N).

        `rows` says which series of the history each column is. The columns marked in
        `sets_shrinkage` settle the intensity and the target of any shrinkage.
        """
        if not self.shrinks:
            return sample_model(returns, period.per_year, self.half_life)

        # An instrument and its proxy are one series to the estimator.
        _, first_uses, series_of = np.unique(
            rows.places, return_index=True, return_inverse=True
        )
        distinct = np.flatnonzero(rows.found)[first_uses]
        counted = np.zeros(len(distinct), dtype=np.bool_)
        counted[series_of[sets_shrinkage[rows.found]]] = True
        model = ledoit_wolf_model(returns[:, distinct], period.per_year, counted)
        return model.take(Lookup(rows.found, series_of))


def history_model(history: History) -> BookModel:
    """Return which ids the history covers. Each portfolio estimates its own Σ."""
    is_empty = np.asarray(history.missing.all(axis=1))
    empty_ids = compress(history.ids, is_empty)
    return BookModel(
        source=history.source,
        date=history.dates[-1].item(),
        ids=list(compress(history.ids, ~is_empty)),
        covariance=None,
        gaps=dict.fromkeys(empty_ids, "has no return on any date in use"),
    )


def regression_model(
    history: History, factors: History, types: Classification
) -> BookModel:
    """Return the factor model fitted to each instrument's returns in the window.

    F are the slopes, Y the residual variances, and V the factors' sample covariance.
    """
    shared = _shared_dates(history, factors)
    dates_needed = len(factors.ids) + 2
    if len(shared.in_window) < dates_needed:
        raise refusal(
            factors.source,
            f"shares {len(shared.in_window)} complete dates with {history.source}, "
            f"and {len(factors.ids)} factors need {dates_needed}",
            "Supply a longer history, or fewer factors.",
        )
    factor_returns = factors.returns[:, shared.in_factors].T
    fit = regress(history.window[:, shared.in_window].T, factor_returns)
    fitted = ~np.isnan(fit.residual_variances)

    periods = history.period.per_year
    deviations = centred(factor_returns)
    factor_covariance = deviations.T @ deviations * periods / (len(deviations) - 1)
    specific = SparseCovariance.of_variances(fit.residual_variances[fitted] * periods)

    last_shared = history.window_dates[shared.in_window[-1]]
    why_not = (
        f"cannot be fitted: it needs {dates_needed} dates "
        "on which the factors are not collinear"
    )
    return BookModel(
        source=history.source,
        date=min(last_shared, factors.dates[-1]).item(),
        ids=list(compress(history.ids, fitted)),
        covariance=FactorModel.of(fit.slopes[fitted], factor_covariance, specific),
        factors=Factors(factors.ids, types),
        fit=RegressionFit(fit.r_squared[fitted], fit.observations[fitted]),
        gaps=dict.fromkeys(compress(history.ids, ~fitted), why_not),
    )


def check_regression_dates(history: History, factors: History) -> Iterator[DataWarning]:
    """Yield a warning if the factors lack some of the window's dates."""
    available = len(history.window_dates)
    left_out = available - len(_shared_dates(history, factors).in_window)
    if left_out:
        yield DataWarning(
            f"The regression leaves out {left_out:,} of {available:,} dates, "
            f"on which {factors.source} lacks a return."
        )


class _SharedDates(NamedTuple):
    in_window: Indices
    in_factors: Indices


def _shared_dates(history: History, factors: History) -> _SharedDates:
    """Return the places of the window's periods in which every factor has a return."""
    complete = np.flatnonzero(~np.isnan(factors.returns).any(axis=0))
    # Periods are matched, not days: a month may end on a Friday or on the Sunday.
    window_periods = period_numbers(history.window_dates, history.period)
    factor_periods = period_numbers(factors.dates[complete], history.period)
    _, in_window, in_complete = np.intersect1d(
        window_periods, factor_periods, return_indices=True
    )
    return _SharedDates(in_window, complete[in_complete])
