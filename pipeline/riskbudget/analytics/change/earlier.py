"""What the analyses know of earlier runs."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import polars as pl
import pyarrow as pa

from riskbudget.analytics.modelled import ModelledBook
from riskbudget.domain.arrays import Mask
from riskbudget.domain.book import Book
from riskbudget.domain.budgets import BudgetKey
from riskbudget.domain.classification import Classification
from riskbudget.domain.lookup import Lookup


@dataclass(frozen=True)
class JointBooks:
    """The previous run's book and tonight's, over the sorted `ids` of both.

    `in_previous` and `in_current` find each of those ids in either book.
    `classifications` serve both dates.
    """

    previous: ModelledBook
    ids: pa.Array
    in_previous: Lookup
    in_current: Lookup
    classifications: Mapping[str, Classification]


@dataclass(frozen=True)
class EarlierFigures:
    """By default there is no earlier run.

    `totals` has each portfolio's earlier totals as they were reported, with their
    measures' definitions. `breached_since` has the previous run's breaches.
    """

    books: JointBooks | None = None
    totals: Mapping[str, pl.DataFrame] = field(default_factory=dict)
    breached_since: Mapping[tuple[str, BudgetKey], dt.date] = field(
        default_factory=dict
    )


def join_books(previous: ModelledBook, current: ModelledBook) -> JointBooks:
    """Return the two books over the ids of both."""
    previous_ids = previous.book.ids.to_pylist()
    current_ids = current.book.ids.to_pylist()
    ids = sorted({*previous_ids, *current_ids})

    in_use = np.zeros(len(current_ids), dtype=np.bool_)
    for portfolio in current.book.portfolios.values():
        in_use[portfolio.universe(current.market_data.covered)] = True
    classifications = {}
    for name, classification in current.book.classifications.items():
        rows = _joint_rows(name, previous.book, current.book, in_use)
        groups = set(classification.groups.to_pylist())
        classifications[name] = Classification.of(rows, ids, groups)

    return JointBooks(
        previous=previous,
        ids=pa.array(ids, pa.string()),
        in_previous=Lookup.of(ids, among=previous_ids),
        in_current=Lookup.of(ids, among=current_ids),
        classifications=classifications,
    )


def _joint_rows(name: str, previous: Book, current: Book, in_use: Mask) -> pl.DataFrame:
    """Return the rows of a classification that holds for both dates.

    Tonight's groups hold. Only an instrument that has vanished from them, and from
    every portfolio, keeps its earlier group.
    """
    tonight = current.classifications[name]
    has_vanished = tonight.unclassified & ~in_use
    rows = tonight.rows(current.ids, kept=~has_vanished)
    if name not in previous.classifications:
        return rows
    earlier_rows = previous.classifications[name].rows(previous.ids)
    vanished = earlier_rows.join(rows, on="id", how="anti", maintain_order="left")
    return pl.concat([rows, vanished])
