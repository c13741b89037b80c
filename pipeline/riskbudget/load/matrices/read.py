"""A matrix from its files, through every check."""

from typing import NamedTuple

import numpy as np

from riskbudget.config.file_options import Input
from riskbudget.domain.arrays import Matrix
from riskbudget.errors import refusal, refuse_if_any
from riskbudget.errors.wording import listing, near_misses
from riskbudget.files import limits
from riskbudget.load.input_files import InputFiles, paths_of
from riskbudget.load.matrices.entries import check_entries
from riskbudget.load.matrices.given import GivenMatrix, MatrixInput
from riskbudget.load.matrices.semidefinite import repaired, within_rounding
from riskbudget.load.panels import Needs, Panel, read_panel
from riskbudget.load.reader.forms import is_long, long_form
from riskbudget.load.reader.shape import Shape
from riskbudget.load.reader.table import Table

_COLUMNS_BESIDE_IDS = 2
"""A wide table may have this many columns that are no id: its labels and a date."""


class CheckedMatrix(NamedTuple):
    """A symmetric `matrix` of `ids`, which are in order of name.

    `is_semidefinite` is false for one that is so only within its rounding.
    """

    ids: list[str]
    matrix: Matrix
    is_semidefinite: bool


def read_matrix(
    files: InputFiles, entries: Input, kind: MatrixInput, repair: bool
) -> CheckedMatrix:
    """Return the matrix of that input.

    With `repair`, one that is not symmetric or not semidefinite gives way to the
    nearest that is, with a warning. Without, it is refused.
    """
    given = _read_given(files, entries, kind)
    refuse_if_any(check_entries(given, repair))
    accepted = repaired(given) if repair else within_rounding(given)
    if accepted.warning:
        files.diagnostics.warn(accepted.warning)
    return CheckedMatrix(given.ids, accepted.matrix, accepted.is_semidefinite)


def _read_given(files: InputFiles, entries: Input, kind: MatrixInput) -> GivenMatrix:
    """Return the current figures as a square. One too large or empty is refused."""
    shape = kind.shape
    tables = files.latest(entries, shape)
    where = paths_of(entries)
    for table in tables:
        limits.enforce(
            table.name,
            _count_ids(table, shape),
            limits.DENSE_INSTRUMENTS,
            unit="ids in a dense matrix",
            fix="Use a factor model, which needs no such matrix.",
        )
    panel = read_panel(tables, shape, Needs())
    ids = sorted({*panel.rows, *panel.columns})
    if not ids:
        raise refusal(where, "has no figures", "Export it again.")
    if not all(is_long(table, shape) for table in tables):
        _refuse_unless_square(panel, where)
    is_correlation = kind is MatrixInput.CORRELATION
    values = _completed(panel, ids, is_correlation)
    return GivenMatrix(where, ids, values, is_correlation)


def _count_ids(table: Table, shape: Shape) -> int:
    """Return about how many ids a table has, without reading its figures."""
    form = long_form(table, shape)
    if form is None:
        return max(len(table), len(table.headers) - _COLUMNS_BESIDE_IDS)
    first_ids, second_ids, _ = form.values()
    return max(table.text(first_ids).n_unique(), table.text(second_ids).n_unique())


def _refuse_unless_square(panel: Panel, where: str) -> None:
    """Refuse ids that have a row and no column, or a column and no row."""
    only_in_rows = set(panel.rows) - set(panel.columns)
    only_in_columns = set(panel.columns) - set(panel.rows)
    unpaired = sorted(only_in_rows | only_in_columns)
    if unpaired:
        hint = near_misses(sorted(only_in_rows), panel.columns)
        raise refusal(
            where,
            f"is not square: {listing(unpaired)} stand in a row or a column but not "
            "both",
            f"Give each id both.{hint}",
        )


def _completed(panel: Panel, ids: list[str], is_correlation: bool) -> Matrix:
    """Return ids × ids, where an empty cell takes the figure of its mirror image.

    An empty cell on the diagonal of a correlation matrix is 1.
    """
    matrix = np.full((len(ids), len(ids)), np.nan)
    row_indices = np.searchsorted(ids, panel.rows)
    column_indices = np.searchsorted(ids, panel.columns)
    matrix[np.ix_(row_indices, column_indices)] = panel.values
    if is_correlation:
        np.fill_diagonal(matrix, np.nan_to_num(matrix.diagonal(), nan=1))
    return np.where(np.isnan(matrix), matrix.T, matrix)
