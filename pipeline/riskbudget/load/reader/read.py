"""The way from a file's bytes to its table."""

from dataclasses import dataclass, replace
from pathlib import PurePosixPath
from urllib.parse import unquote

import numpy as np
import polars as pl
import pyarrow as pa

from riskbudget.config.file_options import FileOptions
from riskbudget.errors.diagnostics import Diagnostics
from riskbudget.files.decoding import decode
from riskbudget.files.sources import File
from riskbudget.load.reader.delimited import SEPARATORS, find_separator, split_text
from riskbudget.load.reader.grid import Column
from riskbudget.load.reader.layout import Layout, find_layout
from riskbudget.load.reader.parquet import plain_columns, plain_headers, read_parquet
from riskbudget.load.reader.reading import Reading
from riskbudget.load.reader.shape import Shape
from riskbudget.load.reader.table import Table
from riskbudget.load.reader.unpack import FileKind, Unpacked, unpack
from riskbudget.load.reader.widths import check_widths
from riskbudget.load.reader.workbook import read_sheet


def read_table(
    file: File, shape: Shape, options: FileOptions, diagnostics: Diagnostics
) -> Table:
    """Return the file's table, which logs its warnings to `diagnostics`.

    The key=value folders above the file become columns, and so does the `instrument`
    of its entry, unless the file has a column of that very name.
    """
    table = _Reader(file, shape, options, diagnostics).read()
    headers = list(table.headers)
    columns = list(table.columns)
    for header, text in _constant_columns(file, options).items():
        if header not in table.headers:
            headers.append(header)
            columns.append(Column(pl.repeat(text, len(table), eager=True)))
    return replace(table, headers=headers, columns=columns)


def _constant_columns(file: File, options: FileOptions) -> dict[str, str]:
    """Return {"date": "2026-09-30"} for the file "date=2026-09-30/part.csv"."""
    constants = {}
    for folder in file.member.split("/")[:-1]:
        if "=" in folder:
            header, text = unquote(folder).split("=", 1)
            constants[header] = text
    if options.instrument:
        stem = PurePosixPath(file.name).stem
        constants["instrument"] = options.instrument.replace("{file}", stem)
    return constants


@dataclass
class _Reader:
    """Reads one file in whichever format it has, and logs warnings to `diagnostics`."""

    file: File
    shape: Shape
    options: FileOptions
    diagnostics: Diagnostics

    def read(self) -> Table:
        """Return the table with the columns that the file itself has."""
        if self.file.frame is not None:
            return self._from_frame(self.file.frame)
        unpacked = unpack(self.file.data, self.file.name)
        match unpacked.kind:
            case FileKind.PARQUET:
                return self._from_frame(read_parquet(unpacked.data, self.file.name))
            case FileKind.TEXT:
                return self._from_text(unpacked.data)
            case FileKind.XLSX | FileKind.XLS:
                return self._from_workbook(unpacked)

    def _from_frame(self, frame: pa.Table) -> Table:
        facts = {"format": "Parquet", "rows": f"{frame.num_rows:,} kept"}
        return Table(
            name=self.file.name,
            options=self.options,
            headers=plain_headers(frame),
            columns=plain_columns(frame),
            rows=np.arange(frame.num_rows),
            reading=self._reading(facts),
            diagnostics=self.diagnostics,
        )

    def _from_text(self, data: bytes) -> Table:
        name = self.file.name
        text = decode(data, name, self.options.encoding)
        separator = find_separator(text.content, name, self.shape, self.options)
        grid = split_text(text.content, name, separator)
        if text.doubt:
            self.diagnostics.warn(text.doubt)
        layout = find_layout(grid, name, self.shape, self.options)
        check_widths(grid, layout.body.rows, layout.header_width, name, separator)
        # In a wide form short rows are usual: a triangle of a matrix has them.
        if not self.shape.key:
            self.diagnostics.record(layout.check_short_rows())
        facts = {
            "format": "text",
            "encoding": text.encoding,
            "separator": SEPARATORS[separator],
        }
        return self._from_layout(layout, facts, separator)

    def _from_workbook(self, workbook: Unpacked) -> Table:
        sheet = read_sheet(workbook, self.file.name, self.options.sheet)
        layout = find_layout(sheet.grid, self.file.name, self.shape, self.options)
        facts = {"format": "workbook", "sheet": sheet.title}
        return self._from_layout(layout, facts, separator=None)

    def _from_layout(
        self, layout: Layout, format_facts: dict[str, str], separator: str | None
    ) -> Table:
        self.diagnostics.record(layout.check_doubtful_rows())
        return Table(
            name=self.file.name,
            options=self.options,
            headers=layout.headers,
            columns=layout.columns(),
            rows=np.arange(len(layout.body.rows)),
            reading=self._reading(format_facts | layout.facts()),
            diagnostics=self.diagnostics,
            lines=layout.lines,
            separator=separator,
            title_date=layout.title_date,
        )

    def _reading(self, facts: dict[str, str]) -> Reading:
        return Reading(self.shape.name, self.file.name, self.options.path, facts)
