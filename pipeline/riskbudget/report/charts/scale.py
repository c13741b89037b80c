"""Where a value lies along one direction of a chart."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

_MOST_STEPS = 5
_ROUND_MULTIPLES = (1, 2, 5, 10)

# Values count as all the same if their range is within this share of the highest,
# which is taken to be at least the second figure.
_FLAT_RANGE = 1e-9
_LEAST_SIZE = 1e-6

_ROOM_ABOVE_ZERO = 0.01
"""The range of a scale whose values are all zero."""

_LOGARITHM_TOLERANCE = 1e-9
"""The logarithm of a power of ten may come out a last digit short of whole."""


@dataclass(frozen=True)
class Ticks:
    """Round values along a scale, and the decimals that they need as percentages."""

    values: list[float]
    decimals: int


@dataclass(frozen=True)
class Scale:
    """Maps the values from `low` to `high` on to the points from `start` to `end`."""

    low: float
    high: float
    start: float
    end: float

    @classmethod
    def over(
        cls,
        values: Iterable[float | None],
        *,
        start: float,
        end: float,
        margin: float = 0,
    ) -> "Scale":
        """Return a scale that holds the values, with room beyond them.

        That room is `margin` times their range. A scale from zero has none below it.
        """
        known = [value for value in values if value is not None]
        lowest = min(known, default=0)
        highest = max(known, default=0)
        room = _room(lowest, highest, margin)
        low = lowest if lowest == 0 else lowest - room
        return cls(low, highest + room, start, end)

    def place(self, value: float) -> float:
        """Return where the value lies, in points."""
        share_of_range = (value - self.low) / (self.high - self.low)
        return self.start + share_of_range * (self.end - self.start)

    def ticks(self) -> Ticks:
        """Return a few round values between `low` and `high`."""
        step = _round_step((self.high - self.low) / _MOST_STEPS)
        first = math.ceil(self.low / step)
        last = math.floor(self.high / step)
        values = [count * step for count in range(first, last + 1)]
        fraction_decimals = -math.floor(math.log10(step) + _LOGARITHM_TOLERANCE)
        percentage_decimals = max(0, fraction_decimals - 2)
        return Ticks(values, percentage_decimals)


def _room(lowest: float, highest: float, margin: float) -> float:
    """Return the room beyond the values. With no range they get some all the same."""
    value_range = highest - lowest
    if value_range > _FLAT_RANGE * max(abs(highest), _LEAST_SIZE):
        return value_range * margin
    if highest == 0:
        return _ROOM_ABOVE_ZERO
    return abs(highest) / 10


def _round_step(least: float) -> float:
    """Return the smallest step of 1, 2 or 5 times a power of ten that is no less."""
    power_of_ten = 10.0 ** math.floor(math.log10(least))
    steps = [multiple * power_of_ten for multiple in _ROUND_MULTIPLES]
    return min(step for step in steps if step >= least)
