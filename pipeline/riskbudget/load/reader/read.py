"""The way from a file's bytes to its table."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from riskbudget.config.file_options import FileOptions
from riskbudget.domain.arrays import Indices
from riskbudget.errors import refusal
from riskbudget.errors.diagnostics import Diagnostics
from riskbudget.files.decoding import decode
from riskbudget.files.sources import File
from riskbudget.load.reader.added_columns import (
    with_constant_columns,
    with_joined_columns,
)
from riskbudget.load.reader.body import Body
from riskbudget.load.reader.delimited import SEPARATORS, find_separator, split_text
from riskbudget.load.reader.downloads import (
    with_a_column_for_each_ticker,
    with_lone_series_named,
)
from riskbudget.load.reader.frame import Frame, read_parquet
from riskbudget.load.reader.grid import Grid
from riskbudget.load.reader.header_levels import Levels
from riskbudget.load.reader.layout import Layout, date_in_titles, find_layout
from riskbudget.load.reader.multi_index import (
    download_levels,
    with_named_index,
    with_plain_columns,
)
from riskbudget.load.reader.names import clean_headers
from riskbudget.load.reader.other_rows import without_statistics, without_units_row
from riskbudget.load.reader.own_dates import with_own_dates
from riskbudget.load.reader.parquet import (
    index_level_count,
    plain_columns,
    plain_headers,
)
from riskbudget.load.reader.periods import with_periods_as_dates
from riskbudget.load.reader.reading import Reading
from riskbudget.load.reader.sections import choose_section, find_sections, section_names
from riskbudget.load.reader.selection import with_rows_where, without_excluded
from riskbudget.load.reader.shape import Shape
from riskbudget.load.reader.table import Table
from riskbudget.load.reader.tagged_sections import Block, choose_blocks, find_blocks
from riskbudget.load.reader.unpack import FileKind, unpack
from riskbudget.load.reader.widths import check_unnamed_cells, check_widths
from riskbudget.load.reader.workbook import read_sheet


def read_table(
    file: File, shape: Shape, options: FileOptions, diagnostics: Diagnostics
) -> Table:
    """Return the file's table as its options ask. It logs warnings to `diagnostics`."""
    table = _Reader(file, shape, options, diagnostics).read()
    table = with_rows_where(without_units_row(table, shape), shape)
    if shape.is_history:
        table = without_excluded(with_own_dates(table, shape), shape)
    return without_statistics(table, shape)


def section_titles(file: File, shape: Shape, options: FileOptions) -> list[str]:
    """Return what the option `section` may be, in the file's order.

    That is nothing for a file with a single table.
    """
    content = _Reader(file, shape, options, Diagnostics()).content()
    if not isinstance(content, _Cells):
        return []
    names = [block.name for block in find_blocks(content.grid)]
    names = names or section_names(find_sections(content.grid))
    distinct = list(dict.fromkeys(names))
    return distinct if len(distinct) > 1 else []


@dataclass(frozen=True)
class _Cells:
    """The `grid` of a text or a sheet. `facts` say how it was got."""

    grid: Grid
    facts: dict[str, str]
    separator: str | None = None


@dataclass
class _Reader:
    """Reads one file in whichever format it has, and logs warnings to `diagnostics`."""

    file: File
    shape: Shape
    options: FileOptions
    diagnostics: Diagnostics

    def read(self) -> Table:
        """Return the table with all its rows, and the columns that the options add."""
        content = self.content()
        if not isinstance(content, _Cells):
            return self._completed(self._from_frame(content))
        if blocks := find_blocks(content.grid):
            return self._from_blocks(content, blocks)
        if self.options.section:
            return self._completed(self._from_section(content, self.options.section))
        return self._completed(self._from_cells(content))

    def content(self) -> Frame | _Cells:
        """Return the columns of Parquet or a frame, or the cells of any other file."""
        if self.file.frame is not None:
            return Frame.of(self.file.frame)
        name = self.file.name
        unpacked = unpack(self.file.data, name)
        match unpacked.kind:
            case FileKind.PARQUET:
                return read_parquet(unpacked.data, name)
            case FileKind.TEXT:
                return self._cells_of_text(unpacked.data)
            case FileKind.XLSX | FileKind.XLS:
                sheet = read_sheet(unpacked, name, self.options.sheet)
                return _Cells(sheet.grid, {"format": "workbook", "sheet": sheet.title})

    def _cells_of_text(self, data: bytes) -> _Cells:
        name = self.file.name
        text = decode(data, name, self.options.encoding)
        separator = find_separator(text.content, name, self.shape, self.options)
        grid = split_text(text.content, name, separator)
        if text.doubt:
            self.diagnostics.warn(text.doubt)
        facts = {
            "format": "text",
            "encoding": text.encoding,
            "separator": SEPARATORS[separator],
        }
        return _Cells(grid, facts, separator)

    def _completed(self, table: Table) -> Table:
        table = with_lone_series_named(table, self.shape)
        return with_joined_columns(with_constant_columns(table, self.file))

    def _from_frame(self, frame: Frame) -> Table:
        if self.options.section:
            what = "section applies to text and workbooks alone"
            raise refusal(self.file.name, what, "Remove it, or choose rows with where.")
        frame = with_periods_as_dates(frame, self.file.name)
        facts = {"format": "Parquet", "rows": f"{frame.row_count:,} kept"}
        table = Table(
            name=self.file.name,
            options=self.options,
            headers=plain_headers(frame),
            columns=plain_columns(frame, self.options.timezone),
            rows=np.arange(frame.row_count),
            reading=self._reading(facts),
            diagnostics=self.diagnostics,
        )
        table = self._with_plain_headers(table, levels=None)
        return with_named_index(table, index_level_count(frame), self.shape)

    def _with_plain_headers(self, table: Table, levels: Levels | None) -> Table:
        """Return the table with one clean name for each column, whatever its levels."""
        if self.shape.is_history:
            levels = levels or download_levels(table.headers)
        if levels:
            return with_a_column_for_each_ticker(table, levels, self.shape)
        table = with_plain_columns(table, self.shape)
        return replace(table, headers=clean_headers(table.headers, table.reading))

    def _from_cells(self, cells: _Cells) -> Table:
        name = self.file.name
        grid = cells.grid
        layout = find_layout(grid, name, self.shape, self.options)
        if separator := cells.separator:
            check_widths(grid, layout.body.rows, layout.header_width, name, separator)
            if separator == ",":
                check_unnamed_cells(grid, layout.body.rows, len(layout.headers), name)
            # In a wide form short rows are usual: a triangle of a matrix has them.
            if not self.shape.key:
                self.diagnostics.record(layout.check_short_rows())
        return self._from_layout(layout, cells)

    def _from_section(self, cells: _Cells, wanted: str) -> Table:
        section = choose_section(cells.grid, wanted, self.file.name)
        facts = cells.facts | {"section": section.in_words}
        table = self._from_cells(replace(cells, grid=section.grid, facts=facts))
        title_date = table.title_date or date_in_titles(section.opening)
        return replace(table, title_date=title_date)

    def _from_blocks(self, cells: _Cells, blocks: list[Block]) -> Table:
        name = self.file.name
        tagged = choose_blocks(cells.grid, blocks, name, self.shape, self.options)
        self.diagnostics.record(tagged.warnings)
        if cells.separator:
            for block in tagged.blocks:
                rows = np.array(block.rows, dtype=np.intp)
                width = int(cells.grid.widths[block.header_row])
                check_widths(cells.grid, rows, width, name, cells.separator)
        grid = tagged.section.grid
        if not len(grid):
            raise refusal(name, "has an empty section", "Export it again.")
        body = Body(rows=np.arange(1, len(grid)), doubtful=np.arange(0))
        layout = Layout(name, grid, header_row=0, body=body, lacks_corner=False)
        facts = cells.facts | {"section": tagged.section.in_words}
        table = self._completed(self._from_layout(layout, replace(cells, facts=facts)))
        is_total = np.isin(layout.lines, tagged.total_lines)
        return self._with_totals_marked(table, np.flatnonzero(is_total))

    def _with_totals_marked(self, table: Table, totals: Indices) -> Table:
        """Return the table with "Total" as those rows' id, or else without them."""
        is_checked = self.shape.has_totals and self.options.total_rows
        position = table.find("instrument") if is_checked else None
        if position is None:
            return table.only(~np.isin(table.rows, totals))
        ids: pl.Series = table.text(position).clone()
        return table.with_cells(position, ids.scatter(totals, "Total"))

    def _from_layout(self, layout: Layout, cells: _Cells) -> Table:
        self.diagnostics.record(layout.check_doubtful_rows())
        table = Table(
            name=self.file.name,
            options=self.options,
            headers=layout.headers,
            columns=layout.columns(),
            rows=np.arange(len(layout.body.rows)),
            reading=self._reading(cells.facts | layout.facts()),
            diagnostics=self.diagnostics,
            lines=layout.lines,
            separator=cells.separator,
            title_date=layout.title_date,
        )
        return self._with_plain_headers(table, layout.levels)

    def _reading(self, facts: dict[str, str]) -> Reading:
        return Reading(self.shape.name, self.file.name, self.options.path, facts)
