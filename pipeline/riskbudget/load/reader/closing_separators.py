"""Tells a row that merely ends in a separator from one whose cells have slipped.

Both have an empty cell past the header, which other rows lack:

    instrument,value,type        instrument,value,note
    A,600,Cash,                  A,1,600,
    B,400,Cash                   B,400,

A row has slipped if it breaks the pattern of the rows that fit the header.
"""

from dataclasses import dataclass

import numpy as np

from riskbudget.domain.arrays import Indices, Mask
from riskbudget.load.reader.cells import FIGURE, MISSING
from riskbudget.load.reader.grid import Grid

_BEFORE_THOUSANDS = r"^[-−+(]?\D{0,4}[1-9]\d{0,2}$"
_THOUSANDS = r"^\d{3}(\.\d+)?\D{0,4}$"
"""The halves of a number that an unquoted comma has cut, as in $1,600.50."""

_WHOLE_NUMBER = r"^[-−+]?[\d.]*\d$"
_DECIMALS = r"^\d+ ?%?$"
"""The halves of a number that is cut at its decimal comma, as in 600,5."""


@dataclass(frozen=True)
class _Cells:
    """What each cell of some rows is. All are rows × columns.

    `ends_thousands` and `ends_decimals` mark the second half of what may be one number.
    """

    is_filled: Mask
    is_figure: Mask
    is_word: Mask
    ends_thousands: Mask
    ends_decimals: Mask

    @classmethod
    def of(cls, grid: Grid, rows: Indices, width: int, separator: str) -> "_Cells":
        """Return the kinds of the first `width` cells of each row."""
        cells = grid.at(grid.places(rows, np.arange(width)).ravel()).cells

        def matching(pattern: str) -> Mask:
            found = cells.str.contains(pattern).fill_null(False)
            return found.to_numpy().reshape(len(rows), width)

        def second_halves(first: str, second: str) -> Mask:
            is_second = np.zeros((len(rows), width), dtype=np.bool_)
            if separator == ",":
                is_second[:, 1:] = matching(first)[:, :-1] & matching(second)[:, 1:]
            return is_second

        is_marker = cells.str.to_lowercase().is_in(MISSING).fill_null(False).to_numpy()
        is_filled = matching(".")
        is_figure = matching(f"^(?:{FIGURE})$")
        is_word = is_filled & ~is_figure & ~is_marker.reshape(len(rows), width)
        return cls(
            is_filled=is_filled,
            is_figure=is_figure,
            is_word=is_word,
            ends_thousands=second_halves(_BEFORE_THOUSANDS, _THOUSANDS),
            ends_decimals=second_halves(_WHOLE_NUMBER, _DECIMALS),
        )


def slipped_rows(
    grid: Grid, wide_rows: Indices, other_rows: Indices, width: int, separator: str
) -> Indices:
    """Return those of the `wide_rows` whose empty end may have been pushed there.

    The `other_rows` fit the header, which has `width` cells.
    """
    wide = _Cells.of(grid, wide_rows, width, separator)
    others = _Cells.of(grid, other_rows, width, separator)
    has_figures = others.is_figure.any(axis=0)
    has_words = others.is_word.any(axis=0)
    last = grid.extents[wide_rows] - 1
    ends_in_figure = wide.is_figure[np.arange(len(wide_rows)), last]

    # "Alpha, Inc" pushes a word among figures, and a figure among words.
    word_among_figures = (wide.is_word & has_figures & ~has_words).any(axis=1)
    figure_among_words = ends_in_figure & np.take(has_words & ~has_figures, last)

    # Where the others leave a column empty, only a cut or the habit of most rows tells.
    fills_unused = ~np.take(others.is_filled.any(axis=0), last)
    may_be_cut = (wide.ends_thousands | wide.ends_decimals).any(axis=1)
    is_rare = len(wide_rows) <= len(other_rows)
    pushed_into_unused = fills_unused & (is_rare | (ends_in_figure & may_be_cut))

    # A last column that may be empty leaves room for "1,600" to pass as two figures.
    is_new_pair = (wide.ends_thousands & ~others.ends_thousands.any(axis=0)).any(axis=1)
    ends_in_pair = wide.ends_thousands[np.arange(len(wide_rows)), last]
    may_be_empty = ~np.take(others.is_filled.all(axis=0), last)
    has_room = may_be_empty & ends_in_figure
    cut_at_thousands = is_new_pair.all() | (has_room & (is_new_pair | ends_in_pair))

    has_slipped = word_among_figures | figure_among_words
    has_slipped |= pushed_into_unused | cut_at_thousands
    return wide_rows[has_slipped]


def cut_under_closing_separator(grid: Grid, rows: Indices, named: int) -> Indices:
    """Return the rows in which "1,600" runs on past the `named` cells of the header.

    A header that ends in a comma has room for that. If any cell there is of another
    kind, it is a column with no name.
    """
    longer = rows[grid.extents[rows] > named]
    if not len(longer):
        return longer
    is_cut = _Cells.of(grid, longer, named + 1, ",").ends_thousands[:, named]
    return longer if is_cut.all() else longer[:0]
