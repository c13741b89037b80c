"""A sheet to a grid. A cell's format is read too: 60% and 005930 are stored as 0.6 and 5930."""

import datetime as dt
import io
import math
import re
import unicodedata
import warnings
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import Any, TypeAlias

from riskbudget.errors import InputError, refusal
from riskbudget.errors.wording import listing, quoted, suggestion
from riskbudget.files import limits
from riskbudget.load.reader.grid import Grid

_Rows: TypeAlias = Iterator[list[tuple[Any, str]]]


def read_sheet(
    data: bytes, name: str, legacy: bool, sheet: str | None
) -> tuple[Grid, str]:
    try:
        with warnings.catch_warnings():
            # openpyxl warns of the styles and extensions that it could not write back.
            warnings.simplefilter("ignore", UserWarning)
            sheets = _xls_sheets(data) if legacy else _xlsx_sheets(data)
            if sheet is not None and sheet not in sheets:
                raise refusal(
                    name, f"has no sheet {quoted(sheet)}", suggestion(sheet, sheets)
                )
            grids = {
                title: _grid(rows, name)
                for title, rows in sheets.items()
                if sheet in (None, title)
            }
    except (InputError, MemoryError):
        raise
    except Exception as error:
        fix = "Remove any password, and save it again as .xlsx."
        raise refusal(
            name, f"is not a readable workbook ({quoted(error)})", fix
        ) from error
    tables = [
        title
        for title, grid in grids.items()
        if len(grid) > 1 and grid.extents.max() > 1
    ] or list(grids)[:1]
    if len(tables) != 1:
        raise refusal(
            name,
            f"has tables on the sheets {listing(tables)}",
            'Choose one with sheet = "…".',
        )
    return grids[tables[0]], tables[0]


def _xlsx_sheets(data: bytes) -> dict[str, _Rows]:
    import openpyxl

    def rows(sheet: Any) -> _Rows:
        # Some programs state a sheet's size wrongly, which would cut rows off.
        sheet.reset_dimensions()
        for row in sheet.iter_rows():
            yield [(cell.value, cell.number_format or "") for cell in row]

    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    return {sheet.title: rows(sheet) for sheet in book.worksheets}


def _xls_sheets(data: bytes) -> dict[str, _Rows]:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=data,
        formatting_info=True,
        ragged_rows=True,
        logfile=io.StringIO(),
    )

    def content(cell: Any) -> tuple[Any, str]:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode), ""
        if cell.ctype in (xlrd.XL_CELL_ERROR, xlrd.XL_CELL_BOOLEAN):
            return xlrd.error_text_from_code[
                cell.value
            ] if cell.ctype == xlrd.XL_CELL_ERROR else bool(cell.value), ""
        return cell.value, book.format_map[
            book.xf_list[cell.xf_index].format_key
        ].format_str

    return {
        sheet.name: ([content(cell) for cell in row] for row in sheet.get_rows())
        for sheet in book.sheets()
    }


def _grid(rows: Iterable[list[tuple[Any, str]]], name: str) -> Grid:
    figures: list[float] = []

    def texts() -> Iterator[tuple[int, list[str]]]:
        for line, row in enumerate(rows, 1):
            cells = [_cell(value, form) for value, form in row] or [("", math.nan)]
            figures.extend(figure for _, figure in cells)
            limits.enforce(name, len(figures), limits.SHEET_CELLS, "cells in a sheet")
            yield line, [text for text, _ in cells]

    return Grid.of(texts(), figures)


def _cell(value: Any, form: str) -> tuple[str, float]:
    """What the cell shows, and its number if it is one."""
    if isinstance(value, dt.date):
        return f"{value.year:04}-{value:%m-%d}", math.nan
    if isinstance(value, bool) or not isinstance(value, int | float):
        return (
            "" if value is None else unicodedata.normalize("NFC", str(value))
        ), math.nan
    if _scales_to_percent(form):
        return f"{value * 100:.15g}%", float(value)
    if float(value).is_integer():
        return str(int(value)).zfill(len(form) if set(form) == {"0"} else 0), float(
            value
        )
    return repr(value), float(value)


@lru_cache(maxsize=256)
def _scales_to_percent(form: str) -> bool:
    return "%" in re.sub(r'"[^"]*"|\\.', "", form)
