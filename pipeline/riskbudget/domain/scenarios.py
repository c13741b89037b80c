"""The two kinds of stress scenario."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeAlias


@dataclass(frozen=True)
class Shocks:
    """Given moves, as fractions, of some instruments, factors or drivers.

    If it `propagates`, the others move as the model expects. If not, they stand still.
    """

    name: str
    returns: Mapping[str, float]
    propagates: bool = True


@dataclass(frozen=True)
class PastSpan:
    """The returns dated `start` to `end`, both included."""

    name: str
    start: dt.date
    end: dt.date


Scenario: TypeAlias = Shocks | PastSpan
