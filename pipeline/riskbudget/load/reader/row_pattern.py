"""What a table's rows look like, and the rules that tell other rows from them.

The examples are of rows under this table:

    portfolio,instrument,value
    Fund,A,600
    Fund,B,400
"""

import re
from dataclasses import dataclass, replace

from riskbudget.load.reader.cells import is_date, is_figure, is_prose

_COLUMNS_SAMPLED = 50
"""How many of a row's first cells are learnt from."""

_LABEL_OF_STATISTIC = re.compile(r"(?i)(?!.*total)\D+")
"""Text with no digit, such as "Mean". A total is left to the check of totals."""

_FOOTNOTE_MARKS = "*#©†"


@dataclass(frozen=True)
class RowPattern:
    """What the first rows under a `header` show.

    `is_dated` is whether they start with a date. `figure_positions` are the columns
    that hold figures, and `labels` the texts seen in the others, with their positions.
    """

    header: list[str]
    is_dated: bool = False
    figure_positions: frozenset[int] = frozenset()
    labels: frozenset[tuple[int, str]] = frozenset()

    @property
    def is_learnt(self) -> bool:
        """Return whether any row has been learnt from."""
        return bool(self.figure_positions or self.labels)

    def with_row(self, row: list[str]) -> "RowPattern":
        """Return the pattern with what one more row of the table shows."""
        figure_positions = _figure_positions(row)
        labels = {
            (position, cell)
            for position, cell in enumerate(row[:_COLUMNS_SAMPLED])
            if cell and position not in figure_positions
        }
        # Bare digits, such as 202609, may as well be an id.
        starts_with_date = is_date(row[0]) and not row[0].isdigit()
        return replace(
            self,
            is_dated=self.is_dated or starts_with_date,
            figure_positions=self.figure_positions | figure_positions,
            labels=self.labels | labels,
        )

    def is_caption(self, row: list[str]) -> bool:
        """Return whether the row is a heading or a note.

        That is a lone cell of text, such as "Bonds", or a sentence that the separator
        has cut up, such as "Prices are indicative, and not advice."
        """
        filled = [cell for cell in row if cell]
        if len(self.header) < 2 or _has_figure_or_date(filled):
            return False
        if len(filled) == 1:
            return True
        if not self.figure_positions or self._shares_label(row):
            return False
        return is_prose(" ".join(filled))

    def is_other_header(self, row: list[str], has_title: bool) -> bool:
        """Return whether a row after a gap starts another table.

        It does if it repeats the header, if it has words where this table has figures
        ("ticker,side,quantity"), or if it has a title and another width.
        """
        if row == self.header:
            return True
        if self._shares_label(row) or _has_figure_or_date(row):
            return False
        filled_positions = {position for position, cell in enumerate(row) if cell}
        if filled_positions & self.figure_positions:
            return True
        return has_title and len(row) != len(self.header)

    def fits(self, row: list[str]) -> bool:
        """Return whether the row could be the table's, as "Fund,C,100" could.

        It is as wide as the table, with figures in just its columns of figures.
        """
        if len(row) != len(self.header) or not self.figure_positions:
            return False
        return _figure_positions(row) == self.figure_positions and not is_prose(row[0])

    def is_statistic(self, row: list[str]) -> bool:
        """Return whether the row is like "Mean,103,49.7" under a column of dates."""
        return self.is_dated and bool(_LABEL_OF_STATISTIC.fullmatch(row[0]))

    def is_footer(self, row: list[str]) -> bool:
        """Return whether the row ends before the figures begin, as "Rows,25" does."""
        # Figures in the first column are ids or row numbers.
        later_figures = self.figure_positions - {0}
        if not later_figures:
            return False
        is_short = len(row) <= min(later_figures) and len(row) < len(self.header)
        return is_short and not is_date(row[0]) and not self._shares_label(row)

    def could_be_a_name(self, caption: list[str], width: int) -> bool:
        """Return whether a caption of `width` cells may be a holding with no figure.

        A long name, as in "Bank of New York Mellon,,", reads as a sentence too, but it
        has as many cells as the header.
        """
        text = " ".join(caption).strip()
        if _is_plainly_a_sentence(text):
            return False
        return width >= len(self.header) and not self.is_dated

    def _shares_label(self, row: list[str]) -> bool:
        """Return whether a label, such as "Fund", recurs in its own column."""
        return not self.labels.isdisjoint(enumerate(row))


def _figure_positions(row: list[str]) -> set[int]:
    sample = row[:_COLUMNS_SAMPLED]
    return {position for position, cell in enumerate(sample) if is_figure(cell)}


def _has_figure_or_date(row: list[str]) -> bool:
    return any(is_figure(cell) or is_date(cell) for cell in row)


def _is_plainly_a_sentence(text: str) -> bool:
    """Return whether it is like "Source: us", "* Unaudited" or "Not for resale."."""
    if ": " in text or text[0] in _FOOTNOTE_MARKS:
        return True
    last_word = text.split()[-1]
    return text.endswith(".") and last_word.islower()
