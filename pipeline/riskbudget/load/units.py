"""Refuses figures that no market produces.

Units are never guessed; a size only raises the question.
"""

import numpy as np

from riskbudget.config.file_options import Input
from riskbudget.domain.arrays import Vector
from riskbudget.errors import refusal
from riskbudget.load.input_files import paths_of


def check_fractions(entries: Input, what: str, annual: Vector, most: float) -> None:
    """Refuse an input whose median figure, zeros and gaps aside, is above `most`.

    `annual` holds the figures as fractions over a year, and `what` names them. An
    explicit `percent` on every entry is the user's answer, and ends the question.
    """
    sizes = np.abs(annual[np.isfinite(annual) & (annual != 0)])
    units_are_stated = all(entry.percent is not None for entry in entries)
    if units_are_stated or not len(sizes):
        return
    typical = np.median(sizes)
    if typical > most:
        raise refusal(
            paths_of(entries),
            f"the typical {what} comes to {typical:.0%} a year",
            "Figures are fractions. If these are percentages, write "
            '{ path = "…", percent = true }; if they are right, percent = false. '
            "Check the period too, and that variances are not in percent squared.",
        )
