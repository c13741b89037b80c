"""Portfolios or groups whose names differ only in letter case.

They stay two, since the rating Aa is not AA. But mostly they are one, typed twice.
"""

from collections.abc import Collection, Iterator, Mapping

import polars as pl

from riskbudget.domain.classification import differ_in_case, other_spellings
from riskbudget.errors.diagnostics import DataWarning
from riskbudget.errors.wording import quoted
from riskbudget.load.reader.table import Table
from riskbudget.load.records import Records, among

_KEPT_APART = "and are kept apart. If they are one, spell them alike."


def check_portfolio_case(
    others: Mapping[str, tuple[str, ...]], in_use: Collection[str]
) -> Iterator[DataWarning]:
    """Yield a warning for each set of such portfolios of which one is `in_use`."""
    for spellings in _sets_of(others):
        if any(name in in_use for name in spellings):
            message = f"The portfolios {differ_in_case(spellings)}, {_KEPT_APART}"
            yield DataWarning(message, frozenset(spellings))


def check_type_case(others: Mapping[str, tuple[str, ...]]) -> Iterator[DataWarning]:
    """Yield a warning for each set of such factor types."""
    for spellings in _sets_of(others):
        yield DataWarning(
            f"The factor types {differ_in_case(spellings)}, {_KEPT_APART}"
        )


def check_group_case(
    memberships: pl.DataFrame, positions: list[Table], mapping: Mapping[str, str]
) -> Iterator[DataWarning]:
    """Yield a warning for each set of such groups, for those who hold any member.

    `memberships` has rows of classification, id and group.
    """
    groups = memberships.select("classification", "group").unique()
    for rows in groups.sort("classification").partition_by("classification"):
        name = rows["classification"][0]
        for spellings in _sets_of(other_spellings(rows["group"])):
            members = memberships.filter(among("group", spellings), classification=name)
            yield DataWarning(
                f"In {quoted(name)}, the groups {differ_in_case(spellings)}, "
                f"{_KEPT_APART}",
                _holders(set(members["id"]), positions, mapping),
            )


def _sets_of(others: Mapping[str, tuple[str, ...]]) -> list[tuple[str, ...]]:
    return sorted({tuple(sorted([name, *others[name]])) for name in others})


def _holders(
    ids: set[str], positions: list[Table], mapping: Mapping[str, str]
) -> frozenset[str]:
    """Return the portfolios that have a row with one of the model's `ids`."""
    holders = set()
    for table in positions:
        rows = Records.of([table], ["portfolio", "instrument"]).frame
        rows = rows.with_columns(pl.col("instrument").replace(mapping))
        rows = rows.filter(among("instrument", ids))
        if table.options.portfolio and len(rows):
            holders.add(table.options.portfolio)
        else:
            holders.update(rows["portfolio"].drop_nulls().unique())
    return frozenset(holders)
