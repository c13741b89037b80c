"""A panel from a table with a row for each figure.

For example:

    date,instrument,price
    2026-09-30,A,99
    2026-09-30,B,54
"""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from riskbudget.domain.arrays import Indices, Vector
from riskbudget.domain.lookup import places_in
from riskbudget.files import limits
from riskbudget.load.panels.panel import Needs, Panel
from riskbudget.load.panels.repeats import merged
from riskbudget.load.reader.numbers import UNREADABLE
from riskbudget.load.reader.table import Table
from riskbudget.load.records import CORRECT_NUMBER, Records


@dataclass(frozen=True)
class _Axis:
    """A panel's rows or columns: `labels` in order, and each record's index in them."""

    labels: list[str]
    indices: Indices

    @classmethod
    def of(cls, cells: pl.Series) -> "_Axis":
        """Return the axis of a column that has a label for each record."""
        labels = cells.unique().sort().to_list()
        return cls(labels, places_in(labels, cells))


def read_long(
    table: Table,
    form: dict[str, int],
    labels: pl.Series,
    needs: Needs,
    is_history: bool,
) -> Panel:
    """Return the table's panel. `labels` has each record's row in it.

    `form` has the names and positions of the columns of row labels, of ids and of
    figures. A needed figure that is faulty, or is given twice, is refused; but a
    history may give the same figure twice.
    """
    _, id_column, figure_column = form.keys()
    records = Records.of([table], text=[id_column], numbers=[figure_column])
    records.require_text(id_column)
    records.diagnostics.stop_if_refused()
    rows = _Axis.of(labels)
    columns = _Axis.of(records.frame[id_column])
    cell_count = len(rows.labels) * len(columns.labels)
    limits.enforce(table.name, cell_count, limits.CELLS, "cells")
    figures = records.frame[figure_column].to_numpy()
    in_needed_row = needs.needed_rows(rows.labels)[rows.indices]
    in_needed_column = needs.needed_columns(columns.labels)[columns.indices]
    is_needed = in_needed_row & in_needed_column
    is_faulty = is_needed & needs.faulty(figures)
    table.refuse(is_faulty, form[figure_column], "a number", CORRECT_NUMBER)
    panel = _spread(figures, rows, columns)
    has_repeats = np.count_nonzero(panel.stated) < len(figures)
    if not has_repeats:
        return panel
    cell_numbers = pl.Series(rows.indices * len(columns.labels) + columns.indices)
    is_repeated = cell_numbers.is_duplicated().to_numpy()
    groups = (
        cell_numbers.filter(is_repeated).rank("dense").to_numpy().astype(np.intp) - 1
    )
    one_each = merged(figures[is_repeated], groups)
    is_in_conflict = is_repeated.copy()
    if is_history:
        is_in_conflict[is_repeated] = one_each.differ[groups]
    conflicts = records.with_columns(label=labels)
    conflicts = conflicts.filter(pl.Series(is_needed & is_in_conflict))
    conflicts.require_unique("label", id_column)
    conflicts.diagnostics.stop_if_refused()

    settled = figures.copy()
    settled[is_repeated] = one_each.values[groups]
    settled[is_in_conflict] = UNREADABLE
    repeats = np.flatnonzero(is_needed & ~cell_numbers.is_first_distinct().to_numpy())
    places = [f"{table.name}, {table.lines_in_words(repeats)}"] if len(repeats) else []
    return replace(_spread(settled, rows, columns), repeats=tuple(places))


def _spread(figures: Vector, rows: _Axis, columns: _Axis) -> Panel:
    """Return each figure in its cell. One that is unreadable is NaN."""
    shape = (len(rows.labels), len(columns.labels))
    values = np.full(shape, np.nan)
    values[rows.indices, columns.indices] = figures
    faulty = np.isinf(values)
    stated = np.zeros(shape, dtype=np.bool_)
    stated[rows.indices, columns.indices] = True
    values[faulty] = np.nan
    return Panel(rows.labels, columns.labels, values, stated, faulty)
