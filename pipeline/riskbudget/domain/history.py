"""Past figures: as the files give them, and as returns that are fit for use."""

from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property

import numpy as np

from riskbudget.domain.arrays import Dates, Mask, Matrix, Vector
from riskbudget.domain.periods import Period
from riskbudget.errors import refusal
from riskbudget.errors.wording import quoted

_MISSING_MARKERS = (-0.9999, -0.999)
"""−99.99 and −99.9 are the usual markers for no return in a file of percentages."""

_FIVEFOLD_RISE = 4
_FIVEFOLD_FALL = -0.8


class SeriesKind(StrEnum):
    """What a file of past figures holds. Each is also its key in the config."""

    RETURNS = "returns"
    PRICES = "prices"
    FACTOR_RETURNS = "factor_returns"


@dataclass(frozen=True)
class DatedSeries:
    """Prices or returns as read: `values` is dates × ids, and NaN where there is none.

    `source` names the files. `used` marks the ids that the run needs; only those can
    be at fault.
    """

    source: str
    kind: SeriesKind
    ids: list[str]
    dates: Dates
    values: Matrix
    used: Mask

    @cached_property
    def lowest(self) -> Vector:
        """Return each id's lowest figure, and infinity if it has none."""
        return np.asarray(np.fmin.reduce(self.values, axis=0, initial=np.inf))

    def require_no_total_loss(self) -> None:
        """Refuse a return under −100%, or one that is a marker for no return."""
        is_marker = np.isin(self.lowest.round(9), _MISSING_MARKERS)
        faulty = np.flatnonzero(self.used & ((self.lowest < -1) | is_marker))
        if not len(faulty):
            return
        column = faulty[0]
        date = self.dates[np.nanargmin(self.values[:, column])]
        raise refusal(
            f"{self.source}, {date}, {quoted(self.ids[column])}",
            f"the return {self.lowest[column]:g} loses about everything, or more",
            "For returns in percent, set percent = true. "
            "If that figure means no return, list it under missing.",
        )


@dataclass(frozen=True)
class History:
    """Returns of one `period` each, as fractions, up to the as-of date.

    `returns` is ids × dates, and NaN where there is none: a gap stays a gap. Estimates
    use the window, which is the dates from the place `window_start` on. `after_gaps`
    are the dates whose return was left out, since it would span several periods.
    """

    source: str
    period: Period
    from_prices: bool
    ids: list[str]
    dates: Dates
    returns: Matrix
    window_start: int
    after_gaps: Dates

    @property
    def window(self) -> Matrix:
        """Return the returns of the window (ids × its dates)."""
        return self.returns[:, self.window_start :]

    @property
    def window_dates(self) -> Dates:
        """Return the dates of the window."""
        return self.dates[self.window_start :]

    @cached_property
    def missing(self) -> Mask:
        """Return where the window has no return (ids × its dates)."""
        return np.isnan(self.window)

    @cached_property
    def jumps(self) -> Mask:
        """Return which ids move fivefold in one period of the window.

        That is more often a split, or a change of units, than a real move.
        """
        highest = np.fmax.reduce(self.window, axis=1)
        lowest = np.fmin.reduce(self.window, axis=1)
        return np.asarray((highest >= _FIVEFOLD_RISE) | (lowest <= _FIVEFOLD_FALL))
