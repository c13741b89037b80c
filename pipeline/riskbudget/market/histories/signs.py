"""What a portfolio should hear of one series, if it uses those dates."""

import datetime as dt
import math
from dataclasses import dataclass

from riskbudget.domain.quality import QualityCheck
from riskbudget.errors import Problem


@dataclass(frozen=True)
class Reach:
    """A matter bears on the moves dated `first` to `last`. By default, on any.

    It does not reach the estimates where resampling or a gap passes over it. It may
    still reach a past span.
    """

    first: dt.date = dt.date.min
    last: dt.date = dt.date.max
    reaches_estimates: bool = True


@dataclass(frozen=True)
class Sign:
    """`what` is a clause on the series in `row`, and `figure` the matter's size."""

    check: QualityCheck
    row: int
    what: str
    date: dt.date | None = None
    figure: float = math.nan
    reach: Reach = Reach()


@dataclass(frozen=True)
class Fault:
    """A reason to refuse a portfolio that uses that part of the series in `row`."""

    row: int
    problem: Problem
    reach: Reach
