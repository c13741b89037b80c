"""The way back: the smallest trade that cures a breach, and the weights that meet target shares.

A trade is in what the portfolio itself holds (a sleeve moves whole) or in its benchmark's instruments.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from riskbudget.attribute.stance import Stance
from riskbudget.attribute.study import Study
from riskbudget.attribute.what_if import line_names
from riskbudget.budgets.gauge import Gauge, exceeds
from riskbudget.budgets.status import keys_of
from riskbudget.domain.arrays import Indices, Vector, ratio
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

    def membership(self, gauge: Gauge) -> Vector:
        """How much of each open line is in the budget's group; none, for a total or a factor."""
        stance, part = self.study.stance, gauge.part
        if part is None:
            return np.zeros_like(self.weights)
        within = part.within * np.ones_like(stance.direct)
        by_sleeve = stance.sleeve_holdings @ within + part.by_sleeve.sum(axis=1)
        return np.concatenate([within, by_sleeve])[self.open_lines]

    def report(
        self,
        aim: str,
        aimed_at: list[Gauge],
        gauges: list[Gauge],
        weights: Vector | None,
        rows: Rows,
    ) -> None:
        if weights is None:
            for gauge in aimed_at:
                rows.add("remedies", **keys_of(gauge.budget), aim=aim, found=False)
            return
        after, trades = self.stance(weights), weights - self.weights
        breached = [
            gauge for gauge in gauges if exceeds(gauge(after), gauge.budget.limit)
        ]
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
            **keys_of(aimed_at[0].budget)
            | ({"group": None} if aim == "targets" else {}),
            aim=aim,
            holding=Labels.of(line_names(self.study))[self.open_lines[made]],
            weight=self.weights[made],
            trade=trades[made],
            trade_amount=trades[made] * self.study.value,
            new_weight=weights[made],
        )


def add_remedies(study: Study, gauges: list[Gauge], rows: Rows) -> None:
    if not rows.wants("remedies", "remedy_trades"):
        return
    targeted = defaultdict(list)
    for gauge in gauges:
        budget = gauge.budget
        if exceeds(gauge(study.stance), budget.limit):
            _cure(study, gauge, gauges, rows)
        if (
            budget.basis == "share"
            and budget.target is not None
            and budget.view != "benchmark"
        ):
            targeted[budget.view, budget.measure, budget.classification].append(gauge)
    for together in targeted.values():
        _aim(study, together, gauges, rows)


def _cure(study: Study, gauge: Gauge, gauges: list[Gauge], rows: Rows) -> None:
    # SciPy's solvers take a noticeable time to import, and most nights need none.
    from riskbudget.risk.cures import smallest_trade

    stance, portfolio, budget = study.stance, study.portfolio, gauge.budget
    tradable = np.append(
        portfolio.direct.codes, portfolio.benchmark.codes if portfolio.benchmark else []
    )
    desk = _Desk(
        study,
        np.flatnonzero(
            np.append(np.isin(study.codes, tradable), np.ones(len(stance.sleeves)))
        ),
    )
    havens = [np.ones_like(desk.weights), desk.weights * (desk.membership(gauge) == 0)]
    if stance.benchmark is not None:
        havens.append(
            np.append(stance.benchmark, np.zeros(len(stance.sleeves)))[desk.open_lines]
        )
    havens = [
        haven * (desk.weights.sum() / haven.sum())
        for haven in havens
        if haven.sum() > 1e-9
    ]
    measure = study.book.settings.all_measures[budget.measure]
    convex = measure.method == "normal" and (
        budget.group is None or budget.basis == "standalone"
    )
    cured = None
    if budget.view != "benchmark" and budget.limit is not None:
        cured = smallest_trade(
            partial(desk.figure, gauge), desk.weights, budget.limit, havens, convex
        )
    desk.report("cure", [gauge], gauges, cured, rows)


def _aim(study: Study, together: list[Gauge], gauges: list[Gauge], rows: Rows) -> None:
    from riskbudget.risk.solvers import meet_targets, with_shares

    named = [
        gauge.budget.group or ""
        for gauge in together
        if gauge.budget.classification == "instrument"
    ]
    desk = _Desk(
        study,
        np.flatnonzero((study.stance.lines != 0) | np.isin(line_names(study), named)),
    )
    targets = np.array([gauge.budget.target for gauge in together])

    def starts() -> Iterator[Vector]:
        yield desk.weights
        if np.all(desk.weights >= 0):
            # From weights where some contribution is negative the search can stall; from these it cannot.
            inside = np.array([desk.membership(gauge) for gauge in together])
            shares = targets @ np.nan_to_num(
                ratio(inside, inside.sum(axis=1, keepdims=True))
            )
            shares = np.where(
                shares > 0,
                shares,
                max(1 - shares.sum(), 1e-6) / max(np.sum(shares <= 0), 1),
            )
            whole = {
                "view": "absolute",
                "classification": None,
                "group": None,
                "basis": "contribution",
            }
            total = replace(
                together[0],
                budget=together[0].budget.model_copy(update=whole),
                part=None,
            )
            yield desk.weights.sum() * with_shares(partial(desk.figure, total), shares)

    met = meet_targets(
        [partial(desk.figure, gauge) for gauge in together], targets, starts()
    )
    desk.report("targets", together, gauges, met, rows)
