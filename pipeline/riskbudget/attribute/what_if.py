"""Risk before and after a trade: the marginal estimate beside the exact figure (Zivot)."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from riskbudget.attribute.study import Study, is_offered
from riskbudget.domain.arrays import Vector
from riskbudget.errors import refusal
from riskbudget.errors.wording import quoted
from riskbudget.risk.measure import attribute


@dataclass(frozen=True)
class Move:
    """An instrument's contribution, before and after."""

    instrument: str
    before: float
    after: float


@dataclass(frozen=True)
class Effect:
    """`estimate` is the change that the marginals predict. `moves` are in order of size."""

    view: str
    measure: str
    before: float
    estimate: float
    after: float
    valid: bool
    moves: list[Move]


def line_names(study: Study) -> list[str]:
    return [*study.book.ids_of(study.codes), *study.stance.sleeves]


def trade_vector(study: Study, trades: Iterable[tuple[str, float]]) -> Vector:
    places, vector = (
        {name: at for at, name in enumerate(line_names(study))},
        np.zeros_like(study.stance.lines),
    )
    for name, weight in trades:
        vector[places[name]] += weight
    return vector


def spread_over_others(study: Study, name: str, weight: float) -> Vector:
    """Buys `weight` of one holding (or sells, if negative), funded by the others in proportion to their weights."""
    trade = trade_vector(study, [(name, weight)])
    others = np.where(trade == 0, study.stance.lines, 0)
    # What the model does not cover takes its part too, though no risk is seen to come of it.
    direct = study.portfolio.direct
    rest = others.sum() + direct.weights[~study.book.covered[direct.codes]].sum()
    if rest <= 1e-12:
        what = f"the holdings other than {quoted(name)} have no positive net weight to spread over"
        raise refusal(
            f"portfolio {quoted(study.portfolio.name)}",
            what,
            "Give both --from and --to.",
        )
    return np.asarray(trade - weight * others / rest)


def effects_of(study: Study, trade: Vector) -> list[Effect]:
    traded, ids, effects = (
        study.stance.with_lines(study.stance.lines + trade),
        study.book.ids_of(study.codes),
        [],
    )
    for view in (view for view in study.views if view != "benchmark"):
        for measure in study.book.settings.all_measures.values():
            before, after = (
                study.attribution(view, measure.name),
                attribute(study.market.measure(measure), traded.views[view]),
            )
            if not is_offered(measure, view) or (
                math.isnan(before.total) and math.isnan(after.total)
            ):
                continue
            estimate = float(before.marginal @ (traded.views[view] - study.views[view]))
            order = np.argsort(
                -np.abs(after.contribution - before.contribution), kind="stable"
            )
            moves = [
                Move(
                    ids[at],
                    float(before.contribution[at]),
                    float(after.contribution[at]),
                )
                for at in order
            ]
            effects.append(
                Effect(
                    view,
                    measure.name,
                    before.total,
                    estimate,
                    after.total,
                    before.valid and after.valid,
                    moves,
                )
            )
    return effects
