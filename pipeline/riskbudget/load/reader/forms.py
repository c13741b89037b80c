"""Which form of its input a table has, and the refusal of one that has none."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from riskbudget.errors import InputError, Problem, refusal, refuse_if_any
from riskbudget.errors.wording import listing, quoted, suggestion
from riskbudget.load.reader.column_names import normalised
from riskbudget.load.reader.shape import Shape
from riskbudget.load.reader.table import Table

_ID_COLUMNS = ("instrument", "factor")

_INPUTS_WITH_FREE_COLUMNS = ("positions", "instruments")
"""Any text column of these may be a classification, so any name may be mapped."""

_INPUTS_OF_OPTION = {"log": ("returns", "factor_returns"), "jumps": ("prices",)}

_HEADERS_SHOWN = 15


def position_of(table: Table, column: str) -> int | None:
    """Return what `Table.find` does, but a first column with no header has the ids."""
    position = table.find(column)
    if position is None and column in _ID_COLUMNS and _starts_with_unnamed_ids(table):
        return 0
    return position


def long_form(table: Table, shape: Shape) -> dict[str, int] | None:
    """Return the position of each column of the first form that the table has whole."""
    for form in shape.forms:
        if positions := _positions_of_all(table, form):
            return positions
    return None


def is_long(table: Table, shape: Shape) -> bool:
    """Return whether the table has every column of one of the input's long forms."""
    return long_form(table, shape) is not None


def check_columns(table: Table, shape: Shape) -> None:
    """Refuse a table that does not fit its options, or has no form of its input."""
    refuse_if_any(_check_options(table, shape))
    may_be_wide = shape.key is not None and len(table.headers) > 1
    if not is_long(table, shape) and not may_be_wide:
        raise _lacking_columns(table, shape)


def _starts_with_unnamed_ids(table: Table) -> bool:
    if table.headers[:1] != [""]:
        return False
    # pandas saves its row numbers in just such a column.
    cells = table.columns[0].cells.cast(pl.String)
    row_numbers = np.arange(len(cells)).astype(str)
    return bool(cells.to_list() != row_numbers.tolist())


def _positions_of_all(table: Table, columns: tuple[str, ...]) -> dict[str, int] | None:
    """Return each column's position, or None as soon as one is lacking."""
    positions = {}
    for column in columns:
        position = position_of(table, column)
        if position is None:
            return None
        positions[column] = position
    return positions


def _check_options(table: Table, shape: Shape) -> Iterator[Problem]:
    """Yield what is wrong with the options, for this input and this table."""
    takes_any_column = shape.name in _INPUTS_WITH_FREE_COLUMNS
    for column in table.options.constants:
        is_ours = normalised(column) in map(normalised, shape.columns)
        if not is_ours and not takes_any_column:
            what = f"{shape.name} has no column {quoted(column)} for constants to give"
            yield Problem(table.name, what, suggestion(column, shape.columns))
    for column, header in table.options.headers.items():
        if column not in shape.columns and not takes_any_column:
            what = f"{shape.name} has no column {quoted(column)} to map"
            yield Problem(table.name, what, suggestion(column, shape.columns))
        elif table.find(column) is None:
            what = f"has no column {quoted(header)}"
            yield Problem(table.name, what, suggestion(header, table.headers))
    if table.options.portfolio and shape.name != "positions":
        yield Problem(table.name, "portfolio applies to positions alone", "Remove it.")
    for option, inputs in _INPUTS_OF_OPTION.items():
        if getattr(table.options, option) and shape.name not in inputs:
            what = f"{option} applies to {' and '.join(inputs)} alone"
            yield Problem(table.name, what, "Remove it.")
    if table.options.exclude and not shape.is_history:
        what = "exclude applies to dated series alone"
        yield Problem(table.name, what, "Remove it, or choose rows with where.")
    if table.options.timezone and not shape.is_history and table.find("date") is None:
        what = "has no column of dates for timezone to apply to"
        fix = 'Remove it, or name the column: columns = { date = "its header" }.'
        yield Problem(table.name, what, fix)


def _lacking_columns(table: Table, shape: Shape) -> InputError:
    """Return the refusal, with a column of the nearest form as the example to map."""
    lacking_by_form = [_lacking(table, form) for form in shape.forms]
    example = min(lacking_by_form, key=len)[0]
    found = listing(table.headers, _HEADERS_SHOWN)
    return refusal(
        table.name,
        f"expected the columns {shape.forms_in_words}; found {found}",
        "Rename the columns, or map them: "
        f'{{ path = "…", columns = {{ {example} = "its header" }} }}.',
    )


def _lacking(table: Table, columns: tuple[str, ...]) -> list[str]:
    return [column for column in columns if position_of(table, column) is None]
