"""From a mean–variance optimum to a budget (Chow and Kritzman)."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from riskbudget.analytics.modelled import ModelledPortfolio
from riskbudget.config.measures import MeasureSettings
from riskbudget.config.settings import Settings
from riskbudget.domain.arrays import Indices, Mask, Vector
from riskbudget.domain.measures import MeasureKind
from riskbudget.domain.views import View
from riskbudget.errors import refusal
from riskbudget.errors.wording import listing, quoted, suggestion
from riskbudget.risk.euler import attribute
from riskbudget.risk.measures.definition import Measure
from riskbudget.risk.measures.lognormal import LognormalMethod
from riskbudget.risk.solvers import mean_variance

DEFAULT_ASSIGNMENT = MeasureSettings(
    name="assignment",
    kind=MeasureKind.VAR,
    method=LognormalMethod.name,
    confidence=0.95,
    horizon="1 year",
)
"""Chow and Kritzman's own measure of an assignment."""

_MOST_INSTRUMENTS = 1000
"""The solver's time grows with the cube of their number."""

_ROUNDING = 1e-12


class Bounds(NamedTuple):
    """The least and the most weight. Either may be infinite."""

    low: float
    high: float


@dataclass(frozen=True)
class Optimum:
    """The optimal `weights` of `ids`, with their annual return and volatility.

    An assignment is a position's VaR held alone, and NaN for a short or a derivative.
    It and `value_at_risk` are by `measure`, which the config may or may not have.
    """

    ids: list[str]
    weights: Vector
    assignments: Vector
    measure: Measure
    is_measure_configured: bool
    expected_return: float
    volatility: float
    value_at_risk: float


def find_optimum(
    modelled: ModelledPortfolio,
    risk_aversion: float,
    default_bounds: Bounds,
    own_bounds: Mapping[str, Bounds],
) -> Optimum:
    """Return the weights that maximise wᵀμ − λwᵀΣw. All but derivatives sum to 1.

    They are in the instruments of the portfolio and its benchmark.
    """
    market = modelled.market
    where = f"portfolio {quoted(modelled.name)}"
    _require_solvable(modelled, where)
    eligible = modelled.listed.get(View.RELATIVE, modelled.listed[View.ABSOLUTE])
    is_funded = modelled.holdings.is_funded[: len(modelled.codes)]
    bounds = _bounds(modelled, eligible, default_bounds, own_bounds)
    _require_investable(bounds, is_funded, where)

    means = market.expected_returns
    weights = mean_variance(market.model, means, risk_aversion, bounds, is_funded)
    if weights is None:
        raise refusal(
            where,
            "the solver found no optimum; the model may offer return for no risk",
            "Set --min-weight and --max-weight.",
        )

    default = DEFAULT_ASSIGNMENT.measure(modelled.settings.model_period)
    configured = _first_like(default, modelled.settings)
    measure = configured or default
    cash = np.where(is_funded, 0, -weights)
    value_at_risk = attribute(market.risk_function(measure), weights, cash)
    return Optimum(
        ids=modelled.ids_where(eligible),
        weights=weights[eligible],
        assignments=value_at_risk.standalone[eligible],
        measure=measure,
        is_measure_configured=configured is not None,
        expected_return=float(weights @ means),
        volatility=market.volatility(weights).total,
        value_at_risk=value_at_risk.total,
    )


def _first_like(default: Measure, settings: Settings) -> Measure | None:
    """Return the config's first measure of the same kind and method, if it has one."""
    for measure in settings.all_measures.values():
        if measure.kind is default.kind and measure.method == default.method:
            return measure
    return None


def _require_solvable(modelled: ModelledPortfolio, where: str) -> None:
    if len(modelled.codes) > _MOST_INSTRUMENTS:
        raise refusal(
            where,
            f"is over the limit of {_MOST_INSTRUMENTS:,} instruments to optimise",
            "Optimise over asset classes or managers.",
        )
    if lacking := modelled.ids_where(np.isnan(modelled.market.expected_returns)):
        raise refusal(
            where,
            f"there is no expected return for {listing(lacking)}",
            "Add expected_return to instruments, or a [history].",
        )


def _bounds(
    modelled: ModelledPortfolio,
    eligible: Indices,
    default: Bounds,
    own: Mapping[str, Bounds],
) -> tuple[Vector, Vector]:
    """Return the least and the most weight (N), which are zero if not `eligible`."""
    where = f"portfolio {quoted(modelled.name)}"
    ids = modelled.instruments.to_list()
    if unknown := sorted(own.keys() - set(ids)):
        raise refusal(
            "--bound",
            f"{where} has no instrument {listing(unknown)}",
            suggestion(unknown[0], ids),
        )
    low = np.zeros(len(ids))
    high = np.zeros(len(ids))
    # A put's weight is negative, so a minimum of 0 must not forbid buying one.
    of_inverse = Bounds(-default.high, -default.low)
    is_inverse = modelled.is_inverse
    for place in eligible:
        usual = of_inverse if is_inverse[place] else default
        low[place], high[place] = own.get(ids[place], usual)
    return low, high


def _require_investable(
    bounds: tuple[Vector, Vector], is_funded: Mask, where: str
) -> None:
    low, high = bounds
    least = low[is_funded].sum()
    most = high[is_funded].sum()
    can_sum_to_one = least <= 1 + _ROUNDING and most >= 1 - _ROUNDING
    if not (np.all(low <= high) and can_sum_to_one):
        raise refusal(
            where,
            "no weights within the bounds sum to 1",
            "Widen the bounds. They are fractions: 0.4, not 40.",
        )
