"""One portfolio's rows to its lines: lots summed, as fractions of its value."""

import math
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np
import polars as pl

from riskbudget.domain.arrays import Indices, Vector
from riskbudget.domain.holdings import NEAR_WHOLE
from riskbudget.errors import Problem
from riskbudget.errors.diagnostics import DataWarning, Diagnostic
from riskbudget.errors.wording import quoted
from riskbudget.load.position_rows import PositionRows

_ROUNDING = 1e-12

_PERCENT_SUM = 50
"""Weights that sum to more than this are taken for percentages."""


class Divisor(Enum):
    """What a portfolio's figures were divided by, to give its weights."""

    NONE = auto()
    """The file has weights."""

    SUM = auto()
    """The sum of its values."""

    STATED = auto()
    """Its `value` in the config."""

    LACKING = auto()
    """Its values sum to zero or less, and none is stated. So it is 1."""


@dataclass(frozen=True)
class Lines:
    """A portfolio as its file lists it. A line names an instrument or a sleeve.

    `names` are sorted and distinct. `exposures` and `values` are fractions of the net
    asset value, and are never rescaled. `diagnostics` has what is amiss with them.
    """

    names: pl.Series
    exposures: Vector
    values: Vector
    net_asset_value: float | None
    divisor: Divisor
    diagnostics: tuple[Diagnostic, ...] = ()


def lines_of(positions: PositionRows, name: str, stated_value: float | None) -> Lines:
    """Return the lines of one portfolio. `stated_value` is its value in the config."""
    rows = positions.by_portfolio[name]
    first_lots = np.flatnonzero(rows["instrument"].is_first_distinct().to_numpy())
    names = rows["instrument"].gather(first_lots)
    lot_exposures = rows["exposure"].to_numpy()
    if not np.isfinite(lot_exposures).all():
        # Those cells are refused already. The names can still be checked.
        any_size = np.ones(len(names))
        return Lines(names, any_size, any_size, stated_value, Divisor.NONE)
    lot_values = np.nan_to_num(rows["value"].to_numpy(), posinf=0)

    where = f"{positions.file_of(name)}, portfolio {quoted(name)}"
    total = math.fsum(lot_values)
    gross = np.abs(lot_values).sum()
    diagnostics: list[Diagnostic] = []
    if not rows["in_money"][0]:
        divisor = Divisor.NONE
        net_asset_value = stated_value
        unit = 1.0
        if _look_like_percentages(total, gross):
            diagnostics.append(_in_percent(where, total))
    elif stated_value or total > _ROUNDING * gross:
        divisor = Divisor.STATED if stated_value else Divisor.SUM
        net_asset_value = unit = stated_value or total
    else:
        divisor = Divisor.LACKING
        net_asset_value = unit = 1.0
        diagnostics.append(_no_net_value(where, total))

    if abs(total / unit - 1) > NEAR_WHOLE + _ROUNDING:
        diagnostics.append(_not_whole(name, total / unit))
    return Lines(
        names=names,
        exposures=_summed(lot_exposures, first_lots) / unit,
        values=_summed(lot_values, first_lots) / unit,
        net_asset_value=net_asset_value,
        divisor=divisor,
        diagnostics=tuple(diagnostics),
    )


def _summed(lots: Vector, first_lots: Indices) -> Vector:
    """Return each line's sum, and exactly zero where its lots close each other."""
    net = np.add.reduceat(lots, first_lots)
    gross = np.add.reduceat(np.abs(lots), first_lots)
    return np.where(np.abs(net) > _ROUNDING * gross, net, 0)


def _look_like_percentages(total: float, gross: float) -> bool:
    if abs(total) > _PERCENT_SUM:
        return True
    # Longs and shorts in percent can net to a small figure.
    return abs(total - 1) > NEAR_WHOLE and gross > _PERCENT_SUM


def _in_percent(where: str, total: float) -> Problem:
    return Problem(
        where,
        f"the weights sum to {total:g}",
        "Weights are fractions. "
        'For percentages write positions = { path = "…", percent = true }.',
    )


def _no_net_value(where: str, total: float) -> Problem:
    return Problem(
        where,
        f"the net value is {total:,.2f}, so there are no weights",
        "Give its net asset value as value under [[portfolios]].",
    )


def _not_whole(name: str, total: float) -> DataWarning:
    return DataWarning.about(
        name,
        f"The weights of {quoted(name)} sum to {total:.2%}, not 100%. "
        "They are used as given.",
    )
