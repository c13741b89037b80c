"""The way back: the smallest trade that cures a breach, and the weights that meet target shares.

A trade is in what the portfolio itself holds (a sleeve moves whole) or in its benchmark's instruments.
"""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from riskbudget.attribute.stance import Stance
from riskbudget.attribute.study import Study
from riskbudget.attribute.what_if import line_names
from riskbudget.budgets.gauge import Gauge, exceeds
from riskbudget.budgets.status import keys_of
from riskbudget.risk.arrays import Indices, Vector
from riskbudget.tables.rows import Labels, Rows


@dataclass(frozen=True)
class _Desk:
    """Trades the lines `open_lines` of a study, and leaves the others as they are."""

    study: Study
    open_lines: Indices

    @cached_property
    def weights(self) -> Vector:
        return self.study.stance.lines[self.open_lines]

    def stance(self, weights: Vector) -> Stance:
        lines = self.study.stance.lines
        lines[self.open_lines] = weights
        return self.study.stance.with_lines(lines)

    def figure(self, gauge: Gauge, weights: Vector) -> tuple[float, Vector]:
        figure, gradient = gauge.with_gradient(self.stance(weights))
        return figure, np.nan_to_num(gradient[self.open_lines])

    def report(self, aim: str, aimed_at: list[Gauge], gauges: list[Gauge], weights: Vector | None, rows: Rows) -> None:
        if weights is None:
            for gauge in aimed_at:
                rows.add("remedies", **keys_of(gauge.budget), aim=aim, found=False)
            return
        after, trades = self.stance(weights), weights - self.weights
        breached = [gauge for gauge in gauges if exceeds(gauge(after), gauge.budget.limit)]
        for gauge in aimed_at:
            rows.add(
                "remedies",
                **keys_of(gauge.budget),
                aim=aim,
                found=True,
                turnover=np.abs(trades).sum() / 2,
                achieved=gauge(after),
                risk=gauge.measure(after.views[gauge.budget.view]).total,
                other_breaches=sum(other is not gauge for other in breached),
            )
        made = np.flatnonzero(trades)
        rows.add(
            "remedy_trades",
            **keys_of(aimed_at[0].budget) | ({"group": None} if aim == "targets" else {}),
            aim=aim,
            holding=Labels.of(line_names(self.study))[self.open_lines[made]],
            weight=self.weights[made],
            trade=trades[made],
            trade_amount=trades[made] * self.study.value,
            new_weight=weights[made],
        )


def add_remedies(study: Study, gauges: list[Gauge], rows: Rows) -> None:
    if not gauges or not rows.wants("remedies", "remedy_trades"):
        return
    # SciPy's solvers take a noticeable time to import, and most nights need none.
    from riskbudget.risk.solvers import meet_targets, smallest_trade

    stance, portfolio = study.stance, study.portfolio
    tradable = np.isin(
        study.codes, np.append(portfolio.direct.codes, portfolio.benchmark.codes if portfolio.benchmark else [])
    )
    desk = _Desk(study, np.flatnonzero(np.append(tradable, np.ones(len(stance.sleeves)))))
    targeted = defaultdict(list)
    for gauge in gauges:
        budget = gauge.budget
        if budget.limit is not None and exceeds(gauge(stance), budget.limit):
            cured = (
                None
                if budget.view == "benchmark"
                else smallest_trade(partial(desk.figure, gauge), desk.weights, budget.limit)
            )
            desk.report("cure", [gauge], gauges, cured, rows)
        if budget.basis == "share" and budget.target is not None and budget.view != "benchmark":
            targeted[budget.view, budget.measure, budget.classification].append(gauge)
    for together in targeted.values():
        named = [gauge.budget.group or "" for gauge in together if gauge.budget.classification == "instrument"]
        desk = _Desk(study, np.flatnonzero((stance.lines != 0) | np.isin(line_names(study), named)))
        targets = np.array([gauge.budget.target for gauge in together])
        met = meet_targets([partial(desk.figure, gauge) for gauge in together], targets, desk.weights)
        desk.report("targets", together, gauges, met, rows)
