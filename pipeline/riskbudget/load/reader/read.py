"""The way from a file's bytes to its table."""

import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import PurePosixPath
from urllib.parse import unquote

import numpy as np
import polars as pl

from riskbudget.config.base import FileOptions
from riskbudget.domain.arrays import Indices
from riskbudget.errors import refusal
from riskbudget.errors.diagnostics import Diagnostics
from riskbudget.errors.wording import listing, quoted
from riskbudget.files import limits
from riskbudget.files.decoding import decode
from riskbudget.files.sources import File
from riskbudget.load.reader.body import find_body
from riskbudget.load.reader.delimited import SEPARATORS, split_text
from riskbudget.load.reader.grid import Grid
from riskbudget.load.reader.header import Shape, find_header, lacks_corner
from riskbudget.load.reader.parquet import plain_columns, read_parquet
from riskbudget.load.reader.table import Reading, Table
from riskbudget.load.reader.unpack import unpack
from riskbudget.load.reader.workbook import read_sheet


def read_table(
    file: File, shape: Shape, options: FileOptions, diagnostics: Diagnostics
) -> Table:
    """The key=value folders above the file become columns, and so does the `instrument` of its entry."""
    table = _read(file, shape, options, diagnostics)
    given = dict(
        unquote(folder).split("=", 1)
        for folder in file.member.split("/")[:-1]
        if "=" in folder
    )
    if options.instrument:
        given["instrument"] = options.instrument.replace(
            "{file}", PurePosixPath(file.name).stem
        )
    given = {key: value for key, value in given.items() if key not in table.headers}
    columns = [
        *table.columns,
        *(pl.repeat(value, len(table), eager=True) for value in given.values()),
    ]
    figures = table.figures and [
        *table.figures,
        *(np.full(len(table), np.nan) for _ in given),
    ]
    return replace(
        table, headers=[*table.headers, *given], columns=columns, figures=figures
    )


def _read(
    file: File, shape: Shape, options: FileOptions, diagnostics: Diagnostics
) -> Table:
    reading = Reading(shape.name, file.name, options.path)
    kind, data = (
        ("parquet", b"") if file.frame is not None else unpack(file.data, file.name)
    )
    if kind == "parquet":
        frame = read_parquet(data, file.name) if file.frame is None else file.frame
        reading.facts.update(format="Parquet", rows=f"{frame.num_rows:,} kept")
        headers, columns = plain_columns(frame)
        return Table(
            file.name,
            options,
            headers,
            columns,
            np.arange(frame.num_rows),
            reading,
            diagnostics,
        )
    separator = None
    if kind == "text":
        text = decode(data, file.name, options.encoding)
        grid, separator = split_text(text.content, file.name, shape, options)
        reading.facts.update(
            format="text", encoding=text.encoding, separator=SEPARATORS[separator]
        )
        if text.doubt:
            diagnostics.warn(text.doubt)
    else:
        grid, sheet = read_sheet(data, file.name, kind == "xls", options.sheet)
        reading.facts.update(format="workbook", sheet=sheet)
    return _table_in(grid, shape, options, reading, diagnostics, separator)


def _table_in(
    grid: Grid,
    shape: Shape,
    options: FileOptions,
    reading: Reading,
    diagnostics: Diagnostics,
    separator: str | None,
) -> Table:
    name = reading.file
    if not len(grid):
        raise refusal(name, "is empty", "Export or download it again.")
    header = find_header(grid, shape, options)
    if header is None:
        wanted = " or ".join(", ".join(form) for form in shape.forms)
        wanted += f"; or {shape.key} and then a column for each id" if shape.key else ""
        widest = max(grid.head(20), key=len)
        fix = 'Name the columns with columns = { instrument = "Ticker" }, or set header_row or separator.'
        raise refusal(
            name,
            f"found no header row with {wanted} (its widest early row is {listing(widest)})",
            fix,
        )
    headers, body = grid.row(header.row), find_body(grid, header.row, header.below)
    cornerless = bool(shape.key and len(body.rows)) and lacks_corner(
        headers, grid.row(body.rows[0])
    )
    headers = [""] * cornerless + headers
    limits.enforce(name, len(headers) * len(body.rows), limits.CELLS, "cells")
    if separator:
        _check_widths(
            grid, grid.widths[header.row] + cornerless, body.rows, name, separator
        )
        short = body.rows[grid.widths[body.rows] < len(headers)]
        if len(short) and not shape.key:
            diagnostics.warn(
                f"{name}: {_spans(grid.lines[short])} has fewer cells than the header. "
                "The last ones were taken as empty."
            )
    if len(body.doubtful):
        diagnostics.warn(
            f"{name}: left out {_spans(grid.lines[body.doubtful])}, which may hold data but stand apart from the table."
        )
    left_out = np.setdiff1d(grid.lines, grid.lines[np.append(body.rows, header.row)])
    reading.facts["header"] = f"line {grid.lines[header.row]}"
    reading.facts["rows"] = f"{len(body.rows):,} kept" + (
        f"; left out {_spans(left_out)}" if len(left_out) else ""
    )
    if stated := _stated_date(grid.head(header.row)):
        reading.facts["title says as of"] = stated
    columns = [grid.column(body.rows, position) for position in range(len(headers))]
    figures = [numbers for _, numbers in columns if numbers is not None]
    cells, rows = [cells for cells, _ in columns], np.arange(len(body.rows))
    return Table(
        name,
        options,
        headers,
        cells,
        rows,
        reading,
        diagnostics,
        grid.lines[body.rows],
        figures,
        separator,
    )


def _check_widths(
    grid: Grid, width: int, rows: Indices, name: str, separator: str
) -> None:
    """A separator inside an unquoted cell shifts every cell after it, and a stray quote swallows whole rows."""
    for cell in grid.cells.str.contains("\n", literal=True).arg_true():
        row = np.searchsorted(grid.starts, cell, side="right") - 1
        if (
            len(rows)
            and rows[0] <= row <= rows[-1]
            and grid.cells[cell].count(separator) >= max(width - 1, 1)
        ):
            fix = 'Remove the stray quote. A quote inside a quoted cell is written twice: "".'
            raise refusal(
                f"{name}, line {grid.lines[row]}",
                "a quoted cell runs on over what looks like the next row",
                fix,
            )
    widths = grid.widths[rows]
    shifted = rows[
        (grid.extents[rows] > width)
        | (widths > max(width, widths.min(initial=limits.COLUMNS)))
    ]
    if not len(shifted) and separator == "," and len(rows) and widths.min() > width:
        # Every row may just end in a comma. It may not if that comma was pushed there by one among thousands.
        split = all(
            re.search(r"(^|,)-?\d{1,3},\d{3}(\.\d+)?$", ",".join(grid.row(row)))
            and grid.extents[row] == width
            for row in rows[:50]
        )
        shifted = rows if split else shifted
    if len(shifted):
        what = f"has {grid.widths[shifted[0]]} cells under a header of {width}: {listing(grid.row(shifted[0]), 6)}"
        more = (
            f" The same holds for {_spans(grid.lines[shifted[1:]])}."
            if len(shifted) > 1
            else ""
        )
        fix = f"Put quotes around a cell that holds the separator, such as {quoted('1,234.50')}.{more}"
        raise refusal(f"{name}, line {grid.lines[shifted[0]]}", what, fix)


def _stated_date(titles: Iterable[list[str]]) -> str | None:
    found = (
        re.search(r"(?i)\bas[ _](?:of|at)(?: date)?:? +(.+)", " ".join(row))
        for row in titles
    )
    return next((match[1] for match in found if match), None)


def _spans(lines: Indices) -> str:
    runs = np.split(lines, np.flatnonzero(np.diff(lines) > 1) + 1)
    shown = ", ".join(
        f"{run[0]}" if len(run) == 1 else f"{run[0]} to {run[-1]}" for run in runs[:12]
    )
    return f"line{'s' * (len(lines) > 1)} {shown}{' and more' * (len(runs) > 12)}"
