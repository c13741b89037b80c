"""Returns for the gaps of a series, from the common factors of all the file's series.

A filled return is a mean, plus the series' slopes times that date's factors, plus a
draw with the variance that they leave unexplained. So a filled series keeps its
variance, and its correlation with the others, filled or not.
"""

from dataclasses import dataclass, field

import numpy as np

from riskbudget.domain.arrays import Indices, Mask, Matrix, Vector
from riskbudget.domain.history import History
from riskbudget.domain.periods import Period
from riskbudget.market.calendar import (
    MOST_WEEKDAYS_SPANNED,
    is_weekend,
    weekday_numbers,
)
from riskbudget.market.histories.cash import is_cash_like
from riskbudget.market.histories.draws import standard_normals
from riskbudget.market.histories.gaps import StandIn, gaps_of
from riskbudget.market.histories.shared_dates import dates_per_year, returns_between
from riskbudget.risk.models.latent import fit_latent_factors

_MOST_FACTORS = 5
"""In a smaller file, one fewer than its series give their whole covariance."""

DATES_FOR_EACH_FACTOR = 5
_FEWEST_DATES = 20
"""A series with fewer returns than either is taken as a typical one."""

_FEWEST_FOR_A_DEVIATION = 10

_MOST_GROWTH = 1.8
"""A larger move, up or down, may be a split, and is kept out of the fit."""

_SPREAD_OF_MEANS = 0.05
"""How far annual means truly differ. A short sample's own mean is mostly noise."""


@dataclass(frozen=True)
class Fills:
    """The stand-in of each row that has a gap. `typical` are those that had no fit."""

    by_row: dict[int, StandIn] = field(default_factory=dict)
    typical: frozenset[int] = frozenset()


@dataclass(frozen=True)
class _Series:
    """One series' `mean`, `slopes` (K) and residual `deviation`, for a period."""

    mean: float
    slopes: Vector
    deviation: float


@dataclass(frozen=True)
class _Fit:
    """For N series: `means`, `slopes` (N × K) and residual `deviations`, a period.

    `factors` (T × K) have a mean of about zero.
    """

    means: Vector
    slopes: Matrix
    deviations: Vector
    factors: Matrix

    def series(self, place: int) -> _Series:
        """Return one of the series."""
        return _Series(self.means[place], self.slopes[place], self.deviations[place])


def fills_of(history: History, may_be_filled: Mask) -> Fills:
    """Return what to put in the gaps of the marked series.

    There is nothing if no series of the file has enough returns to learn from.
    """
    places = _usual_dates(history)
    has_date = np.zeros(len(history.dates), dtype=np.bool_)
    has_date[places] = True
    candidates = may_be_filled & ~history.has_figure[:, places].all(axis=1)
    rows = [
        row
        for row in np.flatnonzero(candidates).tolist()
        if gaps_of(history, history.has_figure[row], has_date).any()
    ]
    if not rows:
        return Fills()

    ends, returns = _returns_on(history, places)
    is_fitted, factor_count = _fitted_series(returns)
    if not is_fitted.any():
        return Fills()
    fit = _fit(history, ends, returns[is_fitted], factor_count)
    per_year = _per_year(history, ends)
    typical = _typical(fit, returns[is_fitted], per_year)
    place_in_fit = np.cumsum(is_fitted) - 1

    by_row = {}
    for row in rows:
        if is_fitted[row]:
            series = fit.series(place_in_fit[row])
        else:
            series = _at_own_size(typical, returns[row], per_year)
        normals = standard_normals(
            "fill", history.ids[row], history.dates[ends], history.period
        )
        filled = np.full(len(history.dates), np.nan)
        filled[ends] = (
            series.mean + fit.factors @ series.slopes + series.deviation * normals
        )
        by_row[row] = StandIn(filled, has_date)
    return Fills(by_row, frozenset(row for row in rows if not is_fitted[row]))


def _usual_dates(history: History) -> Indices:
    """Return the places of the dates on which most of the series then alive trade."""
    has_figure = history.has_figure
    if history.period is not Period.DAY:
        return np.flatnonzero(history.has_return.any(axis=0))
    weekends = is_weekend(history.dates)
    trading = has_figure.sum(axis=0)
    moves = np.nan_to_num(history.returns[:, weekends])
    # From prices, a weekend's moves count in Monday's return.
    trading[weekends] = 0 if history.from_prices else np.count_nonzero(moves, axis=0)
    # As many are alive as trade on the busiest date nearby.
    weekdays = weekday_numbers(history.dates)
    lows = np.searchsorted(weekdays, weekdays - MOST_WEEKDAYS_SPANNED // 2)
    highs = np.searchsorted(weekdays, weekdays + MOST_WEEKDAYS_SPANNED // 2, "right")
    before = [trading[low : place + 1].max() for place, low in enumerate(lows)]
    after = [trading[place:high].max() for place, high in enumerate(highs)]
    alive = np.minimum(before, after)
    return np.flatnonzero((trading > 0) & (2 * trading > alive))


def _returns_on(history: History, places: Indices) -> tuple[Indices, Matrix]:
    """Return the places that end a return, and the returns to learn from (ids × T)."""
    starts = places - 1
    ends = places
    if history.spans_holidays:
        weekdays = weekday_numbers(history.dates[places])
        is_near = np.diff(weekdays) <= MOST_WEEKDAYS_SPANNED
        starts = places[:-1][is_near]
        ends = places[1:][is_near]
    returns = returns_between(history, starts, ends)
    returns[:, ~history.is_from_start(history.dates[ends])] = np.nan
    if history.period.per_year >= Period.MONTH.per_year:
        is_jump = (returns > _MOST_GROWTH - 1) | (returns < 1 / _MOST_GROWTH - 1)
        returns[is_jump] = np.nan
    return ends, returns


def _fitted_series(returns: Matrix) -> tuple[Mask, int]:
    """Return which series have enough returns for a fit, and the number of factors."""
    counts = np.count_nonzero(~np.isnan(returns), axis=1)
    # In a file that is short throughout, its longest series must do.
    longest = int(counts.max())
    fewest = min(_FEWEST_DATES, max(longest, DATES_FOR_EACH_FACTOR))
    series_count = int(np.count_nonzero(counts >= fewest))
    factor_count = min(
        _MOST_FACTORS,
        series_count - 1,
        longest // DATES_FOR_EACH_FACTOR,
    )
    factor_count = max(factor_count, 1)
    return counts >= max(fewest, DATES_FOR_EACH_FACTOR * factor_count), factor_count


def _fit(history: History, ends: Indices, returns: Matrix, factor_count: int) -> _Fit:
    """Return the fit to `returns` (N × T), which are NaN where there is none."""
    is_observed = ~np.isnan(returns)
    counts = is_observed.sum(axis=1)
    standardised = np.where(is_observed, returns, 0)
    means = standardised.sum(axis=1) / counts
    standardised -= means[:, None]
    standardised *= is_observed
    sizes = np.sqrt(np.einsum("it,it->i", standardised, standardised) / counts)
    standardised /= np.where(sizes > 0, sizes, 1)[:, None]
    loadings, latent = fit_latent_factors(standardised, is_observed, factor_count)

    dates = history.dates[ends]
    normals = [
        standard_normals("factor", str(factor), dates, history.period)
        for factor in range(factor_count)
    ]
    means += sizes * loadings.intercepts
    deviations = sizes * np.sqrt(loadings.unexplained)
    return _Fit(
        means=_credible(
            means, deviations**2 / counts, np.median(means), _per_year(history, ends)
        ),
        slopes=sizes[:, None] * loadings.slopes,
        deviations=deviations,
        factors=latent.drawn(np.column_stack(normals)),
    )


def _credible(means: Vector, errors: Vector, prior: float, per_year: float) -> Vector:
    """Return each mean, drawn to the prior by its squared standard error."""
    spread = (_SPREAD_OF_MEANS / per_year) ** 2
    return np.asarray(prior + (means - prior) * spread / (spread + errors))


def _typical(fit: _Fit, returns: Matrix, per_year: float) -> _Series:
    """Return the median of the fitted series, cash aside.

    It has the median variance, and the median covariance with the series' average.
    """
    is_risky = np.array([not is_cash_like(series, per_year) for series in returns])
    counted = is_risky if is_risky.any() else ~is_risky
    slopes = fit.slopes[counted]
    variance = np.median(np.square(slopes).sum(axis=1) + fit.deviations[counted] ** 2)
    average = slopes.mean(axis=0)
    direction = average / (np.linalg.norm(average) or 1)
    common = min(np.median(slopes @ direction), variance**0.5)
    return _Series(
        mean=float(np.median(fit.means[counted])),
        slopes=common * direction,
        deviation=max(variance - common**2, 0) ** 0.5,
    )


def _at_own_size(typical: _Series, returns: Vector, per_year: float) -> _Series:
    """Return the typical series, with the deviation of some `returns` if those suffice.

    They tell bills from shares long before they can give a slope for each factor.
    """
    own = returns[~np.isnan(returns)]
    size = np.hypot(np.linalg.norm(typical.slopes), typical.deviation)
    if len(own) < _FEWEST_FOR_A_DEVIATION or not size:
        return typical
    scale = own.std(ddof=1) / size
    error = own.var(ddof=1) / len(own)
    mean = _credible(own.mean(), error, typical.mean, per_year)
    return _Series(float(mean), scale * typical.slopes, scale * typical.deviation)


def _per_year(history: History, ends: Indices) -> float:
    if history.period is not Period.DAY:
        return history.period.per_year
    return dates_per_year(history.dates[ends[:-1]], history.dates[ends[1:]])
