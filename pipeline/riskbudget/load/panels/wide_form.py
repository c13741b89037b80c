"""A panel from a table with a column for each id.

For example:

    date,A,B
    2026-09-30,99,54
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np
import polars as pl

from riskbudget.domain.arrays import Mask, Matrix
from riskbudget.domain.lookup import places_in
from riskbudget.errors import Problem, refusal, refuse_if_any
from riskbudget.errors.wording import listing
from riskbudget.load.panels.panel import Needs, Panel
from riskbudget.load.panels.repeats import merged
from riskbudget.load.reader.column_names import without_percent_mark
from riskbudget.load.reader.number_columns import read_numbers
from riskbudget.load.reader.shape import Shape
from riskbudget.load.reader.table import Table
from riskbudget.load.records import CORRECT_NUMBER, Records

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
    A history may repeat a date, though, if it repeats the figures.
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
    problems = _check_columns(
        table, columns, needs.needed_rows(labels.to_list()), needs
    )
    if shape.is_history and labels.is_duplicated().any():
        return _with_dates_merged(table, shape, columns, labels, needs, list(problems))
    rows = labels.to_list()
    repeated = _repeated_rows(table, shape, labels, needs.needed_rows(rows))
    refuse_if_any([*repeated, *problems])
    is_repeated = labels.is_duplicated().to_numpy()[:, None]
    return _panel(rows, columns, columns.values, is_repeated)


def _panel(
    rows: list[str], columns: _FigureColumns, values: Matrix, is_in_conflict: Mask
) -> Panel:
    """Return the panel. What is still faulty is not needed, and becomes unknown."""
    faulty = np.isinf(values) | is_in_conflict
    faulty[:, columns.is_repeated()] = True
    values[faulty] = np.nan
    stated = np.ones(values.shape, dtype=np.bool_)
    return Panel(rows, columns.ids, values, stated, faulty)


def _with_dates_merged(
    table: Table,
    shape: Shape,
    columns: _FigureColumns,
    labels: pl.Series,
    needs: Needs,
    problems: list[Problem],
) -> Panel:
    """Return the panel with one row for each date. Needed figures must not differ."""
    dates = labels.unique().sort().to_list()
    groups = places_in(dates, labels)
    one_each = merged(columns.values, groups)
    needed_rows = needs.needed_rows(dates)[groups]
    judged = needs.needed_columns(columns.ids)
    if not judged.any():
        # A long form under other headers looks like this, and should be told so.
        judged = ~judged
    is_in_conflict = one_each.differ[groups][:, judged].any(axis=1) & needed_rows
    refuse_if_any([*_repeated_rows(table, shape, labels, is_in_conflict), *problems])
    repeats = np.flatnonzero(~labels.is_first_distinct().to_numpy() & needed_rows)
    places = [f"{table.name}, {table.lines_in_words(repeats)}"] if len(repeats) else []
    panel = _panel(dates, columns, one_each.values, one_each.differ)
    return replace(panel, repeats=tuple(places))


def _figure_positions(table: Table, key: int) -> list[int]:
    """Return the position of every column with a header, but the key and the date."""
    not_figures = (key, table.find("date"))
    positions = [
        position
        for position, header in enumerate(table.headers)
        if header and position not in not_figures
    ]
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
