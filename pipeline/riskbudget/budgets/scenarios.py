"""Scenarios: a past span compounded for each instrument, or shocks carried through the covariance."""

import numpy as np

from riskbudget.attribute.market import Market
from riskbudget.attribute.study import Study
from riskbudget.config.analysis import ScenarioSettings
from riskbudget.errors import listing, quoted, refusal, suggestion
from riskbudget.load.book import Book
from riskbudget.load.history import USUAL_DAYS, follows_gap
from riskbudget.risk.arrays import Vector
from riskbudget.risk.models import FactorModel
from riskbudget.risk.shocks import propagate, with_factors
from riskbudget.rollup.groups import Grouping
from riskbudget.tables.rows import Rows


def moves_in(study: Study, scenario: ScenarioSettings) -> Vector:
    """Each instrument's return. Refuses a scenario that the data cannot give."""
    where = f"scenario {quoted(scenario.name)}"
    return _shocked(study, scenario, where) if scenario.shocks else _past(study, scenario, where)


def _past(study: Study, scenario: ScenarioSettings, where: str) -> Vector:
    history, start, end = study.book.history, np.datetime64(scenario.start), np.datetime64(scenario.end)
    assert history is not None
    dates, slack = history.dates, np.timedelta64(USUAL_DAYS[history.period][1], "D")
    inside = np.flatnonzero((dates >= start) & (dates <= end))
    if (
        not len(inside)
        or dates[inside[0]] - start >= slack
        or end - dates[inside[-1]] >= slack
        or end > np.datetime64(study.book.as_of)
    ):
        what = (
            f"the history up to the as-of date runs from {dates[0]} to {dates[-1]}, and does not cover {start} to {end}"
        )
        raise refusal(where, what, "Choose a span inside it, or supply a longer history.")
    returns = history.series[np.ix_(study.market.history_rows, inside)]
    if gapped := study.book.ids_of(study.codes[np.isnan(returns).any(axis=1)]):
        raise refusal(
            where, f"{listing(gapped)} lacks a return in the span", "Fill the history, or choose another span."
        )
    # A daily history of returns has holidays of any length; any other missing date would lose a return.
    loses_returns = history.period != "day" or "prices" in study.book.dates
    if loses_returns and follows_gap(dates[inside], history.period).any():
        raise refusal(
            where, "dates are missing from the history inside the span", "Fill the history, or choose another span."
        )
    return np.asarray(np.prod(1 + returns, axis=1) - 1)


def _shocked(study: Study, scenario: ScenarioSettings, where: str) -> Vector:
    book = study.book
    shocked = {name: _code(book, name, where) for name in scenario.shocks}
    codes = np.union1d(study.codes, [code for code in shocked.values() if code is not None]).astype(np.intp)
    market = study.market if len(codes) == len(study.codes) else Market(book, codes)
    if book.model.operator is None and not market.has_history.all():
        raise refusal(
            where,
            f"what it shocks shares too few dates with {quoted(study.portfolio.name)}",
            "Supply a longer history.",
        )
    model = with_factors(market.model) if isinstance(market.model, FactorModel) else market.model
    rows = [
        len(codes) + book.model.factors.index(name) if code is None else np.searchsorted(codes, code)
        for name, code in shocked.items()
    ]
    moves = propagate(model, np.array(rows), np.array(list(scenario.shocks.values())))
    if moves is None:
        fix = "Shock nothing riskless, and only one of any that move as one."
        raise refusal(where, f"in this model {listing(shocked)} cannot move by those amounts", fix)
    return moves[np.searchsorted(codes, study.codes)]


def _code(book: Book, name: str, where: str) -> int | None:
    """An instrument's code, or None for a factor."""
    code, is_factor = book.code_of(name), name in book.model.factors
    code = code if code is not None and book.covered[code] else None
    if code is None and not is_factor:
        raise refusal(
            where,
            f"the model has no instrument or factor {quoted(name)}",
            suggestion(name, [*book.model.factors, *book.model.ids]),
        )
    if code is not None and is_factor:
        raise refusal(where, f"{quoted(name)} is both an instrument and a factor", "Rename one of them.")
    return code


def add_scenario(
    study: Study, view: str, scenario: ScenarioSettings, moves: Vector, groupings: list[Grouping], rows: Rows
) -> None:
    listed, out = study.listed[view], rows.of(scenario=scenario.name)
    profits = (study.views[view] * moves)[listed]
    out.add(
        "scenarios",
        instrument=study.instruments(view),
        shock=moves[listed],
        profit=profits,
        profit_amount=profits * study.value,
    )
    out.add(
        "scenario_totals",
        profit=profits.sum(),
        profit_amount=profits.sum() * study.value,
        start=scenario.start,
        end=scenario.end,
    )
    for grouping in groupings:
        by_group = grouping.sum_of(moves)
        out.add(
            "scenario_rollups",
            classification=grouping.classification,
            group=grouping.groups,
            profit=by_group,
            profit_amount=by_group * study.value,
        )
