"""The terms of the instruments that are priced, a column at a time."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np
import polars as pl
from numpy.typing import NDArray

from riskbudget.domain.arrays import Dates, Indices, Mask, Vector

Texts: TypeAlias = NDArray[np.object_]
"""One text for each instrument, which is empty where there is none."""


class Flaw(NamedTuple):
    """Why an instrument cannot be priced, and what to do.

    `what` is a clause that follows its name: "has no maturity".
    """

    what: str
    fix: str


@dataclass(frozen=True)
class Terms:
    """`frame` has a row for each of n instruments, and null for a term not given.

    Besides the terms, it has `instrument`, `listed_as` (its id before any mapping),
    `type`, and `states_units`: whether the file's entry says if its rates are in
    percent. `payments` has the `instrument`, `payment_date` and `amount` of the input
    `cash_flows`. `flaws` are those that the reading found, by id and then by column.
    """

    frame: pl.DataFrame
    payments: pl.DataFrame
    flaws: Mapping[str, Mapping[str, Flaw]]

    def __len__(self) -> int:
        return len(self.frame)

    @cached_property
    def ids(self) -> list[str]:
        """Return the instruments' ids."""
        return self.frame["instrument"].to_list()

    def numbers(self, term: str) -> Vector:
        """Return a term (n), and NaN where it is not given."""
        return self.frame[term].to_numpy()

    def texts(self, term: str) -> Texts:
        """Return a term (n), and an empty text where it is not given."""
        return np.array(self.frame[term].fill_null("").to_list(), dtype=object)

    def dates(self, term: str) -> Dates:
        """Return a term (n), and NaT where it is not given."""
        return self.frame[term].to_numpy().astype("datetime64[D]")

    def lacks(self, term: str) -> Mask:
        """Return the instruments for which a term is not given."""
        return self.frame[term].is_null().to_numpy()

    def flags(self, column: str) -> Mask:
        """Return a column of true or false (n)."""
        return self.frame[column].to_numpy()

    def take(self, rows: Indices) -> "Terms":
        """Return the terms of some of the instruments."""
        return replace(self, frame=self.frame[rows])

    def with_columns(self, **columns: pl.Expr | pl.Series) -> "Terms":
        """Return the terms with columns added or replaced."""
        return replace(self, frame=self.frame.with_columns(**columns))
