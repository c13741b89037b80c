"""A history's figures that are given more than once. The same figure counts once."""

from dataclasses import dataclass

import numpy as np

from riskbudget.domain.arrays import Indices, Mask, Matrix

_SAME_FIGURE = 1e-12
"""Figures this close, relatively, are one: 1.1% and 0.011 differ in the last bit."""


@dataclass(frozen=True)
class Merged:
    """One figure for each group. It means nothing where the members `differ`."""

    values: Matrix
    differ: Mask


def differ(one: Matrix, other: Matrix) -> Mask:
    """Return where both have a figure, and not the same one."""
    are_given = ~np.isnan(one) & ~np.isnan(other)
    return are_given & ~np.isclose(one, other, rtol=_SAME_FIGURE, atol=0)


def merged(values: Matrix, groups: Indices) -> Merged:
    """Return one row of `values` for each of `groups`, which count up from zero.

    An empty cell gives way to a figure.
    """
    order = np.argsort(groups, kind="stable")
    starts = np.flatnonzero(np.diff(groups[order], prepend=-1))
    in_order = values[order]
    highest = np.fmax.reduceat(in_order, starts)
    lowest = np.fmin.reduceat(in_order, starts)
    return Merged(highest, differ(highest, lowest))
