"""Refuses quotes that no market produces. Their units are never guessed."""

from collections.abc import Iterator, Mapping

import numpy as np

from riskbudget.config.file_options import FileOptions
from riskbudget.domain.quotes import QuoteSeries
from riskbudget.errors import Problem
from riskbudget.errors.diagnostics import DataWarning, Diagnostic
from riskbudget.errors.wording import listing, quoted

_LARGEST_RATE = 0.5

_MOST_YEARLY_MOVE = 0.15
"""Rates near zero pass for fractions by their level, but not by how far they move."""

_USUAL_RATES = (-0.03, 0.2)
"""Rates that stay outside these may be small percentages that hardly move."""

_LEAST_HIGHEST_RATE = 0.001
"""Rates that never reach this have likely been divided by 100 twice."""

_USUAL_VOLATILITIES = (0.01, 3)

_DAYS_IN_A_YEAR = 365

_SAY_WHICH = (
    "If the file is in percent, set percent = true for it, and if the figures are "
    "right as fractions, percent = false. Basis points must be converted."
)


def check_positive(
    entry: FileOptions, by_name: Mapping[str, QuoteSeries]
) -> Iterator[Diagnostic]:
    """Yield a problem for each series with a figure of zero or less."""
    for name, series in by_name.items():
        if (faulty := series.values <= 0).any():
            yield Problem(
                f"{entry.path}, {series.dates[faulty][-1]}, {quoted(name)}",
                f"expected a figure above zero, found {series.values[faulty][-1]:g}",
                "Correct it. If that figure means no quote, list it under missing.",
            )


def check_rates(
    entry: FileOptions, by_name: Mapping[str, QuoteSeries]
) -> Iterator[Diagnostic]:
    """Yield what speaks against the units of some rates or spreads."""
    if entry.percent is False or not by_name:
        return

    for name, series in by_name.items():
        sizes = np.abs(series.values)
        # In a file that is known to be in percent, a few such rates may be real.
        size = np.median(sizes) if entry.percent else sizes.max()
        if size > _LARGEST_RATE:
            what = f"{quoted(name)} comes to {sizes.max():.0%}"
            where = f"{entry.path}, {series.dates[sizes.argmax()]}"
            yield Problem(where, what, _SAY_WHICH)
            return

    moves = [_yearly_move(series) for series in by_name.values()]
    if np.median(moves) > _MOST_YEARLY_MOVE:
        what = f"its rates move by {np.median(moves) * 100:.0f} points in a usual year"
        yield Problem(entry.path, what, _SAY_WHICH)
        return

    if entry.percent is None:
        yield from _doubt_levels(entry, by_name)

    highest = max(np.abs(series.values).max() for series in by_name.values())
    if entry.percent and 0 < highest < _LEAST_HIGHEST_RATE:
        yield DataWarning(
            f"{entry.path} is read as percent, so no rate in it reaches 0.1%. If its "
            "figures are fractions already, remove percent."
        )


def _doubt_levels(
    entry: FileOptions, by_name: Mapping[str, QuoteSeries]
) -> Iterator[Diagnostic]:
    """Yield a warning if any series is mostly where few fractions are."""
    lowest, highest = _USUAL_RATES
    unusual = [
        name
        for name, series in by_name.items()
        if not lowest <= np.median(series.values) <= highest
    ]
    if unusual:
        yield DataWarning(
            f"In {entry.path}, the usual level of {listing(unusual, 3)} comes to under "
            f"−3% or over 20%. {_SAY_WHICH}"
        )


def check_volatilities(
    entry: FileOptions, by_name: Mapping[str, QuoteSeries]
) -> Iterator[Diagnostic]:
    """Yield what speaks against the units of some implied volatilities."""
    yield from check_positive(entry, by_name)
    lowest, highest = _USUAL_VOLATILITIES
    unusual = {
        name: usual
        for name, series in by_name.items()
        if not lowest <= (usual := np.median(series.values)) <= highest
    }
    if unusual and entry.percent is not False:
        usual = next(iter(unusual.values()))
        what = f"the usual volatility of {listing(unusual, 3)} comes to {usual:.2%}"
        yield Problem(entry.path, what, _SAY_WHICH)


def _yearly_move(series: QuoteSeries) -> float:
    """Return the root of a year's squared changes, or zero if there is no change."""
    if len(series.dates) < 2:
        return 0.0
    years = (series.dates[-1] - series.dates[0]).astype(np.intp) / _DAYS_IN_A_YEAR
    return float(np.sqrt(np.square(np.diff(series.values)).sum() / years))
