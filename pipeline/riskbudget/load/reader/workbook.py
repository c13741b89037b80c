"""A sheet to a grid.

A cell's format is read too: 60% and 005930 are stored as 0.6 and 5930.
"""

import datetime as dt
import io
import math
import re
import unicodedata
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, TypeAlias, TypeGuard

import numpy as np

from riskbudget.errors import InputError, refusal
from riskbudget.errors.wording import listing, quoted, suggestion
from riskbudget.files import limits
from riskbudget.files.spelling import clean_name
from riskbudget.load.reader.grid import Grid, GridBuilder
from riskbudget.load.reader.sheet_size import enforce_sheet_sizes
from riskbudget.load.reader.unpack import FileKind, Unpacked

_Cell: TypeAlias = tuple[Any, str]
"""A stored value and its number format. A plain pair, as a sheet can hold millions."""

_Rows: TypeAlias = Iterator[list[_Cell]]

_EMPTY_CELL: _Cell = (None, "")

_LITERAL_IN_FORMAT = re.compile(r'"[^"]*"|\\.')
"""Quoted or escaped text in a format. 0.0"%" shows a sign, and scales nothing."""


@dataclass(frozen=True)
class Sheet:
    """One sheet of a workbook."""

    title: str
    grid: Grid


def read_sheet(workbook: Unpacked, name: str, title: str | None) -> Sheet:
    """Return the sheet of that title, or else the only one that holds a table.

    If none holds a table, it is the first. If several do, the workbook is refused.
    """
    try:
        with warnings.catch_warnings():
            # openpyxl warns of the styles and extensions that it could not write back.
            warnings.simplefilter("ignore", UserWarning)
            sheets = _read_sheets(workbook, name, title)
    except (InputError, MemoryError):
        raise
    except Exception as error:
        what = f"is not a readable workbook ({quoted(error)})"
        fix = "Remove any password, and save it again as .xlsx."
        raise refusal(name, what, fix) from error
    candidates = [sheet for sheet in sheets if _holds_table(sheet.grid)] or sheets[:1]
    if len(candidates) != 1:
        titles = listing(sheet.title for sheet in candidates)
        what = f"has tables on the sheets {titles}"
        raise refusal(name, what, 'Choose one with sheet = "…".')
    return candidates[0]


def _holds_table(grid: Grid) -> bool:
    """Return whether there are two rows and two columns, unlike on a cover sheet."""
    return len(grid) > 1 and bool(grid.extents.max() > 1)


def _read_sheets(workbook: Unpacked, name: str, wanted: str | None) -> list[Sheet]:
    """Return the sheet with the `wanted` title alone, or else every sheet."""
    if workbook.kind is FileKind.XLS:
        rows_by_title = _xls_sheets(workbook.data)
    else:
        enforce_sheet_sizes(workbook.data, name, wanted)
        rows_by_title = _xlsx_sheets(workbook.data)
    title_by_spelling = {clean_name(title): title for title in rows_by_title}
    if wanted is None:
        titles = list(rows_by_title)
    elif wanted in rows_by_title:
        titles = [wanted]
    elif clean_name(wanted) in title_by_spelling:
        titles = [title_by_spelling[clean_name(wanted)]]
    else:
        fix = suggestion(wanted, rows_by_title)
        raise refusal(name, f"has no sheet {quoted(wanted)}", fix)
    return [Sheet(title, _grid(rows_by_title[title], name)) for title in titles]


def _xlsx_sheets(data: bytes) -> dict[str, _Rows]:
    """Return each sheet's rows, still unread, by its title."""
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    return {sheet.title: _xlsx_rows(sheet) for sheet in book.worksheets}


def _xlsx_rows(sheet: Any) -> _Rows:
    # Some programs state a sheet's size wrongly, which would cut rows off.
    sheet.reset_dimensions()
    for row in sheet.iter_rows():
        yield [(cell.value, cell.number_format or "") for cell in row]


def _xls_sheets(data: bytes) -> dict[str, _Rows]:
    """Return each sheet's rows by its title, from Excel's older format."""
    import xlrd

    book = xlrd.open_workbook(
        file_contents=data,
        formatting_info=True,
        ragged_rows=True,
        logfile=io.StringIO(),
    )
    return {sheet.name: _xls_rows(sheet, book) for sheet in book.sheets()}


def _xls_rows(sheet: Any, book: Any) -> _Rows:
    """Yield the rows as openpyxl would. xlrd gives dates and errors as numbers."""
    import xlrd

    for row in sheet.get_rows():
        cells: list[_Cell] = []
        for cell in row:
            value = cell.value
            number_format = ""
            if cell.ctype == xlrd.XL_CELL_DATE:
                value = xlrd.xldate_as_datetime(value, book.datemode)
            elif cell.ctype == xlrd.XL_CELL_ERROR:
                value = xlrd.error_text_from_code[value]
            elif cell.ctype == xlrd.XL_CELL_BOOLEAN:
                value = bool(value)
            else:
                style = book.xf_list[cell.xf_index]
                number_format = book.format_map[style.format_key].format_str
            cells.append((value, number_format))
        yield cells


def _grid(rows: _Rows, name: str) -> Grid:
    """Return what each cell shows, beside the number that it stores."""
    builder = GridBuilder()
    stored_numbers: list[float] = []
    for line, row in enumerate(rows, start=1):
        shown = []
        for value, number_format in row or [_EMPTY_CELL]:
            if _is_number(value):
                shown.append(_shown_number(value, number_format))
                stored_numbers.append(float(value))
            else:
                shown.append(_shown_text(value))
                stored_numbers.append(math.nan)
        limits.enforce_sheet_cells(name, len(stored_numbers))
        builder.add_row(line, shown)
    return builder.build(np.array(stored_numbers))


def _is_number(value: object) -> TypeGuard[float]:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _shown_text(value: object) -> str:
    """Return a cell that is no number as text, and a date in ISO form."""
    if value is None:
        return ""
    if isinstance(value, dt.date):
        return f"{value.year:04}-{value:%m-%d}"
    return unicodedata.normalize("NFC", str(value))


def _shown_number(value: float, number_format: str) -> str:
    """Return "60%" for 0.6 formatted as 0%, and "005930" for 5930 as 000000."""
    if _scales_to_percent(number_format):
        return f"{value * 100:.15g}%"
    if not float(value).is_integer():
        return repr(value)
    digits = str(int(value))
    if set(number_format) == {"0"}:
        return digits.zfill(len(number_format))
    return digits


@lru_cache(maxsize=256)
def _scales_to_percent(number_format: str) -> bool:
    return "%" in _LITERAL_IN_FORMAT.sub("", number_format)
