"""Files that list each holding twice: as a summary row, and as its lots.

A column marks them in words:

    Symbol,Value,Level
    AAA,1000,Summary
    AAA,400,Lot
    AAA,600,Lot
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from riskbudget.errors import Problem
from riskbudget.errors.wording import quoted
from riskbudget.load.holding_names import NO_ID, lacks_id
from riskbudget.load.reader.forms import position_of
from riskbudget.load.reader.table import Table
from riskbudget.load.records import Records
from riskbudget.load.sums import SUMMING_ERROR, sums_to

_WORD_BEFORE = r"(?:[^\W_]+[\s_-]+|tax|open|position|lot)?"
_KIND_OF_ROW = r"(?:[\s_-]*(?:row|line|level|position))?"

_PLAIN_SUMMARY = rf"(?i)^{_WORD_BEFORE}(?:summary|zusammenfassung){_KIND_OF_ROW}$"
"""This is meant as a mark, whatever the figures say."""

_SUMMARY = (
    rf"(?i)^{_WORD_BEFORE}(?:summary|summarized|zusammenfassung|(?:sub[ -]?)?total"
    rf"|aggregated?|summe|gesamt){_KIND_OF_ROW}$"
)
_SUMMARY_BESIDE_LOTS = (
    rf"(?i)^(?:position|holding|security|bestand|header|consolidated){_KIND_OF_ROW}$"
)
"""These mean a summary only in a column that has a word for a lot too."""

_LOT = (
    rf"(?i)^{_WORD_BEFORE}(?:lot|d[eé]tails?|detailed|(?:einzel)?posten)"
    rf"{_KIND_OF_ROW}(?:[\s_-]*#? ?\d+(?: ?(?:of|/) ?\d+)?)?$"
)
_LOT_BESIDE_SUMMARIES = rf"(?i)^{_WORD_BEFORE}(?:lots|items?){_KIND_OF_ROW}$"
"""Alone, "Lots" may be the unit of a quantity."""

_KIN = r"(?i)^(?:parent|child)$"
_HEADER_OF_LEVELS = re.compile(r"(?i)level|row|record|line|hierarch")
"""Parent and child are marks under such a header. Elsewhere they may own accounts."""

_READ_COLUMNS = ("portfolio", "instrument", "date", "value", "weight", "exposure")
_HOLDING = ("portfolio", "instrument")
_PROBLEMS_SHOWN = 5

_ROWS_SAMPLED = 200
_MOST_WORDS = 20
"""A column with more different words than this in those first rows holds no marks."""


@dataclass(frozen=True)
class _Marks:
    """Which of a table's rows the column `header` marks as a summary, and as a lot.

    Unless it `has_both_words`, the unmarked rows stand for the word that it lacks.
    Unless it `is_sure`, the words may mean something else.
    """

    header: str
    is_summary: pl.Series
    is_lot: pl.Series
    has_both_words: bool = False
    is_sure: bool = False


def each_holding_once(records: Records) -> Records:
    """Return the records less the lots that a summary row has summed already.

    Lots that do not sum to their summary are logged as a problem.
    """
    for index, table in enumerate(records.tables):
        for marks in _marks_in(table):
            repeated_rows = _repeated_rows(records, index, marks)
            if len(repeated_rows):
                is_repeated = pl.col("_row").is_in(repeated_rows.implode())
                records = records.filter((pl.col("_table") != index) | ~is_repeated)
                _tell(table, marks, len(repeated_rows))
                break
    return records


def _marks_in(table: Table) -> Iterator[_Marks]:
    """Yield the marks of each column that has words for summaries or lots."""
    read = {position_of(table, column) for column in _READ_COLUMNS}
    for position in table.positions_matching(f"{_SUMMARY}|{_LOT}|{_KIN}"):
        if position not in read and _has_few_words(table, position):
            yield from _marks_of(table.headers[position], table.text(position))


def _marks_of(header: str, cells: pl.Series) -> Iterator[_Marks]:
    """Yield the marks in one column, if it has any."""

    def matching(pattern: str) -> pl.Series:
        return cells.str.contains(pattern).fill_null(False)

    is_summary, is_lot = matching(_SUMMARY), matching(_LOT)
    if _HEADER_OF_LEVELS.search(header):
        is_summary |= matching("(?i)^parent$")
        is_lot |= matching("(?i)^child$")
    if is_lot.any():
        is_summary |= matching(_SUMMARY_BESIDE_LOTS)
    if is_summary.any():
        is_lot |= matching(_LOT_BESIDE_SUMMARIES)

    if is_lot.any() and is_summary.any():
        yield _Marks(header, is_summary, is_lot, has_both_words=True, is_sure=True)
    elif is_lot.any():
        yield _Marks(header, cells.is_null(), is_lot)
    elif is_summary.any():
        # A lot may have its number or its date of purchase in that column.
        is_sure = matching(_PLAIN_SUMMARY).any()
        yield _Marks(header, is_summary, ~is_summary, is_sure=is_sure)


def _has_few_words(table: Table, position: int) -> bool:
    """Return whether a column could be one of marks, as a column of names is not."""
    first_cells = table.columns.stacked([position], table.rows[:_ROWS_SAMPLED]).cells
    return first_cells.str.replace_all(r"[\d\W]", "").n_unique() <= _MOST_WORDS


def _repeated_rows(records: Records, index: int, marks: _Marks) -> pl.Series:
    """Return the `_row` of each of one table's records that repeats others."""
    rows = _marked_rows(records.frame.filter(_table=index), marks)
    has_both = pl.col("is_summary").any() & pl.col("is_lot").any()
    rows = rows.with_columns(is_paired=has_both.over(_HOLDING))
    paired = rows.filter("is_paired")
    wrong = dict(_wrong_summaries(paired, records))
    if not marks.is_sure and len(wrong) == paired.select(_HOLDING).n_unique():
        # One word is no proof, and no holding's figures bear it out.
        return pl.Series(dtype=pl.Int64)
    problems = list(wrong.values())
    if marks.has_both_words:
        problems += _summaries_of_others(rows.filter(~pl.col("is_paired")), records)
    records.diagnostics.record(problems[:_PROBLEMS_SHOWN])

    # The summary has the name and the groups. But some leave the figures to the lots.
    has_figure = pl.coalesce("value", "weight", "exposure").is_not_null()
    keeps_summary = (pl.col("is_summary") & has_figure).any().over(_HOLDING)
    return paired.filter(pl.col("is_lot") == keeps_summary)["_row"]


def _marked_rows(rows: pl.DataFrame, marks: _Marks) -> pl.DataFrame:
    """Return the summaries and lots. A lot with no id is of the summary above it."""
    rows = rows.with_columns(
        is_summary=marks.is_summary.gather(rows["_row"]),
        is_lot=marks.is_lot.gather(rows["_row"]),
    )
    rows = rows.filter(pl.col("is_summary") | pl.col("is_lot"))
    if not marks.has_both_words:
        return rows.filter(pl.col("instrument") != NO_ID)

    def of_summary_above(column: str) -> pl.Expr:
        above = pl.when("is_summary").then(column).forward_fill()
        return pl.coalesce(above, column)

    instrument = pl.when(pl.col("is_lot") & lacks_id())
    return rows.with_columns(
        instrument=instrument.then(of_summary_above("instrument")).otherwise(
            "instrument"
        ),
        portfolio=pl.coalesce("portfolio", of_summary_above("portfolio")),
    )


def _wrong_summaries(
    paired: pl.DataFrame, records: Records
) -> Iterator[tuple[tuple[str, str], Problem]]:
    """Yield each holding whose lots do not sum to its summary, with the problem."""
    has_values = paired["value"].is_not_null().any()
    for column in ("value", "exposure") if has_values else ("weight", "exposure"):
        figure = pl.col(column)
        stated = paired.filter(figure.is_not_null())
        holdings = stated.group_by(_HOLDING, maintain_order=True).agg(
            pl.col("_table", "_row").filter("is_summary").first(),
            summary=figure.filter("is_summary").sum(),
            lots=figure.filter("is_lot"),
        )
        lots = pl.col("lots").list
        difference = (lots.sum() - pl.col("summary")).abs()
        is_exact = difference <= SUMMING_ERROR * pl.col("summary").abs()
        is_stated_twice = pl.col("_row").is_not_null() & (lots.len() > 0)
        for holding in holdings.filter(is_stated_twice, ~is_exact).rows(named=True):
            if not sums_to(np.array(holding["lots"]), holding["summary"]):
                problem = Problem(
                    records.where(holding),
                    f"the summary {column} of {quoted(holding['instrument'])} is "
                    f"{holding['summary']:,.12g}, but its lots sum to "
                    f"{sum(holding['lots']):,.12g}",
                    "Look for lost rows, or keep one kind with the option where.",
                )
                yield (holding["portfolio"], holding["instrument"]), problem


def _summaries_of_others(unpaired: pl.DataFrame, records: Records) -> Iterator[Problem]:
    """Yield a problem for each summary that sums the lots of other ids under it."""
    figure = pl.coalesce("value", "weight", pl.lit(0.0))
    summary_row = pl.when("is_summary").then("_row").forward_fill()
    blocks = unpaired.group_by(summary_row.alias("_block"), maintain_order=True).agg(
        pl.col("_table", "_row", "instrument", "is_summary").first(),
        summary=figure.first(),
        lots=figure.filter("is_lot"),
    )
    has_lots = pl.col("lots").list.len() > 0
    for block in blocks.filter("is_summary", has_lots).rows(named=True):
        if sums_to(np.array(block["lots"]), block["summary"]):
            yield Problem(
                records.where(block),
                f"the summary {quoted(block['instrument'])} is the sum of the details "
                "under it, which have other ids, so both would count",
                "Keep one kind of row with the option where.",
            )


def _tell(table: Table, marks: _Marks, count: int) -> None:
    """Record what was done, for `check` and for the run."""
    header = quoted(marks.header)
    table.reading.facts["lots"] = (
        f"marked in {header}; {count:,} rows that repeat others are left out"
    )
    table.diagnostics.warn(
        f"{table.name} lists holdings both as a summary and as lots, by its column "
        f"{header}. The two agree, and each holding is counted once."
    )
