"""A table's columns as numbers: missing cells marked, and percent applied once."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from riskbudget.config.file_options import FileOptions
from riskbudget.domain.arrays import Mask, Matrix, Vector
from riskbudget.errors import refusal
from riskbudget.errors.wording import listing, quoted
from riskbudget.load.reader.decimal_mark import (
    has_currency_with_point,
    mark_shown_by_figures,
)
from riskbudget.load.reader.numbers import UNREADABLE, DecimalMark, Figures
from riskbudget.load.reader.table import Table

_LARGEST_NUMBER = 1e18
"""A number past this size counts as unreadable."""

_MARKERS_FOR_NO_RETURN = (-99.99, -99.9, -99, -999, -9999, -0.9999, -0.999, -9.99)
"""What data libraries write for a missing return, as written and out of percent."""


@dataclass(frozen=True)
class _Parsed:
    """The numbers in columns of text, before any is scaled. All are columns × rows.

    A cell that a workbook shows as 60% already holds 0.6, and so `is_fraction`.
    """

    values: Matrix
    has_percent_sign: Mask
    is_fraction: Mask


def read_column(table: Table, position: int, in_percent: bool) -> Vector:
    """Return one column's numbers, as `read_numbers` gives them."""
    return read_numbers(table, [position], [in_percent])[:, 0]


def read_numbers(
    table: Table, positions: Sequence[int], in_percent: Sequence[bool]
) -> Matrix:
    """Return rows × positions, with NaN for a missing cell, UNREADABLE for a bad one.

    A figure is divided by 100 if its column is `in_percent` or its cell has a percent
    sign, and only once if both. The table's reading records the columns concerned.
    With the option `log`, the figures are then made simple returns.
    """
    values = np.empty((len(positions), len(table)))
    is_percent = np.zeros(values.shape, dtype=np.bool_)
    is_percent[np.array(in_percent, dtype=np.bool_)] = True
    is_text = np.array([table.columns.is_text(each) for each in positions], np.bool_)
    text_indices = np.flatnonzero(is_text).tolist()
    if numeric := list(compress(positions, ~is_text)):
        numbers = table.columns.stacked(numeric, table.rows).cells.to_numpy()
        values[~is_text] = numbers.reshape(len(numeric), len(table))
    if text_indices and len(table):
        parsed = _parse(table, [positions[index] for index in text_indices])
        values[text_indices] = parsed.values
        is_percent[text_indices] |= parsed.has_percent_sign
        is_percent[text_indices] &= ~parsed.is_fraction
    if markers := _numbers_that_mean_missing(table.options):
        values[np.isin(values, markers)] = np.nan
    values[is_percent] /= 100
    if table.options.log:
        values = _simple_returns(values)
        table.reading.facts["returns"] = "logarithmic, made simple as exp(r) - 1"
    values[np.abs(values) > _LARGEST_NUMBER] = UNREADABLE
    for index in np.flatnonzero(is_percent.any(axis=1)).tolist():
        table.reading.in_percent.add(table.headers[positions[index]])
    return values.T


def _simple_returns(logarithmic: Matrix) -> Matrix:
    """Return eʳ − 1. A marker such as −99.99 stays as it is, to be refused as one."""
    is_marker = np.isin(logarithmic.round(9), _MARKERS_FOR_NO_RETURN)
    with np.errstate(over="ignore"):
        return np.where(
            is_marker | np.isinf(logarithmic), logarithmic, np.expm1(logarithmic)
        )


def _numbers_that_mean_missing(options: FileOptions) -> list[float]:
    """Return those markers in the option `missing` that are numbers, such as -99.99."""
    numbers = []
    for marker in options.missing:
        digits = str(marker).removeprefix("-").replace(".", "", 1)
        if digits.isdecimal():
            numbers.append(float(marker))
    return numbers


def _parse(table: Table, positions: list[int]) -> _Parsed:
    """Return the numbers in columns of text, which all share one decimal mark."""
    stacked = table.columns.stacked(positions, table.rows)
    cells = stacked.cells
    stored = stacked.stored_numbers
    if stored is None:
        stored = np.full(len(cells), np.nan)
    is_stored = ~np.isnan(stored)
    # A workbook's real numbers are taken as it stores them, and not from their text.
    written = cells.clone().scatter(np.flatnonzero(is_stored), None)
    figures = Figures.of(written, [str(marker) for marker in table.options.missing])
    if len(positions) == 1 and len(figures.currencies) > 1:
        raise refusal(
            table.where_column(positions[0]),
            f"mixes the currencies {listing(figures.currencies)}",
            "Give every figure in one.",
        )
    mark = _decimal_mark(table, positions, figures)
    if mark:
        table.reading.facts["decimal mark"] = quoted(mark)
    values = np.where(is_stored, stored, figures.values(mark or DecimalMark.POINT))
    shows_percent = cells.str.ends_with("%").fill_null(False).to_numpy()
    shape = (len(positions), len(table))
    return _Parsed(
        values=values.reshape(shape),
        has_percent_sign=figures.has_percent_sign.reshape(shape),
        is_fraction=(is_stored & shows_percent).reshape(shape),
    )


def _decimal_mark(
    table: Table, positions: list[int], figures: Figures
) -> DecimalMark | None:
    """Return the figures' decimal mark, or None if they read the same with either."""
    if table.options.decimal:
        return DecimalMark(table.options.decimal)
    if mark := mark_shown_by_figures(figures):
        return mark
    ambiguous_cells = np.flatnonzero(figures.ambiguous())
    if not len(ambiguous_cells):
        return None
    if mark := table.mark_shown_by_columns:
        return mark
    # The figures are of one column after another.
    index, row = divmod(int(ambiguous_cells[0]), len(table))
    return _mark_by_custom(table, figures, row, positions[index])


def _mark_by_custom(
    table: Table, figures: Figures, row: int, position: int
) -> DecimalMark:
    """Return the point where custom speaks for it, and else refuse the ambiguous cell.

    It does for dollars and pounds, for a point in Parquet's text, and in a file that
    commas separate. There, a figure such as "600,000" gets a warning.
    """
    where = table.where(row, position)
    example = table.shown(row, position)
    if has_currency_with_point(figures):
        return DecimalMark.POINT
    if table.is_parquet and "." in example:
        return DecimalMark.POINT
    if table.separator != ",":
        raise refusal(
            where,
            f"{example} is ambiguous: nothing in the file tells the decimal mark from "
            "a thousands separator",
            'Set decimal = "." or decimal = "," for this file.',
        )
    if figures.bare.str.contains(",", literal=True).any():
        table.diagnostics.warn(
            f"{where}: commas in numbers were read as thousands separators. "
            'Set decimal = "." to confirm that, or "," if they are decimal marks.'
        )
    return DecimalMark.POINT
