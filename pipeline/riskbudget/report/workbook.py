"""One sheet for each table, with every row, and a sheet that defines the columns."""

import datetime as dt
import io
from collections.abc import Mapping
from typing import Any

import polars as pl

from riskbudget.tables.schema import TABLES

SHEET_ROWS = 1_048_575
"""Under the header. A longer table goes on over further sheets."""

_CELL_CHARACTERS = 32_767
_FORMATS = {
    "date": "yyyy-mm-dd",
    "count": "#,##0",
    "fraction": "0.0000%",
    "number": "#,##0.0000",
    "amount": "#,##0.00",
    "text": "@",
    "flag": "General",
}


def to_workbook(
    tables: Mapping[str, pl.DataFrame],
    title: str,
    as_of: dt.date,
    sheet_rows: int = SHEET_ROWS,
) -> bytes:
    import xlsxwriter

    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"in_memory": True, "use_zip64": True}) as book:
        book.set_properties(
            {"title": title, "created": dt.datetime.combine(as_of, dt.time())}
        )
        formats = {
            kind: book.add_format({"num_format": form})
            for kind, form in _FORMATS.items()
        }
        formats["header"] = book.add_format({"bold": True, "bottom": 1})
        sheets = {
            name: {
                name + f" ({at + 1})" * bool(at): part
                for at, part in enumerate(frame.iter_slices(sheet_rows))
            }
            for name, frame in tables.items()
        }
        _write(
            book.add_worksheet("Definitions"),
            _definitions(sheets),
            ["text"] * 3,
            formats,
        )
        for name, parts in sheets.items():
            for label, part in parts.items():
                _write(
                    book.add_worksheet(label),
                    part,
                    [TABLES[name].columns[column].kind for column in part.columns],
                    formats,
                )
    return stream.getvalue()


def _definitions(sheets: Mapping[str, Mapping[str, pl.DataFrame]]) -> pl.DataFrame:
    rows: list[tuple[str, str | None, str]] = []
    for name, parts in sheets.items():
        split = (
            f". Its rows run over the sheets {', '.join(parts)}"
            if len(parts) > 1
            else ""
        )
        rows.append(
            (name, None, f"{TABLES[name].about}{split}. An empty cell is undefined.")
        )
        rows += [
            (name, column, about.meaning)
            for column, about in TABLES[name].columns.items()
        ]
    return pl.DataFrame(
        rows,
        schema=dict.fromkeys(("sheet", "column", "meaning"), pl.String),
        orient="row",
    )


def _write(
    sheet: Any, frame: pl.DataFrame, kinds: list[str], formats: Mapping[str, Any]
) -> None:
    def write_text(row: int, column: int, text: str, form: Any) -> None:
        if len(text) > _CELL_CHARACTERS:
            text = (
                text[: _CELL_CHARACTERS - 50] + " [cut: the Parquet table has the rest]"
            )
        if text.startswith("<r>") and text.endswith("</r>"):
            # XlsxWriter takes such a string for its own markup, unless it comes in pieces.
            sheet.write_rich_string(row, column, text[0], text[1], text[2:], form)
        else:
            sheet.write_string(row, column, text, form)

    writers = {
        "text": write_text,
        "date": sheet.write_datetime,
        "flag": sheet.write_boolean,
    }
    for at, (series, kind) in enumerate(zip(frame.iter_columns(), kinds, strict=True)):
        longest = (
            max(series.str.len_chars().fill_null(0))
            if kind == "text"
            else 18
            if kind == "amount"
            else 11
        )
        sheet.set_column(at, at, min(max(longest, len(series.name) + 2) + 2, 100))
        sheet.write_string(0, at, series.name, formats["header"])
        write, form = writers.get(kind, sheet.write_number), formats[kind]
        for row, value in enumerate(series.to_list(), 1):
            if value is not None:
                write(row, at, value, form)
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(frame), frame.width - 1)
