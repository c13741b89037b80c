"""What becomes of a matrix by which some portfolio would have a negative variance."""

from dataclasses import dataclass

import numpy as np

from riskbudget.domain.arrays import Matrix
from riskbudget.errors import refusal
from riskbudget.load.matrices.given import GivenMatrix
from riskbudget.load.rounding import rounding_step
from riskbudget.risk.models.definite import (
    is_semidefinite,
    nearest_correlation,
    nearest_covariance,
)

_NEGLIGIBLE_REPAIR = 1e-9
"""A repair that moves a matrix by no more than this share of its norm is not told."""

_DECIMALS_TRIED = range(2, 13)
"""The counts of decimals to which a matrix may have been rounded."""

_SIXTH_DIGIT = 1e-6
"""The least rounding assumed, as a share of the largest entry."""

_COARSEST_CORRELATION_STEP = 0.01
"""Bounds the rounding as a correlation, since one step is much to a small variance."""


@dataclass(frozen=True)
class AcceptedMatrix:
    """The symmetric `matrix` to use, and what the user should be told of it."""

    matrix: Matrix
    is_semidefinite: bool
    warning: str | None = None


def repaired(given: GivenMatrix) -> AcceptedMatrix:
    """Return the nearest valid matrix, with a warning if it is not the given one."""
    matrix = _symmetric(given.values)
    if not is_semidefinite(matrix):
        nearest = nearest_correlation if given.is_correlation else nearest_covariance
        matrix = nearest(matrix)
    change = matrix - given.values
    distance = np.linalg.norm(change)
    warning = None
    if distance > _NEGLIGIBLE_REPAIR * np.linalg.norm(given.values):
        warning = (
            f"{given.where} was repaired: the nearest valid matrix lies at a distance "
            f"of {distance:.3g} (Frobenius), and no entry moved by more than "
            f"{np.abs(change).max():.3g}."
        )
    return AcceptedMatrix(matrix, is_semidefinite=True, warning=warning)


def within_rounding(given: GivenMatrix) -> AcceptedMatrix:
    """Return the matrix as given, and refuse it unless it is valid but for rounding."""
    matrix = _symmetric(given.values)
    if is_semidefinite(matrix):
        return AcceptedMatrix(matrix, is_semidefinite=True)
    lowest = np.linalg.eigvalsh(matrix)[0]
    if not _rounding_explains(lowest, matrix):
        raise refusal(
            given.where,
            f"has the negative eigenvalue {lowest:.3g}, so some portfolio would have "
            "a negative variance",
            "Correct the matrix, or set repair = true under [model] to take the "
            "nearest valid one.",
        )
    warning = (
        f"{given.where} has the eigenvalue {lowest:.2g}, which its rounding explains. "
        "It is used as given."
    )
    return AcceptedMatrix(matrix, is_semidefinite=False, warning=warning)


def _symmetric(matrix: Matrix) -> Matrix:
    return (matrix + matrix.T) / 2


def _rounding_explains(lowest_eigenvalue: float, matrix: Matrix) -> bool:
    """Return whether rounding could have put the eigenvalue so far under zero.

    Errors of up to half a last digit in each entry move an eigenvalue by about √N times
    that digit. This must hold for the matrix, and for its correlations too.
    """
    root_of_size = len(matrix) ** 0.5
    if -lowest_eigenvalue > root_of_size * _last_digit(matrix):
        return False
    return is_semidefinite(matrix, _COARSEST_CORRELATION_STEP * root_of_size)


def _last_digit(matrix: Matrix) -> float:
    """Return the step to which the entries seem rounded.

    That is by a count of decimals, or to six significant digits if that is coarser.
    """
    sixth_digit = _SIXTH_DIGIT * float(np.abs(matrix).max())
    return max(rounding_step(matrix, _DECIMALS_TRIED), sixth_digit)
