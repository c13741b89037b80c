"""The columns of a table of figures, and the scale and decimals that each gets."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

import polars as pl

from riskbudget.report.blocks import Cell, Heading
from riskbudget.report.printed_tables.cells import BLANK, number_cell, text_cell
from riskbudget.report.records import Record
from riskbudget.report.style import Style

_LEAST_DIGITS = 20
"""Decimals are added until a column's largest figure reads 20 or more, point aside."""

_MOST_DECIMALS = 4

_NEGLIGIBLE = 1e-7
"""A column whose figures are no larger than this, as printed, gains no decimals."""


class Unit(StrEnum):
    """How the values of a column are printed."""

    PERCENT = "percent"
    """Fractions, times 100."""

    AMOUNT = "amount"
    """Money, in one scale for the whole table."""

    NUMBER = "number"
    """As they are, with the decimals asked for."""

    TEXT = "text"


@dataclass(frozen=True)
class PrintedColumn:
    """A frame's column `name`, to be printed under `heading`.

    `adds` says that its rows sum to something meaningful. `decimals` is the least
    for percentages, exact for numbers, and unused for amounts.
    """

    name: str
    heading: str
    unit: Unit = Unit.PERCENT
    decimals: int = 2
    adds: bool = True

    @property
    def is_text(self) -> bool:
        """Return whether it holds words, and not figures."""
        return self.unit is Unit.TEXT


@dataclass(frozen=True)
class ColumnFormat:
    """How one table prints a column: each value × `factor`, to so many decimals."""

    column: PrintedColumn
    factor: float
    decimals: int
    unit_label: str

    def heading(self) -> Heading:
        """Return the column's heading, with its unit."""
        return Heading(
            label=self.column.heading,
            unit=self.unit_label,
            is_text=self.column.is_text,
            column=self.column.name,
        )

    def cell(self, record: Record, style: Style) -> Cell:
        """Return the column's cell in a row, which is blank if the row lacks it."""
        if self.column.name not in record:
            return BLANK
        value = record[self.column.name]
        if self.column.is_text:
            return text_cell(value or "")
        return number_cell(value, style, factor=self.factor, decimals=self.decimals)


def column_formats(
    frame: pl.DataFrame,
    columns: Sequence[PrintedColumn],
    style: Style,
    *,
    same_precision: bool,
) -> list[ColumnFormat]:
    """Return each column's format, with enough decimals to show its largest figure.

    All amounts share one scale. With `same_precision`, every column is taken to be
    as large as the largest.
    """
    sizes = {
        column: _largest_size(frame[column.name])
        for column in columns
        if not column.is_text
    }
    if same_precision and sizes:
        sizes = dict.fromkeys(sizes, max(sizes.values()))
    amounts = [size for column, size in sizes.items() if column.unit is Unit.AMOUNT]
    largest_amount = max(amounts, default=0)
    formats = []
    for column in columns:
        factor, unit_label = _scale(column.unit, largest_amount, style)
        decimals = _decimals(column, size=sizes.get(column, 0) * factor)
        formats.append(ColumnFormat(column, factor, decimals, unit_label))
    return formats


def _largest_size(figures: pl.Series) -> float:
    """Return the largest figure, whatever its sign."""
    sizes = abs(figures.drop_nulls().to_numpy())
    return float(sizes.max())


def _scale(unit: Unit, largest_amount: float, style: Style) -> tuple[float, str]:
    """Return the factor for a column's values, and the unit to print over them."""
    if unit is Unit.AMOUNT:
        return style.unit_for(largest_amount)
    if unit is Unit.PERCENT:
        return 100, "%"
    return 1, ""


def _decimals(column: PrintedColumn, size: float) -> int:
    """Return the decimals for a column whose largest figure is printed as `size`."""
    if column.unit is Unit.NUMBER:
        return column.decimals
    decimals = column.decimals
    if column.unit is Unit.AMOUNT:
        decimals = 1 if size >= 10 else 2
    while decimals < _MOST_DECIMALS and _shows_too_little(size, decimals):
        decimals += 1
    return decimals


def _shows_too_little(size: float, decimals: int) -> bool:
    least_size: float = _LEAST_DIGITS / 10**decimals
    return _NEGLIGIBLE < size < least_size
