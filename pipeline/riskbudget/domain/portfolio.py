"""A portfolio: its positions, its sleeves, its benchmark and its liabilities.

An instrument is known by its code, which is its place in the book's ids.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from riskbudget.domain.arrays import Indices, Mask, Vector


@dataclass(frozen=True)
class Positions:
    """One position in each instrument of `codes`, which rise.

    Both sizes are fractions of the holder's net asset value. The exposure is what
    moves with the market: it is the weight w of every formula. The value is what the
    position is worth. They are equal for a share; a future has exposure and no value.
    """

    codes: Indices
    exposures: Vector
    values: Vector

    @classmethod
    def summed(cls, parts: Sequence["Positions"]) -> "Positions":
        """Return the parts together, with one position in each instrument."""
        every_code = np.concatenate([part.codes for part in parts])
        exposures = np.concatenate([part.exposures for part in parts])
        values = np.concatenate([part.values for part in parts])
        codes, places = np.unique(every_code, return_inverse=True)
        return cls(
            codes=codes,
            exposures=np.bincount(places, exposures).astype(np.float64),
            values=np.bincount(places, values).astype(np.float64),
        )

    def scaled(self, *, exposure: float, value: float) -> "Positions":
        """Return these positions as fractions of one who holds so much of them."""
        return Positions(self.codes, exposure * self.exposures, value * self.values)


@dataclass(frozen=True)
class Sleeve:
    """Another portfolio, held as one line: a manager or a fund.

    `exposure` (sₖ) and `value` are that line's, as fractions of the holder's net asset
    value. `positions` (pₖ) and `benchmark` (bₖ) are fractions of the sleeve's own.
    """

    name: str
    exposure: float
    value: float
    positions: Positions
    benchmark: Positions | None

    @property
    def looked_through(self) -> Positions:
        """Return sₖ·pₖ: the sleeve's positions as fractions of the holder."""
        return self.positions.scaled(exposure=self.exposure, value=self.value)


@dataclass(frozen=True)
class Benchmark:
    """The portfolio that another is measured against."""

    name: str
    positions: Positions


@dataclass(frozen=True)
class Liabilities:
    """Positions that mimic what is owed, as fractions of the assets' value.

    `funding_ratio` is the assets over the liabilities.
    """

    name: str
    positions: Positions
    funding_ratio: float


@dataclass(frozen=True)
class Portfolio:
    """A portfolio that the run reports on.

    `positions` is `direct` plus every sleeve, looked through to any depth. A portfolio
    given as weights may have no `net_asset_value`. `related` names itself, its
    benchmark, its liabilities and all of their sleeves.
    """

    name: str
    net_asset_value: float | None
    direct: Positions
    sleeves: tuple[Sleeve, ...]
    positions: Positions
    benchmark: Benchmark | None
    liabilities: Liabilities | None
    information_ratio: float
    related: frozenset[str]

    @property
    def funding_ratio(self) -> float | None:
        """Return the assets over the liabilities, if there are liabilities."""
        return self.liabilities.funding_ratio if self.liabilities else None

    @property
    def sides(self) -> dict[str, Positions]:
        """Return each set of positions behind its figures, by whose they are."""
        sides = {"portfolio": self.positions}
        if self.benchmark:
            sides["benchmark"] = self.benchmark.positions
        if self.liabilities:
            sides["liabilities"] = self.liabilities.positions
        for sleeve in self.sleeves:
            if sleeve.benchmark:
                sides[f"benchmark of {sleeve.name}"] = sleeve.benchmark
        return sides

    def universe(self, covered: Mask) -> Indices:
        """Return the rising codes of all sides' instruments that are `covered`."""
        involved = np.zeros_like(covered)
        for side in self.sides.values():
            involved[side.codes] = True
        return np.flatnonzero(involved & covered)
