"""The kinds of cell that several tables have."""

from dataclasses import replace

from riskbudget.domain.budgets import BudgetStatus
from riskbudget.report.blocks import Cell
from riskbudget.report.style import Style
from riskbudget.report.wording.terms import UNRELIABLE_MARK, status_label

BLANK = Cell("")
"""A cell that does not apply. A figure that is undefined has a dash instead."""


def text_cell(text: str) -> Cell:
    """Return a cell of words, which is aligned to the left."""
    return Cell(text, kind="text")


def number_cell(
    value: float | None, style: Style, *, factor: float = 1, decimals: int = 2
) -> Cell:
    """Return a cell that shows value × factor rounded, and keeps the exact value."""
    scaled = None if value is None else value * factor
    return Cell(style.number(scaled, decimals), value)


def status_cell(status: BudgetStatus, text: str | None = None) -> Cell:
    """Return a cell in the colour of the status, with its label or with `text`."""
    if text is None:
        text = status_label(status)
    return Cell(text, kind=f"text {status}")


def marked_unreliable(cell: Cell) -> Cell:
    """Return the cell with the mark of an unreliable figure after its text."""
    return replace(cell, text=cell.text + UNRELIABLE_MARK)
