"""Where the items of one list stand in another, which may lack some of them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from riskbudget.domain.arrays import Indices, Mask


@dataclass(frozen=True)
class Lookup:
    """`found` marks each item that the other list has. `places` says where.

    `places` has an entry for each found item alone, so an item that is absent can
    never pick another's figure.
    """

    found: Mask
    places: Indices

    @classmethod
    def of(cls, names: Iterable[str] | pl.Series, among: Sequence[str]) -> "Lookup":
        """Return where each of `names` stands in `among`, which has no repeats."""
        if not isinstance(names, pl.Series):
            names = pl.Series(list(names), dtype=pl.String)
        known = pl.Enum(pl.Series(among, dtype=pl.String))
        places = names.cast(known, strict=False).to_physical()
        return cls(
            found=places.is_not_null().to_numpy(),
            places=places.drop_nulls().to_numpy().astype(np.intp),
        )

    @classmethod
    def complete(cls, places: Indices) -> "Lookup":
        """Return the lookup in which every item is found, at these places."""
        return cls(np.ones(len(places), dtype=np.bool_), places)

    @classmethod
    def empty(cls, count: int) -> "Lookup":
        """Return the lookup of `count` items, none of which is found."""
        return cls(np.zeros(count, dtype=np.bool_), np.empty(0, dtype=np.intp))

    def __len__(self) -> int:
        return len(self.found)

    def changes_nothing(self, count: int) -> bool:
        """Return whether these are just the other list's `count` items, in order."""
        return len(self) == count and np.array_equal(self.places, np.arange(count))

    def take(self, figures: NDArray[Any], otherwise: float) -> NDArray[Any]:
        """Return each item's row of `figures`, and `otherwise` where it has none."""
        if self.found.all():
            return figures[self.places]
        taken = np.full((len(self), *figures.shape[1:]), otherwise, figures.dtype)
        taken[self.found] = figures[self.places]
        return taken

    def take_columns(self, figures: NDArray[Any], otherwise: float) -> NDArray[Any]:
        """Return the same as `take`, along the last axis."""
        return self.take(figures.T, otherwise).T

    def only(self, kept: Mask) -> "Lookup":
        """Return this lookup, with every item that is not `kept` as not found."""
        return Lookup(self.found & kept, self.places[kept[self.found]])

    def through(self, onward: "Lookup") -> "Lookup":
        """Return where the items stand in a third list, to which `onward` leads."""
        arrived = self.only(self.take(onward.found, otherwise=False))
        return Lookup(arrived.found, onward.places[onward._ranks[arrived.places]])

    @cached_property
    def _ranks(self) -> Indices:
        """Return, for each found item, the position of its entry in `places`."""
        return np.cumsum(self.found) - self.found


def places_in(known: Sequence[str], names: Iterable[str] | pl.Series) -> Indices:
    """Return where each name stands in `known`, which must have them all."""
    lookup = Lookup.of(names, among=known)
    if not lookup.found.all():
        raise KeyError("a name is not among those known")
    return lookup.places
