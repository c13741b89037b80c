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
from riskbudget.domain.arrays import Indices, Mask, Sparse, Vector
from riskbudget.load.book import LACKING
from riskbudget.risk.measure import contributions
from riskbudget.rollup.groups import sleeve_parts
from riskbudget.tables.rows import Labels, Rows


@dataclass(frozen=True)
class Comparison:
    """One portfolio on both dates, over the joint `codes`. Pairs are (then, now).

    `markets` has each date's data for that date's holdings, and `swapped` the other date's data for them. Holdings
    settle an estimate's dates, so in this way a purchase that shortens the history counts under positions.
    """

    study: Study
    bridge: Bridge
    codes: Indices
    markets: tuple[Market, Market]
    swapped: tuple[Market, Market]
    stances: tuple[Stance, Stance]

    @classmethod
    def of(cls, study: Study, bridge: Bridge) -> "Comparison | None":
        if study.portfolio.name not in bridge.book.portfolios:
            return None
        studies = Study.of(bridge.book, study.portfolio.name), study
        to_joint = [np.flatnonzero(codes >= 0) for codes in bridge.codes]
        codes = np.union1d(
            *(joint[side.codes] for joint, side in zip(to_joint, studies, strict=True))
        )
        markets, stances = [], []
        for side, joint, to_book in zip(studies, to_joint, bridge.codes, strict=True):
            mine, core = (
                np.isin(codes, joint[chosen], kind="table")
                for chosen in (side.codes, side.core)
            )
            markets.append(Market(side.book, to_book[codes], mine, core))
            stances.append(
                side.stance.rearranged(np.where(mine, np.cumsum(mine) - 1, -1))
            )
        then, now = markets
        swapped = (_for_holdings_of(now, then), _for_holdings_of(then, now))
        return cls(study, bridge, codes, (then, now), swapped, (stances[0], stances[1]))

    def shared(self, view: str, measure: MeasureSettings) -> Mask | None:
        """The instruments that both dates' data cover; None if the earlier data cannot give this figure."""
        then = self.markets[0]
        if (
            view not in self.stances[0].views
            or not then.answers(measure)[then.own].all()
        ):
            return None
        unmatched = [
            _own(market) & ~other.answers(measure)
            for market, other in zip(self.markets, self.swapped, strict=True)
        ]
        return ~np.logical_or(*unmatched)

    def split(
        self, figure: Callable[[Market, Stance], Any], shared: Mask
    ) -> dict[str, Any]:
        own = [
            figure(market, stance)
            for market, stance in zip(self.markets, self.stances, strict=True)
        ]
        effects = []
        for market, other, stance, found in zip(
            self.markets, self.swapped, self.stances, own, strict=True
        ):
            matched = (
                stance
                if shared.all()
                else stance.rearranged(np.where(shared, np.arange(len(shared)), -1))
            )
            base = found if shared.all() else figure(market, matched)
            effects.append(
                figure(other, matched) - base if shared[market.own].any() else 0 * found
            )
        (previous, current), from_model = own, (effects[0] - effects[1]) / 2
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
            budget,
            self.bridge.ids.take(self.codes).to_pylist(),
            self.bridge.classifications,
            self.codes,
        )
        return self.split(
            lambda market, stance: Gauge.of(budget, measure, market, stance, within)(
                stance
            ),
            shared,
        )

    @cached_property
    def classifications(self) -> dict[str, tuple[Labels, Sparse]]:
        among = {
            name: (found.groups, *found.among(self.codes))
            for name, found in self.bridge.classifications.items()
        }
        return {
            name: (Labels(texts, groups), matrix)
            for name, (texts, groups, matrix) in among.items()
        }


def _own(market: Market) -> Mask:
    assert market.own is not None
    return market.own


def _for_holdings_of(data: Market, holder: Market) -> Market:
    if data.book.history is None:
        return data
    covered = np.asarray(data.model_rows != LACKING)
    return Market(data.book, data.codes, covered & _own(holder), holder.core)


def add_changes(comparison: Comparison, view: str, rows: Rows) -> None:
    then, now = comparison.stances
    sleeves = (
        list(dict.fromkeys(now.sleeve_groups(view) + then.sleeve_groups(view)))
        if then.sleeves or now.sleeves
        else []
    )
    for measure in comparison.study.measures(view):
        if (shared := comparison.shared(view, measure)) is None:
            continue

        def parts(
            market: Market, stance: Stance, measure: MeasureSettings = measure
        ) -> Vector:
            """The total, each instrument's contribution, and each sleeve's."""
            risk = market.measure(measure)(stance.views[view])
            by_sleeve = (
                sleeve_parts(stance, view, sleeves) @ (risk.marginal * bool(risk.total))
                if sleeves
                else []
            )
            return np.concatenate(
                [[risk.total], contributions(risk, stance.views[view]), by_sleeve]
            )

        split, size, out = (
            comparison.split(parts, shared),
            len(shared),
            rows.of(measure=measure.name),
        )
        held = (then.views[view] != 0) | (now.views[view] != 0)
        totals = {key: figures[0] for key, figures in split.items()}
        out.add(
            "changes",
            previous_as_of=comparison.bridge.book.as_of,
            unmatched=np.count_nonzero(held & ~shared),
            **totals,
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
