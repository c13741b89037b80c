"""An input's tables to one panel, whichever form each of them has."""

import numpy as np
import polars as pl

from riskbudget.domain.arrays import Mask
from riskbudget.errors import refusal
from riskbudget.errors.diagnostics import Diagnostics
from riskbudget.errors.wording import listing, quoted
from riskbudget.load.panels.long_form import read_long
from riskbudget.load.panels.panel import Needs, Panel
from riskbudget.load.panels.repeats import differ
from riskbudget.load.panels.wide_form import read_wide
from riskbudget.load.reader.fields import are_fields
from riskbudget.load.reader.forms import is_long, long_form, position_of
from riskbudget.load.reader.shape import Shape
from riskbudget.load.reader.table import Table
from riskbudget.load.records import FILL_CELL

_PLACES_NAMED = 5


def read_panel(
    tables: list[Table],
    shape: Shape,
    needs: Needs,
    labels: list[pl.Series] | None = None,
) -> Panel:
    """Return the tables' figures, with rows and columns in order of name.

    `labels` stands in for each table's row labels. One refusal names the faults in the
    needed cells of every table; a faulty cell that is not needed is NaN.
    """
    failures = Diagnostics()
    parts = []
    for index, table in enumerate(tables):
        own_labels = None if labels is None else labels[index]
        with failures.collecting():
            parts.append(_read_part(table, shape, needs, own_labels))
    failures.stop_if_refused()
    panel = _joined(parts, tables, needs, shape.is_history)
    if shape.is_history:
        _refuse_fields_as_ids(panel, tables, needs)
        _warn_of_repeats(panel, tables)
    return panel


def key_position(table: Table, shape: Shape) -> int:
    """Return the position of the column that labels the rows, and record its header.

    Where no header has its name, it is the first column; but ids come after a date.
    """
    name = shape.forms[0][0] if is_long(table, shape) else shape.key or ""
    position = position_of(table, name)
    if position is not None:
        return position
    follows_date = not shape.is_history and table.find("date") == 0
    position = 1 if follows_date else 0
    table.reading.columns[name] = table.headers[position]
    return position


def _read_part(
    table: Table, shape: Shape, needs: Needs, labels: pl.Series | None
) -> Panel:
    """Return the panel of one table. A row with no label is refused."""
    key = key_position(table, shape)
    if labels is None:
        labels = table.text(key)
    table.refuse(labels.is_null().to_numpy(), key, "an id", FILL_CELL)
    if form := long_form(table, shape):
        return read_long(table, form, labels, needs, shape.is_history)
    return read_wide(table, shape, key, labels, needs)


def _joined(
    parts: list[Panel], tables: list[Table], needs: Needs, is_history: bool
) -> Panel:
    """Return the tables' panels as one. A needed figure that two give is refused.

    The files of a history may overlap, where they agree.
    """
    repeats = [place for part in parts for place in part.repeats]
    rows = sorted({row for part in parts for row in part.rows})
    columns = sorted({column for part in parts for column in part.columns})
    if len(parts) == 1 and parts[0].rows == rows and parts[0].columns == columns:
        return parts[0]
    if len(parts) == 1 and _has_shape(parts[0], rows, columns):
        return _in_order(parts[0])
    values = np.full((len(rows), len(columns)), np.nan)
    stated = np.zeros(values.shape, dtype=np.bool_)
    faulty = np.zeros_like(stated)
    index_of_row = {row: index for index, row in enumerate(rows)}
    index_of_column = {column: index for index, column in enumerate(columns)}
    for part, table in zip(parts, tables, strict=True):
        row_indices = [index_of_row[row] for row in part.rows]
        column_indices = [index_of_column[column] for column in part.columns]
        cells = np.ix_(row_indices, column_indices)
        earlier = values[cells]
        is_given = np.isfinite(part.values)
        is_duplicate = is_given & ~np.isnan(earlier)
        is_needed = np.outer(
            needs.needed_rows(part.rows), needs.needed_columns(part.columns)
        )
        if is_history and is_duplicate.any():
            if (is_duplicate & is_needed).any():
                repeats.append(f"{table.name}, where it overlaps another file")
            is_duplicate &= differ(part.values, earlier)
        _refuse_duplicates(table, part, is_duplicate & is_needed)
        values[cells] = np.where(is_given, part.values, earlier)
        stated[cells] |= part.stated
        faulty[cells] |= part.faulty | is_duplicate
    return Panel(rows, columns, values, stated, faulty, tuple(repeats))


def _has_shape(part: Panel, rows: list[str], columns: list[str]) -> bool:
    return part.values.shape == (len(rows), len(columns))


def _in_order(part: Panel) -> Panel:
    """Return the panel with its rows and columns, all distinct, in order of name."""
    rows = sorted(range(len(part.rows)), key=part.rows.__getitem__)
    columns = sorted(range(len(part.columns)), key=part.columns.__getitem__)
    cells = np.ix_(rows, columns)
    return Panel(
        rows=sorted(part.rows),
        columns=sorted(part.columns),
        values=part.values[cells],
        stated=part.stated[cells],
        faulty=part.faulty[cells],
        repeats=part.repeats,
    )


def _warn_of_repeats(panel: Panel, tables: list[Table]) -> None:
    """Give one warning for all the dates given again with the same figures."""
    if not panel.repeats:
        return
    places = "; ".join(panel.repeats[:_PLACES_NAMED])
    if len(panel.repeats) > _PLACES_NAMED:
        places += f"; and {len(panel.repeats) - _PLACES_NAMED:,} more"
    tables[0].diagnostics.warn(
        f"{places}: a date is given again with no different figure, and is read once."
    )


def _refuse_fields_as_ids(panel: Panel, tables: list[Table], needs: Needs) -> None:
    """Refuse columns such as Open and Close, where nothing says whose they are."""
    has_no_needed_id = needs.columns and needs.columns.isdisjoint(panel.columns)
    if has_no_needed_id and are_fields(panel.columns):
        raise refusal(
            tables[0].name,
            f"has the fields {listing(panel.columns)}, but names no instrument",
            'Set instrument = "its id" for the file, or "{file}" for its name.',
        )


def _refuse_duplicates(table: Table, part: Panel, is_duplicate: Mask) -> None:
    """Refuse the first marked cell of a panel, which an earlier table gave too."""
    duplicates = np.argwhere(is_duplicate)
    if len(duplicates):
        row, column = duplicates[0]
        cell = f"{quoted(part.rows[row])}, {quoted(part.columns[column])}"
        what = f"{cell} is a duplicate of another file's"
        raise refusal(table.name, what, "Give each figure in one file only.")
