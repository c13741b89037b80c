"""Scenarios: a past span compounded, or shocks carried through the covariance."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from riskbudget.analytics.attribution.instruments import ViewRisk
from riskbudget.analytics.modelled import ModelledPortfolio
from riskbudget.analytics.rollup.groupings import Grouping
from riskbudget.domain.arrays import Vector
from riskbudget.domain.labels import Labels
from riskbudget.domain.scenarios import PastSpan, Scenario, Shocks
from riskbudget.errors import InputError, Problem, refusal
from riskbudget.errors.wording import listing, quoted, suggestion
from riskbudget.market.calendar import whole_span
from riskbudget.risk.models.factor import FactorModel
from riskbudget.risk.shocks import propagate, with_factors


@dataclass(frozen=True)
class ScenarioReturns:
    """Each instrument's return (N) in a scenario."""

    scenario: Scenario
    returns: Vector


@dataclass(frozen=True)
class GroupProfits:
    """A scenario's profit by one classification."""

    classification: str
    groups: Labels
    profit: Vector


@dataclass(frozen=True)
class ScenarioResult:
    """`profits` are wᵢrᵢ (N): fractions of the net asset value, negative for a loss."""

    scenario: Scenario
    returns: Vector
    profits: Vector
    total: float
    by_group: list[GroupProfits]


def check_scenarios(modelled: ModelledPortfolio) -> Iterator[Problem]:
    """Yield a problem for each scenario that the data cannot give."""
    for entry in modelled.settings.scenarios:
        try:
            scenario_returns(modelled, entry.scenario)
        except InputError as error:
            yield from error.problems


def scenario_returns(
    modelled: ModelledPortfolio, scenario: Scenario
) -> ScenarioReturns:
    """Return each instrument's return in the scenario, or refuse it."""
    if isinstance(scenario, PastSpan):
        return ScenarioReturns(scenario, _compounded(modelled, scenario))
    return ScenarioReturns(scenario, _propagated(modelled, scenario))


def scenario_results(
    risk: ViewRisk, scenarios: list[ScenarioReturns], groupings: list[Grouping]
) -> list[ScenarioResult]:
    """Return the view's profit in each scenario, by instrument and by group."""
    results = []
    for given in scenarios:
        profits = risk.weights * given.returns
        by_group = [
            GroupProfits(
                grouping.classification, grouping.groups, grouping.sum_of(given.returns)
            )
            for grouping in groupings
        ]
        result = ScenarioResult(
            scenario=given.scenario,
            returns=given.returns,
            profits=profits,
            total=profits[risk.listed].sum(),
            by_group=by_group,
        )
        results.append(result)
    return results


def _refusal(scenario: Scenario, what: str, fix: str) -> InputError:
    return refusal(f"scenario {quoted(scenario.name)}", what, fix)


def _compounded(modelled: ModelledPortfolio, span: PastSpan) -> Vector:
    """Return Π(1 + r) − 1 (N) over the span, which may lie before the window."""
    history = modelled.market.history
    places = whole_span(history, span.start, span.end)
    if places is None or span.end > modelled.book.as_of:
        raise _refusal(
            span,
            f"the history runs from {history.dates[0]} to {history.dates[-1]}, and "
            f"does not cover every {history.period} from {span.start} to {span.end}",
            "Fill the history, or choose a span inside it that ends by the as-of date.",
        )
    coverage = modelled.market.in_history
    in_span = history.returns[:, places[0] : places[-1] + 1]
    returns = coverage.rows.take(in_span, otherwise=0)
    has_gap = np.isnan(returns).any(axis=1) | ~coverage.covered
    if has_gap.any():
        raise _refusal(
            span,
            f"{listing(modelled.ids_where(has_gap))} lacks a return in the span",
            "Fill the history, or choose another span.",
        )
    return np.asarray(np.prod(1 + returns, axis=1) - 1)


def _propagated(modelled: ModelledPortfolio, shocks: Shocks) -> Vector:
    """Return the returns (N) that the model expects, given the shocks."""
    instruments = _shocked_instruments(modelled, shocks)
    # What is shocked need not be held.
    wider = modelled.including(np.array(list(instruments.values()), dtype=np.intp))
    is_estimated = modelled.market_data.model.covariance is None
    if is_estimated and not wider.market.has_history.all():
        raise _refusal(
            shocks,
            f"what it shocks shares too few dates with {quoted(modelled.name)}",
            "Supply a longer history.",
        )

    model = wider.market.model
    if isinstance(model, FactorModel):
        model = with_factors(model)
    rows = []
    for name in shocks.returns:
        if name in instruments:
            rows.append(int(np.searchsorted(wider.codes, instruments[name])))
        else:
            rows.append(len(wider.codes) + _factor_names(modelled).index(name))

    returns = propagate(model, np.array(rows), np.array(list(shocks.returns.values())))
    if returns is None:
        raise _refusal(
            shocks,
            f"in this model {listing(shocks.returns)} cannot move by those amounts",
            "Shock nothing riskless, and only one of any that move as one.",
        )
    return returns[np.searchsorted(wider.codes, modelled.codes)]


def _shocked_instruments(modelled: ModelledPortfolio, shocks: Shocks) -> dict[str, int]:
    """Return the code of each shocked instrument. The other names must be factors."""
    factors = _factor_names(modelled)
    codes = {}
    for name in shocks.returns:
        code = modelled.covered_code_of(name)
        if code is not None:
            codes[name] = code
        if name in codes and name in factors:
            raise _refusal(
                shocks,
                f"{quoted(name)} is both an instrument and a factor",
                "Rename one of them.",
            )
        if name not in codes and name not in factors:
            raise _refusal(
                shocks,
                f"the model has no instrument or factor {quoted(name)}",
                suggestion(name, [*factors, *modelled.market_data.model.ids]),
            )
    return codes


def _factor_names(modelled: ModelledPortfolio) -> list[str]:
    factors = modelled.market_data.model.factors
    return factors.names if factors else []
