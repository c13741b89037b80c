"""Some rows of one output table, held as whole columns."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from riskbudget.tables.schema import TABLES


class Rows(NamedTuple):
    """Each column is an array, `Labels`, or one value for all the rows.

    NaN, None and a column that is not given all become null.
    """

    table: str
    columns: Mapping[str, Any]


def rows(table: str, /, **columns: Any) -> Rows:
    """Return rows of a table. A column that its schema lacks is a fault."""
    if unknown := columns.keys() - TABLES[table].columns.keys():
        raise KeyError(f"the table {table} has no column {sorted(unknown)}")
    return Rows(table, columns)


def with_columns(blocks: Iterable[Rows], **shared: Any) -> Iterator[Rows]:
    """Yield the rows, each with these columns added."""
    for table, columns in blocks:
        yield Rows(table, {**shared, **columns})
