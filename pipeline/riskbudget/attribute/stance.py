"""A portfolio's weights over a list of instruments, and the views of them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from riskbudget.domain.arrays import Indices, Matrix, Vector
from riskbudget.load.budgets import ALLOCATION, DIRECT, LIABILITIES
from riskbudget.load.portfolios import Portfolio


@dataclass(frozen=True)
class Part:
    """A group's weights, from the view's weights v and the sleeves' s: `within`∘v + sᵀ`by_sleeve` + `fixed`."""

    within: Vector | float
    by_sleeve: Matrix
    fixed: Vector | float = 0.0

    def of(self, stance: "Stance", view: str) -> Vector:
        return (
            self.within * stance.views[view]
            + stance.sleeve_weights @ self.by_sleeve
            + self.fixed
        )


@dataclass(frozen=True)
class Stance:
    """`sleeve_holdings` (pₖ) and `selections` (pₖ − bₖ, or zero with no bₖ) are sleeves × instruments."""

    value: float | None
    direct: Vector
    sleeves: tuple[str, ...]
    sleeve_weights: Vector
    sleeve_holdings: Matrix
    selections: Matrix
    benchmark: Vector | None
    liabilities: Vector | None

    @classmethod
    def of(cls, portfolio: Portfolio, codes: Indices) -> "Stance":
        """`codes` rise."""
        holdings, selections = np.zeros((2, len(portfolio.sleeves), len(codes)))
        for row, sleeve in enumerate(portfolio.sleeves):
            holdings[row] = sleeve.holdings.spread(codes)
            if sleeve.benchmark:
                selections[row] = _difference(
                    holdings[row], sleeve.benchmark.spread(codes)
                )
        return cls(
            value=portfolio.value,
            direct=portfolio.direct.spread(codes),
            sleeves=tuple(sleeve.name for sleeve in portfolio.sleeves),
            sleeve_weights=np.array([sleeve.weight for sleeve in portfolio.sleeves]),
            sleeve_holdings=holdings,
            selections=selections,
            benchmark=portfolio.benchmark.spread(codes)
            if portfolio.benchmark
            else None,
            liabilities=portfolio.liabilities.spread(codes)
            if portfolio.liabilities
            else None,
        )

    @cached_property
    def views(self) -> dict[str, Vector]:
        held = self.direct + self.sleeve_weights @ self.sleeve_holdings
        views = {"absolute": held}
        if self.benchmark is not None:
            views |= {
                "benchmark": self.benchmark,
                "relative": _difference(held, self.benchmark),
            }
        if self.liabilities is not None:
            views["surplus"] = _difference(held, self.liabilities)
        return views

    @property
    def lines(self) -> Vector:
        """What can be traded: each instrument's direct weight, then each sleeve's."""
        return np.concatenate([self.direct, self.sleeve_weights])

    def with_lines(self, lines: Vector) -> "Stance":
        return replace(
            self,
            direct=lines[: len(self.direct)],
            sleeve_weights=lines[len(self.direct) :],
        )

    def rearranged(self, places: Indices) -> "Stance":
        """Over other instruments: each is this one's `places[i]`, or not held where that is −1."""

        def moved(weights: Matrix) -> Matrix:
            return np.where(places < 0, 0, weights[..., places])

        return replace(
            self,
            direct=moved(self.direct),
            sleeve_holdings=moved(self.sleeve_holdings),
            selections=moved(self.selections),
            benchmark=None if self.benchmark is None else moved(self.benchmark),
            liabilities=None if self.liabilities is None else moved(self.liabilities),
        )

    def part(self, within: Vector | float) -> Part:
        return Part(within, np.zeros_like(self.selections))

    def sleeve_groups(self, view: str) -> list[str]:
        rest = {
            "absolute": [DIRECT],
            "relative": [ALLOCATION],
            "surplus": [DIRECT, LIABILITIES],
        }
        return [*self.sleeves, *rest[view]] if view in rest else []

    def sleeve_part(self, view: str, group: str) -> Part:
        """A sleeve that is not held has no weights. The groups of a view sum to it."""
        each = self.selections if view == "relative" else self.sleeve_holdings
        owed = (
            self.liabilities
            if view == "surplus" and self.liabilities is not None
            else 0.0
        )
        if group in (DIRECT, ALLOCATION):
            return Part(1.0, -each, owed)
        if group == LIABILITIES:
            return Part(0.0, np.zeros_like(each), -owed)
        return Part(
            0.0,
            each * np.array([name == group for name in self.sleeves]).reshape(-1, 1),
        )


def _difference(one: Vector, other: Vector) -> Vector:
    """Equal weights reached by different sums differ in the last digit, and that is no bet."""
    return np.where(np.abs(one - other) <= 1e-13 * np.abs(one), 0, one - other)
