"""A table of ready-made cells, which are neither ranked nor summed."""

from riskbudget.report.blocks import Heading, Row, Table
from riskbudget.report.printed_tables.widths import with_widths


def plain_table(
    headings: list[Heading],
    rows: list[Row],
    *,
    title: str = "",
    note: str = "",
    source: str = "",
) -> Table:
    """Return the rows as a table. A column with nothing in it is left out."""
    kept = [index for index in range(len(headings)) if _has_text(rows, index)]
    kept_headings = [headings[index] for index in kept]
    kept_rows = [_only_columns(row, kept) for row in rows]
    return Table(
        title=title,
        headings=with_widths(kept_headings, kept_rows),
        rows=kept_rows,
        note=note,
        source=source,
    )


def _has_text(rows: list[Row], column_index: int) -> bool:
    return any(row.cells[column_index].text for row in rows)


def _only_columns(row: Row, indices: list[int]) -> Row:
    return Row([row.cells[index] for index in indices], row.kind)
