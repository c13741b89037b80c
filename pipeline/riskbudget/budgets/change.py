"""Why risk changed since the latest earlier run: positions or the model.

`from_model` is the mean, over both dates' weights, of the change of model, and `from_positions` is the rest. That is
the same as averaging the change of weights over both models. An instrument that only one model covers is left out
of those weights, so its whole effect counts under positions.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from riskbudget.attribute.market import Market
from riskbudget.attribute.stance import Stance
from riskbudget.attribute.study import Study
from riskbudget.budgets.earlier import Bridge
from riskbudget.budgets.gauge import Gauge, within_group
from riskbudget.config.analysis import BudgetSettings, MeasureSettings
from riskbudget.risk.arrays import Indices, Mask, Sparse, Vector
from riskbudget.risk.measure import contributions
from riskbudget.rollup.groups import sleeve_parts
from riskbudget.tables.rows import Labels, Rows


@dataclass(frozen=True)
class Comparison:
    """One portfolio on both dates, over the joint `codes`. Pairs are (then, now)."""

    study: Study
    bridge: Bridge
    codes: Indices
    markets: tuple[Market, Market]
    stances: tuple[Stance, Stance]

    @classmethod
    def of(cls, study: Study, bridge: Bridge) -> "Comparison | None":
        if study.portfolio.name not in bridge.book.portfolios:
            return None
        studies = Study.of(bridge.book, study.portfolio.name), study
        joint = [np.flatnonzero(codes >= 0)[side.codes] for codes, side in zip(bridge.codes, studies, strict=True)]
        codes, markets, stances = np.union1d(*joint), [], []
        for side, own, to_book in zip(studies, joint, bridge.codes, strict=True):
            mine = np.isin(codes, own, kind="table")
            markets.append(Market(side.book, to_book[codes], mine))
            stances.append(side.stance.rearranged(np.where(mine, np.cumsum(mine) - 1, -1)))
        return cls(study, bridge, codes, (markets[0], markets[1]), (stances[0], stances[1]))

    def shared(self, view: str, measure: MeasureSettings) -> Mask | None:
        """The instruments that both dates' data cover; None if the earlier data cannot give this figure."""
        then, now = (market.answers(measure) for market in self.markets)
        if view not in self.stances[0].views or not then[self.markets[0].own].all():
            return None
        return then & now

    def split(self, figure: Callable[[Market, Stance], Any], shared: Mask) -> dict[str, Any]:
        previous, current = (figure(market, stance) for market, stance in zip(self.markets, self.stances, strict=True))
        if shared.all():
            effects = (
                figure(self.markets[1], self.stances[0]) - previous,
                current - figure(self.markets[0], self.stances[1]),
            )
        else:
            then, now = (stance.rearranged(np.where(shared, np.arange(len(shared)), -1)) for stance in self.stances)
            effects = (
                figure(self.markets[1], then) - figure(self.markets[0], then),
                figure(self.markets[1], now) - figure(self.markets[0], now),
            )
        from_model = (effects[0] + effects[1]) / 2
        return {
            "previous": previous,
            "from_positions": current - previous - from_model,
            "from_model": from_model,
            "current": current,
        }

    def of_budget(self, budget: BudgetSettings) -> dict[str, float] | None:
        measure = self.study.book.settings.all_measures[budget.measure]
        if (shared := self.shared(budget.view, measure)) is None:
            return None
        within = within_group(
            budget, self.bridge.ids.take(self.codes).to_pylist(), self.bridge.classifications, self.codes
        )
        return self.split(lambda market, stance: Gauge.of(budget, measure, market, stance, within)(stance), shared)

    @cached_property
    def classifications(self) -> dict[str, tuple[Labels, Sparse]]:
        among = {name: (found.groups, *found.among(self.codes)) for name, found in self.bridge.classifications.items()}
        return {name: (Labels(texts, groups), matrix) for name, (texts, groups, matrix) in among.items()}


def add_changes(comparison: Comparison, view: str, rows: Rows) -> None:
    then, now = comparison.stances
    sleeves = (
        list(dict.fromkeys(now.sleeve_groups(view) + then.sleeve_groups(view))) if then.sleeves or now.sleeves else []
    )
    for measure in comparison.study.measures(view):
        if (shared := comparison.shared(view, measure)) is None:
            continue

        def parts(market: Market, stance: Stance, measure: MeasureSettings = measure) -> Vector:
            """The total, each instrument's contribution, and each sleeve's."""
            risk = market.measure(measure)(stance.views[view])
            by_sleeve = sleeve_parts(stance, view, sleeves) @ (risk.marginal * bool(risk.total)) if sleeves else []
            return np.concatenate([[risk.total], contributions(risk, stance.views[view]), by_sleeve])

        split, size, out = comparison.split(parts, shared), len(shared), rows.of(measure=measure.name)
        held = (then.views[view] != 0) | (now.views[view] != 0)
        totals = {key: figures[0] for key, figures in split.items()}
        out.add(
            "changes", previous_as_of=comparison.bridge.book.as_of, unmatched=np.count_nonzero(held & ~shared), **totals
        )
        each = {key: figures[1 : size + 1] for key, figures in split.items()}
        for name, (labels, matrix) in comparison.classifications.items():
            shown = np.flatnonzero(abs(matrix) @ held)
            out.add(
                "change_rollups",
                classification=name,
                group=labels[shown],
                **{key: (matrix @ figures)[shown] for key, figures in each.items()},
            )
        if sleeves:
            out.add(
                "change_rollups",
                classification="sleeve",
                group=Labels.of(sleeves),
                **{key: figures[size + 1 :] for key, figures in split.items()},
            )
        if measure.name == "volatility":
            instruments = Labels(comparison.bridge.ids, comparison.codes[held])
            out.add(
                "change_rollups",
                classification="instrument",
                group=instruments,
                **{key: figures[held] for key, figures in each.items()},
            )
