"""Files that list each holding twice: as a summary row, and as its lots.

A column marks them in words:

    Symbol,Value,Level
    AAA,1000,Summary
    AAA,400,Lot
    AAA,600,Lot
"""

import string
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

_SUMMARY = (
    r"(?i)^(?:(?:position|holding|security|lot)[\s_-]*)?"
    r"(?:summary|summarized|(?:sub[ -]?)?total|aggregated?|consolidated|summe|gesamt)"
    r"(?:[\s_-]*(?:row|line|level|position))?$"
)
_SUMMARY_BESIDE_LOTS = r"(?i)^(?:position|holding|security|parent|bestand)$"
"""These mean a summary only in a column that has a word for a lot too."""

_LOT = (
    r"(?i)^(?:(?:tax|open|position|lot)[\s_-]*)?"
    r"(?:lots?|d[eé]tails?|detailed|child|(?:einzel)?posten)"
    r"(?:[\s_-]*(?:row|line|level|#? ?\d+))?$"
)

_READ_COLUMNS = ("portfolio", "instrument", "date", "value", "weight", "exposure")
_HOLDING = ("portfolio", "instrument")
_PROBLEMS_SHOWN = 5

_ROWS_SAMPLED = 200
_MOST_WORDS = 12
"""A column with more different words than this in those first rows holds no marks."""


@dataclass(frozen=True)
class _Marks:
    """Which of a table's rows the column `header` marks as a summary, and as a lot.

    Unless it `has_both_words`, the empty cells stand for the word that it lacks.
    """

    header: str
    is_summary: pl.Series
    is_lot: pl.Series
    has_both_words: bool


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
    for position in table.positions_matching(f"{_SUMMARY}|{_LOT}"):
        header = table.headers[position]
        if position in read or not _may_have_marks(table, position):
            continue
        cells = table.text(position)
        is_lot = cells.str.contains(_LOT).fill_null(False)
        is_summary = cells.str.contains(_SUMMARY).fill_null(False)
        if is_lot.any():
            is_summary |= cells.str.contains(_SUMMARY_BESIDE_LOTS).fill_null(False)
        if is_lot.any() and is_summary.any():
            yield _Marks(header, is_summary, is_lot, has_both_words=True)
        elif is_lot.any():
            yield _Marks(header, cells.is_null(), is_lot, has_both_words=False)
        elif is_summary.any():
            yield _Marks(header, is_summary, cells.is_null(), has_both_words=False)


def _may_have_marks(table: Table, position: int) -> bool:
    """Return whether a column has few words, and one is for a summary or a lot."""
    if not table.columns.is_text(position):
        return False
    first_cells = table.columns.stacked([position], table.rows[:_ROWS_SAMPLED]).cells
    if first_cells.str.strip_chars_end(string.digits).n_unique() > _MOST_WORDS:
        return False
    return table.cells(position).str.contains(f"{_SUMMARY}|{_LOT}").any()


def _repeated_rows(records: Records, index: int, marks: _Marks) -> pl.Series:
    """Return the `_row` of each of one table's records that repeats others."""
    rows = _marked_rows(records.frame.filter(_table=index), marks)
    has_both = pl.col("is_summary").any() & pl.col("is_lot").any()
    rows = rows.with_columns(is_paired=has_both.over(_HOLDING))
    paired = rows.filter("is_paired")
    problems = list(_wrong_summaries(paired, records))
    if marks.has_both_words:
        problems += _summaries_of_others(rows.filter(~pl.col("is_paired")), records)
        records.diagnostics.record(problems[:_PROBLEMS_SHOWN])
    elif problems:
        # One word is no proof, and the figures do not bear it out.
        return pl.Series(dtype=pl.Int64)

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


def _wrong_summaries(paired: pl.DataFrame, records: Records) -> Iterator[Problem]:
    """Yield a problem for each holding whose lots do not sum to its summary."""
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
                yield Problem(
                    records.where(holding),
                    f"the summary {column} of {quoted(holding['instrument'])} is "
                    f"{holding['summary']:,.12g}, but its lots sum to "
                    f"{sum(holding['lots']):,.12g}",
                    "Look for lost rows, or keep one kind with the option where.",
                )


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
