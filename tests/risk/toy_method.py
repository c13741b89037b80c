"""A method written outside the package: the loss if everything falls at once."""

from dataclasses import dataclass

import numpy as np

from riskbudget.domain.views import View
from riskbudget.risk.measures.definition import ModelMethod, NumberSetting, Objection
from riskbudget.risk.measures.function import Risk, RiskFunction, UnitRisks


class UndiversifiedMethod(ModelMethod):
    """R = k·√h·Σ|wᵢ|σᵢ, for the measure's own setting k."""

    name = "undiversified"
    settings = (NumberSetting("deviations", default=2.0, above=0, at_most=10),)
    views = frozenset({View.ABSOLUTE, View.RELATIVE})
    label = "all at once"
    sentence = "It assumes that every position goes wrong together"

    def from_model(self, measure, model, years):
        multiple = measure.options["deviations"] * years**0.5
        return Undiversified(multiple * model.volatility.deviations)

    def objections(self, measure, period):
        if measure.horizon.years > 1:
            yield Objection("it looks no further than a year", "Shorten the horizon.")


@dataclass(frozen=True)
class Undiversified(RiskFunction):
    losses: np.ndarray

    def __call__(self, weights):
        return Risk(
            float(np.abs(weights) @ self.losses), np.sign(weights) * self.losses
        )

    def standalone(self, parts):
        return abs(parts) @ self.losses

    @property
    def unit_risks(self):
        return UnitRisks(self.losses, self.losses)
