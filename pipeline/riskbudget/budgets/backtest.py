"""Today's weights against the past: each period's VaR comes from the periods before it alone."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from riskbudget.attribute.market import from_history, from_model, tail_of
from riskbudget.attribute.study import Study
from riskbudget.config.analysis import MeasureSettings
from riskbudget.domain.arrays import Vector
from riskbudget.errors.diagnostics import Diagnostics
from riskbudget.errors.wording import quoted
from riskbudget.risk.backtest import judge
from riskbudget.risk.estimation import sample_model
from riskbudget.risk.normal import Volatility
from riskbudget.tables.rows import Rows


def check_backtest(study: Study, diagnostics: Diagnostics) -> None:
    settings, count = (
        study.book.settings,
        len(study.market.dates) if study.book.settings.backtest else 0,
    )
    if settings.backtest is None:
        return
    if count <= settings.backtest.window:
        what = (
            f"the backtest needs more than its window of {settings.backtest.window:,} dates, "
            f"and the history has {count:,}"
        )
        diagnostics.refuse(
            f"portfolio {quoted(study.portfolio.name)}",
            what,
            "Shorten backtest.window, or lengthen the history and its window.",
        )
    for measure in settings.measures:
        if measure.kind == "var" and not _can_feed(measure, settings.backtest.window):
            diagnostics.warn(
                f"{quoted(measure.name)} is not backtested: "
                f"its tail needs a window of {tail_of(measure).observations_needed:,}."
            )


def _can_feed(measure: MeasureSettings, window: int) -> bool:
    return (
        measure.method not in ("historical", "bootstrap")
        or window >= tail_of(measure).observations_needed
    )


def forecasts(
    returns: Vector,
    window: int,
    measure: MeasureSettings,
    net: float = 1,
    half_life: float | None = None,
) -> Vector:
    """One period's VaR for each of `returns[window:]`. Each window is given to the measure as an instrument."""
    windows = sliding_window_view(returns[:-1], window).T
    if measure.reads_history:
        # Over one period, a bootstrap only draws the history again.
        one_period = (
            measure.model_copy(update={"method": "historical"})
            if measure.method == "bootstrap"
            else measure
        )
        return from_history(one_period, windows, 1).units[0]
    scale = net if measure.method == "lognormal" else 1
    volatility = Volatility(sample_model(windows / scale, half_life=half_life))
    return (
        scale
        * from_model(
            measure,
            volatility,
            windows.mean(axis=0) / scale * measure.counts_mean,
            1,
            1,
        ).units[0]
    )


def add_backtests(study: Study, view: str, rows: Rows) -> None:
    settings, history = study.book.settings, study.book.history
    if settings.backtest is None or history is None:
        return
    window, weights = settings.backtest.window, study.views[view]
    returns, dates = study.market.returns @ weights, history.dates[study.market.dates]
    for measure in study.measures(view):
        if measure.kind != "var" or not _can_feed(measure, window):
            continue
        forecast = forecasts(
            returns, window, measure, float(weights.sum()), settings.model.half_life
        )
        exceptions, probability = (
            -returns[window:] > forecast + 1e-14,
            1 - measure.confidence,
        )
        verdict, out = judge(exceptions, probability), rows.of(measure=measure.name)
        out.add(
            "backtests",
            observations=len(exceptions),
            exceptions=np.count_nonzero(exceptions),
            expected=len(exceptions) * probability,
            kupiec_p=verdict.kupiec_p,
            christoffersen_p=verdict.christoffersen_p,
            zone=verdict.zone,
        )
        out.add(
            "backtest_periods",
            date=dates[window:],
            profit=returns[window:],
            forecast=forecast,
            exception=exceptions,
        )
