"""Which rows under the header are the table, and which are notes or another table.

In doubt a row stays in: as data it is either read or refused, and neither is silent.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from riskbudget.domain.arrays import Indices
from riskbudget.load.reader.cells import is_figure, is_prose
from riskbudget.load.reader.grid import Grid
from riskbudget.load.reader.header import Header
from riskbudget.load.reader.row_pattern import RowPattern

_ROWS_LEARNT_FROM = 30
"""How many of the table's first rows set the pattern for the rest."""

_POSSIBLE_NOTES = 3
"""A block's last few rows are not learnt from, since they may be notes."""

_TRAILER = "TRAILER"
"""Starts the last record of a bank's file, as in "TRAILER,25"."""


@dataclass(frozen=True)
class Body:
    """The table's `rows` in the grid, in order.

    `doubtful` rows are left out although they look like data, which earns a warning.
    """

    rows: Indices
    doubtful: Indices


@dataclass(frozen=True)
class _Selection:
    """The `rows` that a step keeps, and those `doubtful` that it leaves out."""

    rows: Indices
    doubtful: list[int]


def find_body(grid: Grid, header: Header) -> Body:
    """Return the rows of the table that the header starts."""
    under_header, pattern = _rows_up_to_next_table(grid, header)
    rows = _without_repeated_headers(grid, under_header.rows, pattern.header)
    above_notes = _without_notes_at_foot(grid, rows, pattern)
    titles = grid.head(header.row)
    data_among_titles = [index for index, row in enumerate(titles) if pattern.fits(row)]
    doubtful = data_among_titles + under_header.doubtful + above_notes.doubtful
    return Body(above_notes.rows, np.array(sorted(doubtful), dtype=np.intp))


def _rows_up_to_next_table(grid: Grid, header: Header) -> tuple[_Selection, RowPattern]:
    """Return the rows down to the end or to another table, and the pattern they show.

    Each block of rows between gaps is kept, less the captions at its top.
    """
    pattern = RowPattern(grid.row(header.row))
    is_kept = np.zeros(len(grid), dtype=np.bool_)
    doubtful: list[int] = []
    top = header.row + header.subheadings + 1
    for block in _blocks(grid, top):
        captions = _captions_at_top(grid, block, pattern, is_first=block.start == top)
        rows = block[len(captions) :]
        if _starts_other_table(grid, rows, pattern, has_title=bool(captions)):
            doubtful += _rows_with_content(grid, block.start)
            break
        doubtful += [
            index for index in captions if _caption_may_be_data(grid, index, pattern)
        ]
        is_kept[rows.start : rows.stop] = True
        if not pattern.is_learnt:
            pattern = _learnt_from(grid, rows, pattern)
    return _Selection(np.flatnonzero(is_kept), doubtful), pattern


def _blocks(grid: Grid, top: int) -> list[range]:
    """Return the runs of rows, from `top` down, that empty rows set apart."""
    after_gaps = np.flatnonzero(grid.after_gap)
    edges = [top, *after_gaps[after_gaps > top].tolist(), len(grid)]
    return [range(start, stop) for start, stop in itertools.pairwise(edges)]


def _captions_at_top(
    grid: Grid, block: range, pattern: RowPattern, is_first: bool
) -> list[int]:
    """Return the headings that open a block, such as "Bonds".

    In the first block only prose counts, since a lone name may be the first holding.
    """
    captions = []
    for index in block:
        row = grid.row(index)
        if not pattern.is_caption(row):
            break
        if is_first and not is_prose(row[0]):
            break
        if not is_first and index + 1 in block and _heads_next_row(grid, index):
            break
        captions.append(index)
    return captions


def _heads_next_row(grid: Grid, index: int) -> bool:
    """Return whether a row of many words is a header, and no sentence that was cut."""
    row = grid.row(index)
    below = grid.row(index + 1)
    are_names = all(cell and not cell[0].islower() for cell in row)
    is_as_wide = len(row) > 2 and grid.widths[index] == grid.widths[index + 1]
    return bool(are_names and is_as_wide and any(map(is_figure, below)))


def _caption_may_be_data(grid: Grid, index: int, pattern: RowPattern) -> bool:
    """Return whether a caption could as well be a holding that lacks its figure."""
    row = grid.row(index)
    if not is_prose(" ".join(row)):
        return True
    return pattern.could_be_a_name(row, grid.widths[index])


def _starts_other_table(
    grid: Grid, rows: range, pattern: RowPattern, has_title: bool
) -> bool:
    """Return whether the first of a block's rows is the header of another table."""
    if not rows or not pattern.is_learnt:
        return False
    return pattern.is_other_header(grid.row(rows[0]), has_title)


def _rows_with_content(grid: Grid, start: int) -> list[int]:
    """Return the rows from `start` down that are more than one cell of text."""
    with_content = []
    for index in range(start, len(grid)):
        row = grid.row(index)
        if len(row) > 1 or is_figure(row[0]):
            with_content.append(index)
    return with_content


def _learnt_from(grid: Grid, rows: range, pattern: RowPattern) -> RowPattern:
    """Return the pattern with what a block's first rows show."""
    count_above_notes = max(len(rows) - _POSSIBLE_NOTES, 1)
    for index in rows[: min(count_above_notes, _ROWS_LEARNT_FROM)]:
        row = grid.row(index)
        if not pattern.is_caption(row):
            pattern = pattern.with_row(row)
    return pattern


def _without_repeated_headers(grid: Grid, rows: Indices, header: list[str]) -> Indices:
    """Return the rows less the header, which page breaks and joined files repeat."""
    # One column picks the few rows that are worth comparing in full.
    last_column = grid.column(rows, len(header) - 1)
    ends_like_header = last_column.cells.eq_missing(header[-1]).to_numpy()
    repeats = [index for index in rows[ends_like_header] if grid.row(index) == header]
    return rows[~np.isin(rows, repeats)]


def _without_notes_at_foot(
    grid: Grid, rows: Indices, pattern: RowPattern
) -> _Selection:
    """Return the rows less the notes at their end. The first row always stays.

    A footer or a statistic goes only if a gap sets it apart, and is doubtful.
    """
    later_rows = rows[1:]
    after_gaps = later_rows[grid.after_gap[later_rows]]
    last_block_start = after_gaps[-1] if len(after_gaps) else len(grid)
    kept_count = len(rows)
    doubtful = []
    for index in reversed(later_rows):
        row = grid.row(index)
        is_set_apart = index >= last_block_start
        if _is_note(row, pattern):
            if pattern.could_be_a_name(row, grid.widths[index]):
                doubtful.append(index)
        elif row[0] == _TRAILER or (is_set_apart and _is_summary(row, pattern)):
            doubtful.append(index)
        else:
            break
        kept_count -= 1
    return _Selection(rows[:kept_count], doubtful)


def _is_note(row: list[str], pattern: RowPattern) -> bool:
    """Return whether the row is a plain sentence, or any caption under dated rows."""
    if not pattern.is_caption(row):
        return False
    return pattern.is_dated or is_prose(" ".join(row))


def _is_summary(row: list[str], pattern: RowPattern) -> bool:
    return pattern.is_footer(row) or pattern.is_statistic(row)
