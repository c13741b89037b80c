"""Where the table stands in a grid, and what is left out around it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from riskbudget.config.file_options import FileOptions
from riskbudget.domain.arrays import Indices
from riskbudget.errors import InputError, refusal
from riskbudget.errors.diagnostics import DataWarning
from riskbudget.errors.wording import listing
from riskbudget.files import limits
from riskbudget.load.reader.body import Body, find_body
from riskbudget.load.reader.columns import Columns, GridColumns
from riskbudget.load.reader.grid import Grid, line_spans
from riskbudget.load.reader.header import find_header
from riskbudget.load.reader.header_levels import Levels
from riskbudget.load.reader.sections import find_sections, section_names
from riskbudget.load.reader.shape import Shape
from riskbudget.load.reader.wide_header import lacks_corner

_AS_OF = re.compile(r"(?i)\bas[ _](?:of|at)(?: date)?:? +(.+)")
"""A title's date and all that follows it, as in "Holdings as of Aug 31, 2026"."""

_EARLY_ROWS = 20
"""Where there is no header, the widest of this many rows is shown to the user."""


@dataclass(frozen=True)
class Layout:
    """A table in the `grid` of the file `name`: its header's row, and its body.

    `lacks_corner` is whether the header has no cell above the first column. `levels`
    are those of a header of several rows.
    """

    name: str
    grid: Grid
    header_row: int
    body: Body
    lacks_corner: bool
    levels: Levels | None = None

    @cached_property
    def headers(self) -> list[str]:
        """Return a header for each column, which is empty for a missing corner."""
        if self.levels:
            return self.levels.fields
        written = self.grid.row(self.header_row)
        return ["", *written] if self.lacks_corner else written

    @property
    def header_width(self) -> int:
        """Return the header's count of cells, with a corner and any empty last ones."""
        written = int(self.grid.widths[self.header_row])
        if self.levels:
            return max(written, len(self.headers))
        return written + 1 if self.lacks_corner else written

    @property
    def lines(self) -> Indices:
        """Return the line of each of the table's rows."""
        return self.grid.lines[self.body.rows]

    @property
    def title_date(self) -> str | None:
        """Return the text after "as of" in the first title that has those words."""
        return date_in_titles(self.grid.head(self.header_row))

    @cached_property
    def sections(self) -> list[str]:
        """Return the name of each titled table in the grid."""
        return list(dict.fromkeys(section_names(find_sections(self.grid))))

    def columns(self) -> Columns:
        """Return the table's cells, in a column for each header."""
        return Columns(GridColumns(self.grid, self.body.rows), len(self.headers))

    def facts(self) -> dict[str, str]:
        """Return what `riskbudget check` says of the layout."""
        header_line = self.grid.lines[self.header_row]
        left_out = np.setdiff1d(self.grid.lines, np.append(self.lines, header_line))
        facts = {"header": f"line {header_line}", "rows": f"{len(self.lines):,} kept"}
        if len(left_out):
            facts["rows"] += f"; left out {line_spans(left_out)}"
        if len(self.body.doubtful) and len(self.sections) > 1:
            facts["sections"] = listing(self.sections)
        if title_date := self.title_date:
            facts["title says as of"] = title_date
        return facts

    def check_short_rows(self) -> Iterator[DataWarning]:
        """Yield a warning if any rows have fewer cells than there are headers."""
        is_short = self.grid.widths[self.body.rows] < len(self.headers)
        if is_short.any():
            yield DataWarning(
                f"{self.name}: {line_spans(self.lines[is_short])} has fewer cells than "
                "the header. The last ones were taken as empty."
            )

    def check_doubtful_rows(self) -> Iterator[DataWarning]:
        """Yield a warning if any rows that look like data are left out."""
        lines = self.grid.lines[self.body.doubtful]
        if not len(lines):
            return
        message = (
            f"{self.name}: left out {line_spans(lines)}, which may hold data but "
            "stand apart from the table."
        )
        # Another section's title may name another client, and a report shows this.
        if len(self.sections) > 1:
            message += (
                f" The file has {len(self.sections)} sections. Choose one with "
                'section = "the start of its title", and list the file again for more.'
            )
        yield DataWarning(message)


def date_in_titles(titles: list[list[str]]) -> str | None:
    """Return the text after "as of" in the first of the rows that has those words."""
    for title in titles:
        if found := _AS_OF.search(" ".join(title)):
            return found[1]
    return None


def find_layout(grid: Grid, name: str, shape: Shape, options: FileOptions) -> Layout:
    """Return the grid's table. A grid with none, or too large a one, is refused."""
    if not len(grid):
        raise refusal(name, "is empty", "Export or download it again.")
    header = find_header(grid, shape, options)
    if header is None:
        raise _no_header(grid, name, shape)
    body = find_body(grid, header)
    is_cornerless = False
    if shape.key and len(body.rows):
        is_cornerless = lacks_corner(grid.row(header.row), grid.row(body.rows[0]))
    layout = Layout(name, grid, header.row, body, is_cornerless, header.levels)
    limits.enforce(name, len(layout.headers) * len(body.rows), limits.CELLS, "cells")
    return layout


def _no_header(grid: Grid, name: str, shape: Shape) -> InputError:
    """Return the refusal that says which header was wanted, and what came nearest."""
    wanted = shape.forms_in_words
    if shape.key:
        wanted += f"; or {shape.key} and then a column for each id"
    widest = max(grid.head(_EARLY_ROWS), key=len)
    return refusal(
        name,
        f"found no header row with {wanted} "
        f"(its widest early row is {listing(widest)})",
        'Name the columns with columns = { instrument = "Ticker" }, '
        "or set header_row or separator.",
    )
