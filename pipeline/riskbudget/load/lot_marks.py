"""The words by which a column marks rows of holdings as a summary, or as a lot."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from riskbudget.load.reader.forms import position_of
from riskbudget.load.reader.table import Table

_WORD_BEFORE = r"(?:[^\W_]+[\s_-]+){0,3}(?:tax|open|position|lot)?"
_KIND_OF_ROW = r"(?:[\s_-]*(?:row|line|level|position))?"
_COUNT = r"[\s_-]*#? ?\d+(?: ?(?:of|/) ?\d+)?"
_NUMBER = rf"(?:{_COUNT}| [a-z])?"

_PLAIN_SUMMARY = rf"(?i)^{_WORD_BEFORE}(?:summary|zusammenfassung){_KIND_OF_ROW}$"
_SUMMARY = (
    rf"{_PLAIN_SUMMARY}|^{_WORD_BEFORE}(?:summarized|(?:sub[ -]?)?totals?|sum|summe"
    rf"|gesamt){_KIND_OF_ROW}:?$"
)
_SUMMARY_BESIDE_LOTS = (
    r"(?i)^(?:pos|positions?|holdings?|security|bestand|header|consolidated|aggregated?)"
    rf"{_KIND_OF_ROW}$"
)
"""These mean a summary only in a column that has a word for a lot too."""

_LOT = (
    rf"(?i)^{_WORD_BEFORE}(?:lots?|d[eé]tails?|detailed|(?:einzel)?posten)"
    rf"{_KIND_OF_ROW}{_NUMBER}$"
)
_LOT_BESIDE_SUMMARIES = rf"(?i)^{_WORD_BEFORE}items?{_KIND_OF_ROW}$"
_LOT_AMONG_NAMES = rf"(?i)^(?:tax[ _-]?)?lot(?:{_COUNT})?$"
_SIZE_OF_A_TRADE = r"(?i)^(?:odd|round|board)[\s_-]*lots?$"

_KIN = r"(?i)^(?:parent|child)$"
_HEADER_OF_LEVELS = re.compile(
    r"(?i)^(?:level(?: ?of ?detail)?|(?:row|record|line)[ _]?(?:type|level)?)$"
    "|hierarch|discriminator"
)
"""Under such a header one word is enough, and parent and child own no accounts."""

_READ_COLUMNS = ("portfolio", "instrument", "date", "value", "weight", "exposure")

_ROWS_SAMPLED = 200
_MOST_WORDS = 20
"""A column with more different words than this in those first rows is one of names."""


@dataclass(frozen=True)
class Marks:
    """Which of a table's rows the column `header` marks as a summary, and as a lot.

    Unless it `has_both_words`, the unmarked rows stand for the word that it lacks.
    Unless it `is_sure`, the words may mean something else.
    """

    header: str
    is_summary: pl.Series
    is_lot: pl.Series
    has_both_words: bool = False
    is_sure: bool = False


def marks_in(table: Table) -> Iterator[Marks]:
    """Yield the marks of each column that has words for summaries or lots."""
    read = {position_of(table, column) for column in _READ_COLUMNS}
    for position in table.positions_matching(f"{_SUMMARY}|{_LOT}|{_KIN}"):
        if position in read:
            continue
        header = table.headers[position]
        cells = table.text(position)
        if _has_few_words(table, position):
            yield from _marks_of(header, cells)
            continue
        is_lot = cells.str.contains(_LOT_AMONG_NAMES).fill_null(False)
        if is_lot.any():
            yield Marks(header, ~is_lot, is_lot)


def _marks_of(header: str, cells: pl.Series) -> Iterator[Marks]:
    """Yield the marks in one column, if it has any."""

    def matching(pattern: str) -> pl.Series:
        return cells.str.contains(pattern).fill_null(False)

    is_summary = matching(_SUMMARY)
    is_lot = matching(_LOT) & ~matching(_SIZE_OF_A_TRADE)
    is_of_levels = bool(_HEADER_OF_LEVELS.search(header))
    if is_of_levels:
        is_summary |= matching("(?i)^parent$")
        is_lot |= matching("(?i)^child$")
    if is_lot.any():
        is_summary |= matching(_SUMMARY_BESIDE_LOTS)
    if is_summary.any():
        is_lot |= matching(_LOT_BESIDE_SUMMARIES)

    if is_lot.any() and is_summary.any():
        yield Marks(header, is_summary, is_lot, has_both_words=True, is_sure=True)
    elif is_lot.any():
        # Another word, such as Accrual, may name a row that is no summary.
        has_other_words = (~is_lot & matching(r"\w")).any()
        is_sure = is_of_levels and not has_other_words
        yield Marks(header, ~is_lot, is_lot, is_sure=is_sure)
    elif is_summary.any():
        # A lot may have nothing in that column, or its number or date of purchase.
        has_other_words = (~is_summary & matching(r"^\D+$")).any()
        is_sure = matching(_PLAIN_SUMMARY).any() and not has_other_words
        yield Marks(header, is_summary, ~is_summary, is_sure=is_sure or is_of_levels)


def _has_few_words(table: Table, position: int) -> bool:
    """Return whether a column could be one of marks, as a column of names is not."""
    first_cells = table.columns.stacked([position], table.rows[:_ROWS_SAMPLED]).cells
    return first_cells.str.replace_all(r"[\d\W]", "").n_unique() <= _MOST_WORDS
