"""Checks on a matrix's single entries: all there, a sound diagonal, and symmetry."""

from collections.abc import Iterator

import numpy as np

from riskbudget.domain.arrays import Mask
from riskbudget.errors import Problem
from riskbudget.errors.wording import quoted
from riskbudget.load.matrices.given import GivenMatrix

_CORRELATION_TOLERANCE = 1e-6
"""How far a correlation may be from 1 on the diagonal, or from its mirror image."""


def check_entries(given: GivenMatrix, repair: bool) -> Iterator[Problem]:
    """Yield a problem for each kind of fault. With `repair`, asymmetry is none."""
    yield from _first_fault(
        given,
        np.isnan(given.values),
        what="has no figure",
        fix="Give every pair, zeros too; one triangle is enough.",
    )
    if given.is_correlation:
        yield from _check_unit_diagonal(given)
    else:
        yield from _check_variances(given)
    yield from _check_symmetry(given, repair)


def _check_unit_diagonal(given: GivenMatrix) -> Iterator[Problem]:
    is_not_one = np.abs(given.values.diagonal() - 1) > _CORRELATION_TOLERANCE
    yield from _first_fault(
        given,
        np.diag(is_not_one),
        what="expected a correlation of 1, found {entry:g}",
        fix="If the figures are percentages, set percent = true; "
        "if they are covariances, use the key covariance.",
    )


def _check_variances(given: GivenMatrix) -> Iterator[Problem]:
    """Yield problems for a negative variance, and for correlations in their place."""
    variances = given.values.diagonal()
    yield from _first_fault(
        given,
        np.diag(variances < 0),
        what="the variance {entry:g} is negative",
        fix="Correct it.",
    )
    if np.all(variances == 1) and np.count_nonzero(given.values) > len(variances):
        yield Problem(
            given.where,
            "every variance is 1, as in a correlation matrix",
            "Give it under the key correlation, with a volatility for each instrument.",
        )


def _check_symmetry(given: GivenMatrix, repair: bool) -> Iterator[Problem]:
    """Yield a problem if an entry differs from its mirror image, as a correlation.

    A triangle of zeros is refused even with `repair`, which would halve the other.
    """
    matrix = given.values
    scales = np.sqrt(np.abs(matrix.diagonal()))
    tolerances = _CORRELATION_TOLERANCE * np.outer(scales, scales)
    is_asymmetric = np.abs(matrix - matrix.T) > tolerances
    if not is_asymmetric.any():
        return
    has_both_triangles = np.triu(matrix, 1).any() and np.tril(matrix, -1).any()
    if not has_both_triangles:
        yield from _first_fault(
            given,
            is_asymmetric,
            what="not symmetric: one triangle is all zeros",
            fix="Leave the unused triangle empty.",
        )
    elif not repair:
        yield from _first_fault(
            given,
            is_asymmetric,
            what="not symmetric: {entry:g} one way and {mirror:g} the other",
            fix="Correct one, or set repair = true under [model].",
        )


def _first_fault(
    given: GivenMatrix, is_faulty: Mask, what: str, fix: str
) -> Iterator[Problem]:
    """Yield one problem, if any entry is faulty, that names the first and counts all.

    In `what`, {entry} stands for that entry and {mirror} for its mirror image.
    """
    if not is_faulty.any():
        return
    row, column = np.unravel_index(np.argmax(is_faulty), is_faulty.shape)
    entry = given.values[row, column]
    mirror = given.values[column, row]
    what = what.format(entry=entry, mirror=mirror)
    # One faulty pair marks two entries.
    if np.count_nonzero(is_faulty) > 2:
        pair_count = np.count_nonzero(np.triu(is_faulty))
        what += f" ({pair_count:,} such pairs)"
    pair = f"{quoted(given.ids[row])} with {quoted(given.ids[column])}"
    yield Problem(f"{given.where}, {pair}", what, fix)
