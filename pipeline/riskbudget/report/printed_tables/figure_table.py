"""A frame to a table: the largest rows, one for all the others, and their total."""

from collections.abc import Callable, Mapping, Sequence
from enum import StrEnum
from functools import partial
from types import MappingProxyType

import polars as pl

from riskbudget.report.blocks import Heading, Row, Table
from riskbudget.report.printed_tables.cells import text_cell
from riskbudget.report.printed_tables.columns import (
    ColumnFormat,
    PrintedColumn,
    column_formats,
)
from riskbudget.report.printed_tables.widths import with_widths
from riskbudget.report.ranking import largest_first
from riskbudget.report.records import Record
from riskbudget.report.style import Style

_PLAIN_TOTAL = MappingProxyType({"label": "Total"})


class RowKind(StrEnum):
    """What a row stands for. The value is its CSS class."""

    SINGLE = ""
    """One row of the frame."""

    ALL_OTHER = "other"
    """The sum of the rows that are not shown."""

    TOTAL = "total"
    AFTER_TOTAL = "after"


def figure_table(
    frame: pl.DataFrame,
    columns: Sequence[PrintedColumn],
    style: Style,
    *,
    title: str,
    label_heading: str,
    note: str = "",
    source: str = "",
    ranked_by: str | pl.Expr | None = None,
    most_rows: int | None = None,
    total: Mapping[str, object] | None = _PLAIN_TOTAL,
    after_total: Record | None = None,
    same_precision: bool = False,
    members: Callable[[], pl.DataFrame] | None = None,
) -> Table:
    """Return the frame as a table. A column with no figure is left out.

    The frame has a column `label`, which is printed first, under `label_heading`.

    - Rows are ranked by the size of `ranked_by`, whatever its sign.
    - Those after the first `most_rows` are summed into one, "All other".
    - `total` has the label of the row of sums, and any figure to show there that is
      not a sum. With None there is no such row. `after_total` is a further row.
    - `same_precision` gives every column the precision of the largest.
    - `members` gives the same columns and `group`, for rows that open on screen.
    """
    columns = [column for column in columns if frame[column.name].count()]
    if ranked_by is not None:
        frame = largest_first(frame, ranked_by)
    formats = column_formats(frame, columns, style, same_precision=same_precision)
    rows = _body_rows(frame, most_rows, formats, style)
    totals = []
    if total is not None:
        record = _sums(frame, formats) | dict(total)
        totals.append(_row(record, RowKind.TOTAL, formats, style))
    if after_total is not None:
        totals.append(_row(after_total, RowKind.AFTER_TOTAL, formats, style))
    headings = [Heading(label_heading, is_text=True)]
    headings += [column_format.heading() for column_format in formats]
    return Table(
        title=title,
        headings=with_widths(headings, rows + totals),
        rows=rows,
        totals=totals,
        note=note,
        source=source,
        data=partial(_script_data, frame, formats, members),
    )


def _body_rows(
    frame: pl.DataFrame,
    most_rows: int | None,
    formats: Sequence[ColumnFormat],
    style: Style,
) -> list[Row]:
    """Return a row for each of the first records, and one that sums the others."""
    shown = rows_shown(len(frame), most_rows)
    records = frame.head(shown).iter_rows(named=True)
    rows = [_row(record, RowKind.SINGLE, formats, style) for record in records]
    others = frame.slice(shown)
    if not others.is_empty():
        record = _sums(others, formats)
        record["label"] = all_other_label(len(others), style)
        rows.append(_row(record, RowKind.ALL_OTHER, formats, style))
    return rows


def rows_shown(count: int, most_rows: int | None) -> int:
    """Return how many of `count` rows are shown singly.

    One row too many is shown as well, as "All other (1)" would take the same room.
    """
    if most_rows is None or count <= most_rows + 1:
        return count
    return most_rows


def all_other_label(count: int, style: Style) -> str:
    """Return the label of the row that sums so many others."""
    return f"All other ({style.number(count, 0)})"


def _row(
    record: Record, kind: RowKind, formats: Sequence[ColumnFormat], style: Style
) -> Row:
    """Return the record as it is printed: its label, then a cell for each column."""
    figures = [column_format.cell(record, style) for column_format in formats]
    return Row([text_cell(record["label"]), *figures], kind.value)


def _sums(frame: pl.DataFrame, formats: Sequence[ColumnFormat]) -> Record:
    """Return the sum of each column that adds up."""
    columns = [column_format.column for column_format in formats]
    return {
        column.name: _sum(frame[column.name])
        for column in columns
        if column.adds and not column.is_text
    }


def _sum(figures: pl.Series) -> float | None:
    """Return the sum, which is undefined if any of its parts is."""
    if figures.has_nulls():
        return None
    return float(figures.to_numpy().sum())


def _script_data(
    frame: pl.DataFrame,
    formats: Sequence[ColumnFormat],
    members: Callable[[], pl.DataFrame] | None,
) -> dict[str, object]:
    """Return all that the HTML page's script needs to sort, filter and open rows."""
    names = ["label", *(column_format.column.name for column_format in formats)]
    return {
        "formats": [[each.factor, each.decimals] for each in formats],
        "rows": frame.select(names).rows(),
        "members": [] if members is None else _rows_by_group(members(), names),
    }


def _rows_by_group(members: pl.DataFrame, names: list[str]) -> list[list[object]]:
    """Return each group's name and its members' rows, blank in a column they lack."""
    blanks = [pl.lit("").alias(name) for name in names if name not in members.columns]
    groups = members.with_columns(blanks).partition_by("group")
    return [[group["group"][0], group.select(names).rows()] for group in groups]
