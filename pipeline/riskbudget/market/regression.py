"""The factor model that is fitted to the history, in annual units."""

from itertools import compress

import numpy as np

from riskbudget.domain.arrays import Indices, Vector
from riskbudget.domain.history import History
from riskbudget.domain.lookup import Lookup
from riskbudget.domain.models import BookModel, Factors, RegressionFit
from riskbudget.domain.periods import Period
from riskbudget.errors import refusal, refuse_if_any
from riskbudget.market.calendar import (
    is_weekend,
    period_numbers,
)
from riskbudget.market.factor_history import FactorHistory
from riskbudget.market.histories.lineage import independent_loadings, origins_of
from riskbudget.market.histories.shared_dates import (
    Calendar,
    calendar_of,
    returns_between,
)
from riskbudget.market.histories.stage import PastFigures
from riskbudget.risk.arithmetic import rows_that_are_alike
from riskbudget.risk.models.factor import FactorModel
from riskbudget.risk.models.regression import regress
from riskbudget.risk.models.specific import Loading, SparseCovariance


def regression_model(
    covering: BookModel, history: History, past: PastFigures, factors: FactorHistory
) -> BookModel:
    """Return the factor model fitted to each series that `covering` has.

    F are the slopes, and Y the residual variances, each over the series' own window.
    V is the factors' covariance over the book's; a portfolio takes it over its own.
    """
    window = (
        past.dates_in_use[-history.window :] if history.window else past.dates_in_use
    )
    places = factors.places_among(window, history.spans_holidays)
    factor_count = len(factors.history.ids)
    if len(places) < factors.dates_needed:
        refuse_if_any(fault.problem for fault in factors.faults[:1])
        raise refusal(
            factors.history.source,
            f"shares {len(places)} complete dates with {history.source}, "
            f"and {factor_count} factors need {factors.dates_needed}",
            "Supply a longer history, or fewer factors.",
        )

    rows = np.array([history.row_of[name] for name in covering.ids], dtype=np.intp)
    fits = _Fits(history, rows, factors.on_dates_of(history))
    fitted = fits.observations > 0
    specific = fits.specific.take(Lookup.complete(np.flatnonzero(fitted)))
    covariance = FactorModel.of(
        fits.slopes[fitted], factors.covariance(places), specific
    )

    last_factor_date = factors.history.dates[places[-1]]
    last_numbers = period_numbers(np.append(window, last_factor_date), history.period)
    last_shared = window[last_numbers[:-1] <= last_numbers[-1]][-1]
    why_not = (
        f"cannot be fitted: it needs {factors.dates_needed} dates "
        "on which the factors are not collinear"
    )
    return BookModel(
        source=history.source,
        date=min(last_shared, factors.calendar.dates[-1]).item(),
        ids=list(compress(covering.ids, fitted)),
        covariance=covariance,
        factors=Factors(factors.history.ids, factors.types),
        fit=RegressionFit(fits.r_squared[fitted], fits.observations[fitted]),
        gaps={
            **covering.gaps,
            **dict.fromkeys(compress(covering.ids, ~fitted), why_not),
        },
    )


class _Fits:
    """The fit of some `rows` of a history, each on the dates that the factors share.

    One that cannot be fitted has no observations.
    """

    def __init__(self, history: History, rows: Indices, factors: History) -> None:
        count = len(rows)
        self.slopes = np.full((count, len(factors.ids)), np.nan)
        self.r_squared = np.full(count, np.nan)
        self.observations = np.zeros(count)
        self._history = history
        self._factors = factors
        self._linked = {*history.proxies, *(p.name for p in history.proxies.values())}
        self._variances = np.zeros(count)
        self._residuals: list[Loading] = []
        self._independent_parts: list[Loading] = []

        chosen = history.take(rows)
        marks = [chosen.has_figure, chosen.has_return]
        if history.period is Period.DAY:
            marks.append(
                np.nan_to_num(chosen.returns[:, is_weekend(history.dates)]) != 0
            )
        for places in rows_that_are_alike(np.hstack(marks)):
            self._fit(places, chosen.take(places))

    @property
    def specific(self) -> SparseCovariance:
        """Return the annual Y. Where it is proxied, a series shares the residuals."""
        specific = SparseCovariance.of_variances(self._variances)
        for loadings in (self._residuals, self._independent_parts):
            if loadings:
                count = len(self._variances)
                specific = specific.plus(SparseCovariance.of_shocks(count, loadings))
        return specific

    def _fit(self, places: Indices, alike: History) -> None:
        # The window ends with these series, however long the factors go on.
        last = np.flatnonzero(alike.has_figure[0])[-1]
        is_later = np.arange(len(alike.dates)) > last
        first_series = alike.take(np.zeros(1, dtype=np.intp))
        calendar = calendar_of(first_series.stacked_on(self._factors.without(is_later)))
        returns = returns_between(alike, calendar.starts, calendar.ends)
        factor_returns = returns_between(self._factors, calendar.starts, calendar.ends)
        fit = regress(returns.T, factor_returns.T)
        if fit is None:
            return
        self.slopes[places] = fit.slopes
        self.r_squared[places] = fit.r_squared
        self.observations[places] = len(calendar.ends)
        self._variances[places] = fit.residual_variances * calendar.per_year
        for column, name in enumerate(alike.ids):
            if name in self._linked:
                self._link(places[column], name, calendar, fit.residuals[:, column])

    def _link(
        self, place: int, name: str, calendar: Calendar, residuals: Vector
    ) -> None:
        """Turn a series' residual variance into the shocks of their origins."""
        history = self._history
        ends = calendar.ends
        shocks = origins_of(history, name)[ends] * len(history.dates) + ends
        sizes = residuals * np.sqrt(
            self._variances[place] / (residuals @ residuals or 1)
        )
        self._residuals.append(Loading(place, shocks, sizes))
        self._variances[place] = 0
        date_weights = np.full(len(ends), 1 / len(ends))
        self._independent_parts += independent_loadings(
            history, name, place, ends, date_weights
        )
