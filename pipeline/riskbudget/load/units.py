"""Refuses figures that no market produces. Units are never guessed; a size only raises the question."""

import numpy as np

from riskbudget.config.base import Input
from riskbudget.domain.arrays import Vector
from riskbudget.errors import refusal
from riskbudget.load.input_files import paths_of


def check_fractions(entries: Input, what: str, annual: Vector, most: float) -> None:
    """`annual` holds the figures as they are over a year. An explicit `percent` is the user's answer."""
    sizes = np.abs(annual[np.isfinite(annual) & (annual != 0)])
    if not len(sizes) or all(entry.percent is not None for entry in entries):
        return
    if (typical := np.median(sizes)) > most:
        fix = (
            'Figures are fractions. If these are percentages, write { path = "…", percent = true }; if they are '
            "right, percent = false. Check the period too, and that variances are not in percent squared."
        )
        raise refusal(
            paths_of(entries), f"the typical {what} comes to {typical:.0%} a year", fix
        )
