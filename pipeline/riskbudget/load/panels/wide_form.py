"""A panel from a table with a column for each id.

For example:

    date,A,B
    2026-09-30,99,54
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import compress

import numpy as np
import polars as pl

from riskbudget.domain.arrays import Mask, Matrix
from riskbudget.errors import Problem, refusal, refuse_if_any
from riskbudget.errors.wording import listing
from riskbudget.load.panels.panel import Needs, Panel
from riskbudget.load.reader.column_names import without_percent_mark
from riskbudget.load.reader.number_columns import read_numbers
from riskbudget.load.reader.shape import Shape
from riskbudget.load.reader.table import Table
from riskbudget.load.records import CORRECT_NUMBER, Records

_FURTHER_DATE_HEADER = re.compile(r"(?i)date[ ._]?\d+")
"""Such as "Date.1", which is what pandas makes of a second "Date"."""

_IDS_SHOWN = 6
_FAULTY_COLUMNS_NAMED = 10


@dataclass(frozen=True)
class _FigureColumns:
    """Columns of a table: their `positions`, `ids` and `values` (rows × columns)."""

    positions: list[int]
    ids: list[str]
    values: Matrix

    def only(self, is_kept: Mask) -> "_FigureColumns":
        """Return the marked columns."""
        return _FigureColumns(
            positions=list(compress(self.positions, is_kept)),
            ids=list(compress(self.ids, is_kept)),
            values=self.values[:, is_kept],
        )

    def is_repeated(self) -> Mask:
        """Return which columns share their id with another."""
        return pl.Series(self.ids).is_duplicated().to_numpy()


def read_wide(
    table: Table, shape: Shape, key: int, labels: pl.Series, needs: Needs
) -> Panel:
    """Return the table's panel, whose rows are the `labels` of the column at `key`.

    A needed cell that is faulty is refused, as is a needed row or column given twice.
    """
    known_ids = set(needs.columns or ())
    if not shape.is_history:
        known_ids.update(labels)
    columns = _read_columns(table, _figure_positions(table, key), known_ids)
    if not shape.is_history:
        columns = _without_text_columns(table, columns, known_ids)
    shown = listing(columns.ids, _IDS_SHOWN)
    fact = f"{len(columns.ids):,} columns of figures: {shown}"
    table.reading.facts["wide form"] = fact
    rows = labels.to_list()
    needed_rows = needs.needed_rows(rows)
    problems = _repeated_rows(table, shape, labels, needed_rows)
    problems += _check_columns(table, columns, needed_rows, needs)
    refuse_if_any(problems)
    # What is still faulty or repeated is not needed, and becomes unknown.
    values = columns.values
    faulty = np.isinf(values)
    faulty[:, columns.is_repeated()] = True
    faulty[labels.is_duplicated().to_numpy()] = True
    values[faulty] = np.nan
    stated = np.ones(values.shape, dtype=np.bool_)
    return Panel(rows, columns.ids, values, stated, faulty)


def _figure_positions(table: Table, key: int) -> list[int]:
    """Return the position of every column with a header, but the key and the date."""
    not_figures = (key, table.find("date"))
    positions = [
        position
        for position, header in enumerate(table.headers)
        if header and position not in not_figures
    ]
    headers = [table.headers[position] for position in positions]
    more_dates = [text for text in headers if _FURTHER_DATE_HEADER.fullmatch(text)]
    if more_dates:
        what = f"has more columns of dates: {listing(more_dates)}"
        raise refusal(table.name, what, "Give one column of dates, or the long form.")
    if not positions:
        fix = "Give a column for each id, with the id as its header."
        raise refusal(table.name, "has no column of figures", fix)
    return positions


def _read_columns(
    table: Table, positions: list[int], known_ids: set[str]
) -> _FigureColumns:
    """Return the columns as fractions. The header "A (%)" is the id A, in percent."""
    ids = []
    in_percent = []
    for position in positions:
        header = table.headers[position]
        # An id can end in a percent sign of its own, as bonds do.
        is_marked = table.marked_percent(position) and header not in known_ids
        ids.append(without_percent_mark(header) if is_marked else header)
        in_percent.append(is_marked or bool(table.options.percent))
    return _FigureColumns(positions, ids, read_numbers(table, positions, in_percent))


def _without_text_columns(
    table: Table, columns: _FigureColumns, known_ids: set[str]
) -> _FigureColumns:
    """Return the columns less any like "Name", with text and no number, and warn."""
    has_text = np.isinf(columns.values).any(axis=0)
    has_number = np.isfinite(columns.values).any(axis=0)
    is_known = np.array([name in known_ids for name in columns.ids], dtype=np.bool_)
    is_text = has_text & ~has_number & ~is_known
    if not is_text.any():
        return columns
    left_out = listing(compress(columns.ids, is_text))
    table.diagnostics.warn(f"{table.name}: left out the text column {left_out}.")
    return columns.only(~is_text)


def _repeated_rows(
    table: Table, shape: Shape, labels: pl.Series, needed_rows: Mask
) -> list[Problem]:
    """Return problems for needed rows that repeat a label, as a long form's would."""
    long_columns = ", ".join(shape.forms[0])
    fix = (
        "Keep one of the rows. If this is the long form, name its columns "
        f"{long_columns}, or map them with columns."
    )
    records = Records.of([table], text=[]).with_columns(label=labels)
    needed = records.filter(pl.Series(needed_rows))
    needed.require_unique("label", fix=fix)
    return needed.diagnostics.problems


def _check_columns(
    table: Table, columns: _FigureColumns, needed_rows: Mask, needs: Needs
) -> Iterator[Problem]:
    """Yield problems for needed cells that are faulty, and needed ids given twice."""
    needed_columns = needs.needed_columns(columns.ids)
    is_faulty = needs.faulty(columns.values) & needed_rows[:, None] & needed_columns
    faulty_columns = np.flatnonzero(is_faulty.any(axis=0))
    for index in faulty_columns[:_FAULTY_COLUMNS_NAMED]:
        faulty_rows = is_faulty[:, index]
        position = columns.positions[index]
        yield from table.problems(faulty_rows, position, "a number", CORRECT_NUMBER)
    repeated = set(compress(columns.ids, columns.is_repeated() & needed_columns))
    if repeated:
        what = f"has duplicate columns for {listing(sorted(repeated))}"
        yield Problem(table.name, what, "Keep one of each.")
