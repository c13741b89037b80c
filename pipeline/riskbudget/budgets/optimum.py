"""From a mean–variance optimum to a budget (Chow and Kritzman)."""

import json
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from riskbudget.attribute.study import Study
from riskbudget.config.analysis import MeasureSettings
from riskbudget.domain.arrays import Vector
from riskbudget.errors import refusal
from riskbudget.errors.wording import listing, quoted, suggestion
from riskbudget.files import limits
from riskbudget.risk.measure import attribute
from riskbudget.risk.solvers import mean_variance

ASSIGNMENT = MeasureSettings(
    name="assignment", kind="var", method="lognormal", confidence=0.95, horizon="1 year"
)
MOST_INSTRUMENTS = 1000


@dataclass(frozen=True)
class Optimum:
    """An assignment is a position's stand-alone VaR by `measure`, and NaN for a short one."""

    ids: list[str]
    weights: Vector
    assignments: Vector
    measure: MeasureSettings
    expected_return: float
    volatility: float
    value_at_risk: float


def find_optimum(
    study: Study,
    aversion: float,
    default: tuple[float, float],
    bounds: Mapping[str, tuple[float, float]],
) -> Optimum:
    """Over the instruments of the portfolio and its benchmark, in annual terms."""
    market, ids, where = (
        study.market,
        study.book.ids_of(study.codes),
        f"portfolio {quoted(study.portfolio.name)}",
    )
    limits.enforce(
        where,
        len(ids),
        MOST_INSTRUMENTS,
        "instruments to optimise",
        "Optimise over asset classes or managers.",
    )
    if lacking := study.book.ids_of(study.codes[np.isnan(market.means)]):
        raise refusal(
            where,
            f"there is no expected return for {listing(lacking)}",
            "Add expected_return to instruments, or a [history].",
        )
    if unknown := sorted(bounds.keys() - set(ids)):
        raise refusal(
            "--bound",
            f"{where} has no instrument {listing(unknown)}",
            suggestion(unknown[0], ids),
        )
    eligible = np.isin(
        np.arange(len(ids)), study.listed.get("relative", study.listed["absolute"])
    )
    low, high = np.where(
        eligible, np.array([bounds.get(name, default) for name in ids]).T, 0
    )
    if not (np.all(low <= high) and low.sum() <= 1 + 1e-12 and high.sum() >= 1 - 1e-12):
        raise refusal(
            where,
            "no weights within the bounds sum to 1",
            "Widen the bounds. They are fractions: 0.4, not 40.",
        )
    weights = mean_variance(market.model, market.means, aversion, low, high)
    if weights is None:
        raise refusal(
            where,
            "the solver found no optimum; the model may offer return for no risk",
            "Set --min-weight and --max-weight.",
        )
    configured = (
        found
        for found in study.book.settings.all_measures.values()
        if (found.kind, found.method) == ("var", "lognormal")
    )
    measure = next(configured, ASSIGNMENT)
    split = attribute(market.measure(measure), weights)
    return Optimum(
        ids=[name for name, chosen in zip(ids, eligible, strict=True) if chosen],
        weights=weights[eligible],
        assignments=split.standalone[eligible],
        measure=measure,
        expected_return=float(weights @ market.means),
        volatility=market.volatility(weights).total,
        value_at_risk=split.total,
    )


def as_budgets(optimum: Optimum, study: Study) -> str:
    """TOML to append to the config. Each limit is its assignment, rounded up so that the optimum is within it."""
    settings, entries = study.book.settings, []
    if optimum.measure is ASSIGNMENT:
        # The first [[measures]] entry replaces the default measures, so they are written out with it.
        kept = () if "measures" in settings.model_fields_set else settings.measures
        entries += [
            ("measures", measure.model_dump(exclude_unset=True))
            for measure in (*kept, ASSIGNMENT)
        ]
    for name, assignment in zip(optimum.ids, optimum.assignments, strict=True):
        if not np.isnan(assignment):
            keys = {
                "portfolio": study.portfolio.name,
                "measure": optimum.measure.name,
                "classification": "instrument",
            }
            entries.append(
                (
                    "budgets",
                    keys
                    | {
                        "group": name,
                        "basis": "standalone",
                        "limit": float(np.ceil(assignment * 1e6) / 1e6),
                    },
                )
            )
    return "".join(
        f"\n[[{table}]]\n"
        + "".join(
            f"{key} = {json.dumps(value, ensure_ascii=False)}\n"
            for key, value in entry.items()
        )
        for table, entry in entries
    )
