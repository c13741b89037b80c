"""One sheet for each table, with every row, and a sheet that defines the columns."""

import datetime as dt
import io
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import polars as pl

from riskbudget.tables.schema import TABLES
from riskbudget.tables.schema.columns import ColumnKind

SHEET_ROWS = 1_048_575
"""Excel's most, under the header. A longer table goes on over further sheets."""

_CELL_CHARACTERS = 32_767
"""Excel's most."""

_CUT_NOTICE = " [cut: the Parquet table has the rest]"
_ROOM_FOR_NOTICE = 50

# Widths of columns, in characters.
_AMOUNT_WIDTH = 18
_FIGURE_WIDTH = 11
_FILTER_BUTTON_WIDTH = 2
_MARGIN = 2
_MOST_WIDTH = 100

_NUMBER_FORMATS = {
    ColumnKind.DATE: "yyyy-mm-dd",
    ColumnKind.COUNT: "#,##0",
    ColumnKind.FRACTION: "0.0000%",
    ColumnKind.NUMBER: "#,##0.0000",
    ColumnKind.AMOUNT: "#,##0.00",
    ColumnKind.TEXT: "@",
    ColumnKind.FLAG: "General",
}
"""By a column's kind."""


@dataclass(frozen=True)
class _Sheet:
    """What one sheet holds. `kinds` has the kind of each column."""

    name: str
    rows: pl.DataFrame
    kinds: list[ColumnKind]


@dataclass(frozen=True)
class _CellFormats:
    """XlsxWriter's formats: for the header, and for each kind of column."""

    header: Any
    by_kind: Mapping[ColumnKind, Any]


def to_workbook(
    tables: Mapping[str, pl.DataFrame],
    title: str,
    as_of: dt.date,
    sheet_rows: int = SHEET_ROWS,
) -> bytes:
    """Return the tables as an .xlsx file, which is dated `as_of`."""
    import xlsxwriter

    sheets_by_table = {
        table: _sheets_of(table, frame, sheet_rows) for table, frame in tables.items()
    }
    sheets = [_definitions(sheets_by_table)]
    for table_sheets in sheets_by_table.values():
        sheets += table_sheets
    stream = io.BytesIO()
    options = {"in_memory": True, "use_zip64": True}
    with xlsxwriter.Workbook(stream, options) as workbook:
        created = dt.datetime.combine(as_of, dt.time())
        workbook.set_properties({"title": title, "created": created})
        formats = _add_formats(workbook)
        for sheet in sheets:
            _add_sheet(workbook, sheet, formats)
    return stream.getvalue()


def _sheets_of(table: str, frame: pl.DataFrame, sheet_rows: int) -> list[_Sheet]:
    """Return the table's sheets, named "totals", "totals (2)" and so on."""
    kinds = [TABLES[table].columns[name].kind for name in frame.columns]
    sheets = []
    for number, rows in enumerate(frame.iter_slices(sheet_rows), start=1):
        name = table if number == 1 else f"{table} ({number})"
        sheets.append(_Sheet(name, rows, kinds))
    return sheets


def _definitions(sheets_by_table: Mapping[str, list[_Sheet]]) -> _Sheet:
    """Return the sheet that says what each table and each of its columns means."""
    rows: list[tuple[str, str | None, str]] = []
    for table, sheets in sheets_by_table.items():
        schema = TABLES[table]
        about = schema.about
        if len(sheets) > 1:
            names = ", ".join(sheet.name for sheet in sheets)
            about += f". Its rows run over the sheets {names}"
        rows.append((table, None, f"{about}. An empty cell is undefined."))
        for name, column in schema.columns.items():
            rows.append((table, name, column.meaning))
    columns = {"sheet": pl.String, "column": pl.String, "meaning": pl.String}
    frame = pl.DataFrame(rows, schema=columns, orient="row")
    return _Sheet("Definitions", frame, kinds=[ColumnKind.TEXT] * frame.width)


def _add_formats(workbook: Any) -> _CellFormats:
    """Add the formats to the workbook, and return them."""
    by_kind = {
        kind: workbook.add_format({"num_format": number_format})
        for kind, number_format in _NUMBER_FORMATS.items()
    }
    header = workbook.add_format({"bold": True, "bottom": 1})
    return _CellFormats(header, by_kind)


def _add_sheet(workbook: Any, sheet: _Sheet, formats: _CellFormats) -> None:
    """Write the sheet under a frozen header with filters. A null is an empty cell."""
    worksheet = workbook.add_worksheet(sheet.name)
    for column_index, kind in enumerate(sheet.kinds):
        column = sheet.rows.to_series(column_index)
        worksheet.set_column(column_index, column_index, _width(column, kind))
        worksheet.write_string(0, column_index, column.name, formats.header)
        write = _cell_writer(worksheet, kind)
        cell_format = formats.by_kind[kind]
        for row_index, value in enumerate(column.to_list(), start=1):
            if value is not None:
                write(row_index, column_index, value, cell_format)
    worksheet.freeze_panes(1, 0)
    worksheet.autofilter(0, 0, sheet.rows.height, sheet.rows.width - 1)


def _width(column: pl.Series, kind: ColumnKind) -> int:
    """Return the width in characters that shows the column's header and its values."""
    values_width = _FIGURE_WIDTH
    if kind is ColumnKind.TEXT:
        values_width = max(column.str.len_chars().fill_null(0))
    elif kind is ColumnKind.AMOUNT:
        values_width = _AMOUNT_WIDTH
    header_width = len(column.name) + _FILTER_BUTTON_WIDTH
    return min(max(values_width, header_width) + _MARGIN, _MOST_WIDTH)


def _cell_writer(
    worksheet: Any, kind: ColumnKind
) -> Callable[[int, int, Any, Any], None]:
    """Return a function of a row, a column, a value of this kind, and a format."""
    writers: dict[ColumnKind, Callable[[int, int, Any, Any], None]] = {
        ColumnKind.TEXT: partial(_write_text, worksheet),
        ColumnKind.DATE: worksheet.write_datetime,
        ColumnKind.FLAG: worksheet.write_boolean,
    }
    return writers.get(kind, worksheet.write_number)


def _write_text(
    worksheet: Any, row: int, column: int, text: str, cell_format: Any
) -> None:
    """Write the text as text, even where it looks like a formula or like markup."""
    if len(text) > _CELL_CHARACTERS:
        text = text[: _CELL_CHARACTERS - _ROOM_FOR_NOTICE] + _CUT_NOTICE
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter takes such a string for its own markup, unless it comes in pieces.
        pieces = (text[0], text[1], text[2:])
        worksheet.write_rich_string(row, column, *pieces, cell_format)
    else:
        worksheet.write_string(row, column, text, cell_format)
