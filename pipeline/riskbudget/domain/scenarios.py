"""The two kinds of stress scenario."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeAlias


@dataclass(frozen=True)
class Shocks:
    """Given returns, as fractions, of some instruments or factors."""

    name: str
    returns: Mapping[str, float]


@dataclass(frozen=True)
class PastSpan:
    """The returns dated `start` to `end`, both included."""

    name: str
    start: dt.date
    end: dt.date


Scenario: TypeAlias = Shocks | PastSpan
