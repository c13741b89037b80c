"""Files that list each holding twice: as a summary row, and as its lots.

A column marks them in words:

    Symbol,Value,Level
    AAA,1000,Summary
    AAA,400,Lot
    AAA,600,Lot
"""

from collections.abc import Collection, Iterator

import numpy as np
import polars as pl

from riskbudget.errors import Problem
from riskbudget.errors.diagnostics import DataWarning
from riskbudget.errors.wording import listing, quoted
from riskbudget.load.holding_names import NO_ID, lacks_id
from riskbudget.load.lot_marks import Marks, marks_in
from riskbudget.load.reader.table import Table
from riskbudget.load.records import Records
from riskbudget.load.sums import SUMMING_ERROR, sums_to

_HOLDING = ("portfolio", "instrument")
_PROBLEMS_SHOWN = 5

_CENTS = 1e-5
"""How far, in relative terms, rounded lots may be from their summary."""


def each_holding_once(records: Records) -> Records:
    """Return the records less the lots that a summary row has summed already.

    Lots that do not sum to their summary are logged as a problem.
    """
    for index in range(len(records.tables)):
        records = _without_repeats(records, index)
    return records


def check_unmarked_summaries(records: Records) -> Iterator[DataWarning]:
    """Yield a warning where every holding with lots has one that equals all the rest.

    Nothing marks it as their summary, so it is added to them.
    """
    size = pl.coalesce("value", "weight")
    rows = records.frame.select(*_HOLDING, "_table", size=size)
    lots = rows.filter(pl.len().over(_HOLDING) > 1, pl.col("instrument") != NO_ID)
    largest = pl.col("size").abs().max()
    total = pl.col("size").sum().abs()
    holdings = lots.group_by(*_HOLDING, "_table").agg(
        count=pl.len(), is_doubled=(total - 2 * largest).abs() < _CENTS * largest
    )
    is_telling = pl.col("is_doubled").all() & (pl.col("count") > 2).any()
    doubled = holdings.filter(is_telling.over("portfolio", "_table"))
    for rows in doubled.sort(*_HOLDING, "_table").partition_by("portfolio", "_table"):
        table = records.tables[rows["_table"][0]]
        yield DataWarning.about(
            rows["portfolio"][0],
            f"In {table.name}, one row of {listing(rows['instrument'], 5)} equals the "
            "sum of its others, and all are added up. If that row is a summary of "
            "lots, keep one kind with the option where.",
        )


def _without_repeats(records: Records, index: int) -> Records:
    """Return the records less one table's repeats, by the first marks that show any."""
    table = records.tables[index]
    doubtful = None
    for marks in marks_in(table):
        repeated_rows = _repeated_rows(records, index, marks)
        if repeated_rows is None:
            doubtful = marks
        elif len(repeated_rows):
            _tell(table, marks, len(repeated_rows))
            is_repeated = pl.col("_row").is_in(repeated_rows.implode())
            return records.filter((pl.col("_table") != index) | ~is_repeated)
    if doubtful is not None:
        _warn_of_doubtful_marks(table, doubtful)
    return records


def _repeated_rows(records: Records, index: int, marks: Marks) -> pl.Series | None:
    """Return the `_row` of each of one table's records that repeats others.

    Return None where the marks suggest some, but the figures do not bear that out.
    """
    rows = _marked_rows(records.frame.filter(_table=index), marks)
    has_both = pl.col("is_summary").any() & pl.col("is_lot").any()
    rows = rows.with_columns(is_paired=has_both.over(_HOLDING))
    paired = rows.filter("is_paired")
    wrong = dict(_wrong_summaries(paired, records))
    if not marks.is_sure and not _are_borne_out(paired, wrong.keys()):
        return None if len(paired) else pl.Series(dtype=pl.Int64)
    problems = list(wrong.values())
    if marks.has_both_words:
        problems += _summaries_of_others(rows.filter(~pl.col("is_paired")), records)
    records.diagnostics.record(problems[:_PROBLEMS_SHOWN])

    # The summary has the name and the groups. But some leave the figures to the lots.
    has_figure = pl.coalesce("value", "weight", "exposure").is_not_null()
    keeps_summary = (pl.col("is_summary") & has_figure).any().over(_HOLDING)
    return paired.filter(pl.col("is_lot") == keeps_summary)["_row"]


def _are_borne_out(paired: pl.DataFrame, wrong: Collection[tuple[str, str]]) -> bool:
    """Return whether enough lots sum to their summaries to show what one word means.

    Two equal rows of one holding may be chance.
    """
    lots = paired.filter("is_lot").select(_HOLDING).rows()
    return sum(holding not in wrong for holding in lots) > 1


def _marked_rows(rows: pl.DataFrame, marks: Marks) -> pl.DataFrame:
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


def _tell(table: Table, marks: Marks, count: int) -> None:
    """Record what was done, for `check` and for the run."""
    header = quoted(marks.header)
    table.reading.facts["lots"] = (
        f"marked in {header}; {count:,} rows that repeat others are left out"
    )
    table.diagnostics.warn(
        f"{table.name} lists holdings both as a summary and as lots, by its column "
        f"{header}. The two agree, and each holding is counted once."
    )


def _warn_of_doubtful_marks(table: Table, marks: Marks) -> None:
    table.diagnostics.warn(
        f"In {table.name}, the column {quoted(marks.header)} has a word for a summary "
        "or a lot, but the figures do not show that some rows repeat others, so all "
        "are added up. If some do, keep one kind with the option where."
    )
