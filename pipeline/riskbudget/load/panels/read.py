"""An input that is a rectangle of figures (a matrix, exposures, a history), from its long or its wide form."""

import re
from collections.abc import Set
from dataclasses import dataclass
from itertools import compress

import numpy as np
import polars as pl

from riskbudget.domain.arrays import Indices, Mask, Matrix
from riskbudget.errors import refusal
from riskbudget.errors.diagnostics import Diagnostics
from riskbudget.errors.wording import listing, quoted
from riskbudget.files import limits
from riskbudget.load.input_files import is_long, position_of
from riskbudget.load.reader.header import PERCENT_MARK, Shape
from riskbudget.load.reader.table import Table
from riskbudget.load.records import CORRECT_NUMBER, Records


@dataclass(frozen=True)
class Panel:
    """`values` is rows × columns, NaN where there is no figure. `stated` marks the cells that the files mention."""

    rows: list[str]
    columns: list[str]
    values: Matrix
    stated: Mask


@dataclass(frozen=True)
class Needs:
    """Which cells must be readable: those in these rows and columns (None: all). If `complete`, none may be empty."""

    rows: Set[str] | None = None
    columns: Set[str] | None = None
    complete: bool = False

    def marks(self, rows: list[str], columns: list[str]) -> tuple[Mask, Mask]:
        return _marked(rows, self.rows), _marked(columns, self.columns)

    def faulty(self, values: Matrix) -> Mask:
        return ~np.isfinite(values) if self.complete else np.isinf(values)


def _marked(labels: list[str], wanted: Set[str] | None) -> Mask:
    return np.array(
        [wanted is None or label in wanted for label in labels], dtype=np.bool_
    )


def key_position(table: Table, shape: Shape) -> int:
    """The column that labels the rows."""
    name = shape.forms[0][0] if is_long(table, shape) else shape.key or ""
    position = position_of(table, name)
    if position is None:
        position = int(shape.key != "date" and table.find("date") == 0)
        table.reading.columns[name] = table.headers[position]
    return position


def read_panel(
    tables: list[Table],
    shape: Shape,
    needs: Needs,
    labels: list[pl.Series] | None = None,
) -> Panel:
    """Joins the tables, with rows and columns in order of name. `labels` stands in for each table's row labels."""
    diagnostics, parts = Diagnostics(), []
    for index, table in enumerate(tables):
        with diagnostics.collecting():
            key = key_position(table, shape)
            rows = table.text(key) if labels is None else labels[index]
            table.refuse(
                rows.is_null().to_numpy(),
                key,
                "an id",
                "Fill the cell, or remove the row.",
            )
            parts.append(
                (_long if is_long(table, shape) else _wide)(table, shape, rows, needs)
            )
    diagnostics.stop_if_refused()
    return _joined(parts, tables, needs)


def _coded(labels: pl.Series) -> tuple[list[str], Indices]:
    distinct = labels.unique().sort()
    return distinct.to_list(), labels.cast(
        pl.Enum(distinct)
    ).to_physical().to_numpy().astype(np.intp)


def _long(table: Table, shape: Shape, labels: pl.Series, needs: Needs) -> Panel:
    _, column, figure = next(
        form
        for form in shape.forms
        if all(position_of(table, name) is not None for name in form)
    )
    records = Records.of([table], [column], [figure])
    records.require_text(column)
    records.diagnostics.stop_if_refused()
    (rows, down), (columns, across) = _coded(labels), _coded(records.frame[column])
    limits.enforce(table.name, len(rows) * len(columns), limits.CELLS, "cells")
    figures, (rows_needed, columns_needed) = (
        records.frame[figure].to_numpy(),
        needs.marks(rows, columns),
    )
    needed = rows_needed[down] & columns_needed[across]
    table.refuse(
        needed & needs.faulty(figures),
        table.find(figure) or 0,
        "a number",
        CORRECT_NUMBER,
    )
    values, stated = (
        np.full((len(rows), len(columns)), np.nan),
        np.zeros((len(rows), len(columns)), dtype=np.bool_),
    )
    values[down, across], stated[down, across] = figures, True
    if np.count_nonzero(stated) < len(figures):
        twice = pl.Series(down * len(columns) + across).is_duplicated().to_numpy()
        values[down[twice], across[twice]] = np.nan
        records.with_columns(label=labels).filter(pl.Series(needed)).require_unique(
            "label", column
        )
        records.diagnostics.stop_if_refused()
    return Panel(rows, columns, values, stated)


def _wide(table: Table, shape: Shape, labels: pl.Series, needs: Needs) -> Panel:
    keys = (key_position(table, shape), table.find("date"))
    positions = [
        at for at, header in enumerate(table.headers) if header and at not in keys
    ]
    if len(
        again := [
            table.headers[at]
            for at in positions
            if re.fullmatch(r"(?i)date[ ._]?\d+", table.headers[at])
        ]
    ):
        raise refusal(
            table.name,
            f"has more columns of dates: {listing(again)}",
            "Give one column of dates, or the long form.",
        )
    if not positions:
        raise refusal(
            table.name,
            "has no column of figures",
            "Give a column for each id, with the id as its header.",
        )
    # An id can end in a percent sign of its own, as bonds do.
    own = set(needs.columns or ()) | set(labels if shape.key != "date" else ())
    marked = [
        table.marked_percent(at) and table.headers[at] not in own for at in positions
    ]
    columns = [
        PERCENT_MARK.sub("", table.headers[at]) if mark else table.headers[at]
        for at, mark in zip(positions, marked, strict=True)
    ]
    values = table.numbers(
        positions, [mark or bool(table.options.percent) for mark in marked]
    )
    wordy = (
        np.isinf(values).any(axis=0)
        & ~np.isfinite(values).any(axis=0)
        & ~_marked(columns, own)
    )
    if shape.key != "date" and wordy.any():
        table.diagnostics.warn(
            f"{table.name}: left out the text column {listing(compress(columns, wordy))}."
        )
        positions, columns, values = (
            list(compress(positions, ~wordy)),
            list(compress(columns, ~wordy)),
            values[:, ~wordy],
        )
    table.reading.facts["wide form"] = (
        f"{len(columns):,} columns of figures: {listing(columns, 6)}"
    )
    rows = labels.to_list()
    rows_needed, columns_needed = needs.marks(rows, columns)
    records = Records.of([table], []).with_columns(label=labels)
    long_form = f"If this is the long form, name its columns {', '.join(shape.forms[0])}, or map them with columns."
    records.filter(pl.Series(rows_needed)).require_unique(
        "label", fix=f"Keep one of the rows. {long_form}"
    )
    faulty = needs.faulty(values) & rows_needed[:, None] & columns_needed
    for at in np.flatnonzero(faulty.any(axis=0))[:10]:
        with records.diagnostics.collecting():
            table.refuse(faulty[:, at], positions[at], "a number", CORRECT_NUMBER)
    twice = pl.Series(columns).is_duplicated().to_numpy()
    if repeated := sorted(
        {columns[at] for at in np.flatnonzero(twice & columns_needed)}
    ):
        records.diagnostics.refuse(
            table.name,
            f"has duplicate columns for {listing(repeated)}",
            "Keep one of each.",
        )
    records.diagnostics.stop_if_refused()
    values[:, twice], values[labels.is_duplicated().to_numpy()] = np.nan, np.nan
    return Panel(rows, columns, values, np.ones(values.shape, dtype=np.bool_))


def _joined(parts: list[Panel], tables: list[Table], needs: Needs) -> Panel:
    rows = sorted({row for part in parts for row in part.rows})
    columns = sorted({column for part in parts for column in part.columns})
    if len(parts) == 1 and (parts[0].rows, parts[0].columns) == (rows, columns):
        parts[0].values[np.isinf(parts[0].values)] = np.nan
        return parts[0]
    values, stated = (
        np.full((len(rows), len(columns)), np.nan),
        np.zeros((len(rows), len(columns)), dtype=np.bool_),
    )
    row_of, column_of = (
        {label: at for at, label in enumerate(labels)} for labels in (rows, columns)
    )
    for part, table in zip(parts, tables, strict=True):
        cells = np.ix_(
            [row_of[row] for row in part.rows],
            [column_of[column] for column in part.columns],
        )
        earlier, given = values[cells], np.isfinite(part.values)
        clash = given & ~np.isnan(earlier)
        if len(
            clashes := np.argwhere(
                clash & np.outer(*needs.marks(part.rows, part.columns))
            )
        ):
            what = (
                f"{quoted(part.rows[clashes[0, 0]])}, "
                f"{quoted(part.columns[clashes[0, 1]])} is a duplicate of another file's"
            )
            raise refusal(table.name, what, "Give each figure in one file only.")
        values[cells] = np.where(given, part.values, earlier)
        stated[cells] |= part.stated
    return Panel(rows, columns, values, stated)
