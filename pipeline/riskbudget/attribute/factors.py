"""The tables by factor and by factor type."""

from dataclasses import dataclass

import numpy as np

from riskbudget.attribute.study import Study
from riskbudget.domain.arrays import Matrix, ratio
from riskbudget.load.models import Model
from riskbudget.risk.factors import (
    instrument_by_type,
    split_by_factor,
    type_volatilities,
)
from riskbudget.risk.models import FactorModel
from riskbudget.risk.normal import Normal
from riskbudget.tables.rows import Labels, Rows

SPECIFIC = "specific"


@dataclass(frozen=True)
class FactorNames:
    """A model's factors and types, each with `specific` last, and T (types × factors)."""

    factors: Labels
    types: Labels
    matrix: Matrix

    @classmethod
    def of(cls, model: Model) -> "FactorNames | None":
        if model.factor_types is None:
            return None
        groups, matrix = model.factor_types.among(np.arange(len(model.factors)))
        types = model.factor_types.groups.take(groups).to_pylist()
        return cls(
            Labels.of([*model.factors, SPECIFIC]),
            Labels.of([*types, SPECIFIC]),
            matrix.toarray(),
        )


def add_factors(study: Study, view: str, names: FactorNames, rows: Rows) -> None:
    model, weights, volatility = (
        study.market.model,
        study.views[view],
        study.attribution(view).total,
    )
    assert isinstance(model, FactorModel)
    split, alone = (
        split_by_factor(model, weights, volatility),
        type_volatilities(model, names.matrix, weights),
    )
    for measure in study.measures(view):
        if not isinstance(built := study.market.measure(measure), Normal):
            continue
        total, out = (
            study.attribution(view, measure.name).total,
            rows.of(measure=measure.name),
        )
        common = built.multiple * split.contribution * bool(total)
        by_factor, by_type = (
            np.append(parts, total - common.sum())
            for parts in (common, names.matrix @ common)
        )
        out.add(
            "factors",
            factor=names.factors,
            exposure=np.append(split.exposure, np.nan),
            marginal=np.append(built.multiple * split.marginal, np.nan)
            if volatility
            else None,
            contribution=by_factor,
            share=ratio(by_factor, total),
        )
        out.add(
            "factor_types",
            factor_type=names.types,
            exposure=np.append(names.matrix @ split.exposure, np.nan),
            standalone=built.multiple * alone,
            contribution=by_type,
            share=ratio(by_type, total),
        )
    if view == ("relative" if "relative" in study.views else "absolute") and rows.wants(
        "instrument_factor_types"
    ):
        listed, count = study.listed[view], len(names.types)
        with_bets, through_own = (
            part[:, listed]
            for part in instrument_by_type(model, names.matrix, weights, volatility)
        )
        rows.add(
            "instrument_factor_types",
            instrument=study.instruments(view)[np.tile(np.arange(len(listed)), count)],
            factor_type=names.types[np.repeat(np.arange(count), len(listed))],
            marginal=with_bets.ravel() if volatility else None,
            contribution=(with_bets * weights[listed]).ravel(),
            own_exposure_contribution=(through_own * weights[listed]).ravel(),
        )
