"""Covariance and correlation matrices: completed from a triangle, and refused unless they can be one."""

import numpy as np

from riskbudget.config.base import Input
from riskbudget.domain.arrays import Matrix
from riskbudget.errors import refusal
from riskbudget.errors.diagnostics import Diagnostics
from riskbudget.errors.wording import listing, near_misses, quoted
from riskbudget.files import limits
from riskbudget.load.input_files import InputFiles, is_long, paths_of, position_of
from riskbudget.load.panels import Needs, read_panel
from riskbudget.load.reader.header import Shape
from riskbudget.load.reader.table import Table
from riskbudget.risk.definite import (
    is_semidefinite,
    nearest_correlation,
    nearest_covariance,
)

_USE_FACTORS = "Use a factor model, which needs no such matrix."


def read_matrix(
    files: InputFiles, entries: Input, name: str, repair: bool
) -> tuple[list[str], Matrix, bool]:
    """Ids in order, their matrix, and whether it is semidefinite rather than only within its rounding.

    `name` is covariance, correlation or factor_covariance.
    """
    key, figure = (
        "factor" if name == "factor_covariance" else "instrument",
        name.removeprefix("factor_"),
    )
    shape = Shape(name, ((f"{key}_1", f"{key}_2", figure),), key=key)
    tables, where = files.latest(entries, shape), paths_of(entries)
    for table in tables:
        limits.enforce(
            table.name,
            _size(table, shape),
            limits.DENSE_INSTRUMENTS,
            "ids in a dense matrix",
            _USE_FACTORS,
        )
    panel = read_panel(tables, shape, Needs())
    ids = sorted({*panel.rows, *panel.columns})
    if not ids:
        raise refusal(where, "has no figures", "Export it again.")
    if not all(is_long(table, shape) for table in tables) and (
        odd := sorted(set(panel.rows) ^ set(panel.columns))
    ):
        hint = near_misses([name for name in odd if name in panel.rows], panel.columns)
        raise refusal(
            where,
            f"is not square: {listing(odd)} stand in a row or a column but not both",
            f"Give each id both.{hint}",
        )
    matrix = np.full((len(ids), len(ids)), np.nan)
    matrix[
        np.ix_(np.searchsorted(ids, panel.rows), np.searchsorted(ids, panel.columns))
    ] = panel.values
    if figure == "correlation":
        np.fill_diagonal(matrix, np.nan_to_num(matrix.diagonal(), nan=1))
    matrix = np.where(np.isnan(matrix), matrix.T, matrix)
    _check_entries(matrix, ids, where, figure == "correlation", repair)
    return ids, *_valid(
        matrix, where, figure == "correlation", repair, files.diagnostics
    )


def _size(table: Table, shape: Shape) -> int:
    if not is_long(table, shape):
        return max(len(table), len(table.headers) - 2)
    return max(
        table.text(position_of(table, column) or 0).n_unique()
        for column in shape.forms[0][:2]
    )


def _check_entries(
    matrix: Matrix, ids: list[str], where: str, correlation: bool, repair: bool
) -> None:
    diagnostics, diagonal = Diagnostics(), matrix.diagonal()

    def refuse(faulty: np.typing.NDArray[np.bool_], what: str, fix: str) -> None:
        if faulty.any():
            row, column = np.unravel_index(np.argmax(faulty), faulty.shape)
            what = what.format(matrix[row, column], matrix[column, row])
            more = (
                f" ({np.count_nonzero(np.triu(faulty)):,} such pairs)"
                if np.count_nonzero(faulty) > 2
                else ""
            )
            diagnostics.refuse(
                f"{where}, {quoted(ids[row])} with {quoted(ids[column])}",
                what + more,
                fix,
            )

    refuse(
        np.isnan(matrix),
        "has no figure",
        "Give every pair, zeros too; one triangle is enough.",
    )
    if correlation:
        fix = "If the figures are percentages, set percent = true; if they are covariances, use the key covariance."
        refuse(
            np.diag(np.abs(diagonal - 1) > 1e-6),
            "expected a correlation of 1, found {0:g}",
            fix,
        )
    else:
        refuse(np.diag(diagonal < 0), "the variance {0:g} is negative", "Correct it.")
        if np.all(diagonal == 1) and np.count_nonzero(matrix) > len(ids):
            diagnostics.refuse(
                where,
                "every variance is 1, as in a correlation matrix",
                "Give it under the key correlation, with a volatility for each instrument.",
            )
    scales = np.sqrt(np.abs(diagonal))
    lopsided = np.abs(matrix - matrix.T) > 1e-6 * np.outer(scales, scales)
    if lopsided.any() and not (np.triu(matrix, 1).any() and np.tril(matrix, -1).any()):
        refuse(
            lopsided,
            "not symmetric: one triangle is all zeros",
            "Leave the unused triangle empty.",
        )
    elif not repair:
        refuse(
            lopsided,
            "not symmetric: {0:g} one way and {1:g} the other",
            "Correct one, or set repair = true under [model].",
        )
    diagnostics.stop_if_refused()


def _valid(
    given: Matrix, where: str, correlation: bool, repair: bool, diagnostics: Diagnostics
) -> tuple[Matrix, bool]:
    matrix = (given + given.T) / 2
    if repair:
        if not is_semidefinite(matrix):
            matrix = (
                nearest_correlation(matrix)
                if correlation
                else nearest_covariance(matrix)
            )
        if (distance := np.linalg.norm(matrix - given)) > 1e-9 * np.linalg.norm(given):
            diagnostics.warn(
                f"{where} was repaired: the nearest valid matrix lies at a distance of {distance:.3g} (Frobenius), "
                f"and no entry moved by more than {np.abs(matrix - given).max():.3g}."
            )
        return matrix, True
    if is_semidefinite(matrix):
        return matrix, True
    lowest, root = np.linalg.eigvalsh(matrix)[0], len(matrix) ** 0.5
    # Errors of up to half a last digit in each entry move an eigenvalue by about √N times that.
    if -lowest > root * _last_digit(matrix) or not is_semidefinite(matrix, 0.01 * root):
        fix = "Correct the matrix, or set repair = true under [model] to take the nearest valid one."
        raise refusal(
            where,
            f"has the negative eigenvalue {lowest:.3g}, so some portfolio would have a negative variance",
            fix,
        )
    diagnostics.warn(
        f"{where} has the eigenvalue {lowest:.2g}, which its rounding explains. It is used as given."
    )
    return matrix, False


def _last_digit(matrix: Matrix) -> float:
    """The step to which the entries seem rounded: a count of decimals, or else six significant digits."""
    steps = (
        10.0**-digits
        for digits in range(2, 13)
        if np.allclose(matrix, matrix.round(digits), rtol=1e-13, atol=0)
    )
    return max(next(steps, 0), 1e-6 * float(np.abs(matrix).max()))
