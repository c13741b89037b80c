"""Scenarios: a past span compounded for each instrument, or shocks carried through the covariance."""

import numpy as np

from riskbudget.attribute.market import Market
from riskbudget.attribute.study import Study
from riskbudget.config.analysis import ScenarioSettings
from riskbudget.config.base import PERIODS_A_YEAR
from riskbudget.domain.arrays import Indices, Vector
from riskbudget.errors import refusal
from riskbudget.errors.wording import listing, quoted, suggestion
from riskbudget.load.book import Book
from riskbudget.load.history import History, follows_gap
from riskbudget.risk.models import FactorModel
from riskbudget.risk.shocks import propagate, with_factors
from riskbudget.rollup.groups import Grouping
from riskbudget.tables.rows import Rows


def moves_in(study: Study, scenario: ScenarioSettings) -> Vector:
    """Each instrument's return. Refuses a scenario that the data cannot give."""
    where = f"scenario {quoted(scenario.name)}"
    return (
        _shocked(study, scenario, where)
        if scenario.shocks
        else _past(study, scenario, where)
    )


def _past(study: Study, scenario: ScenarioSettings, where: str) -> Vector:
    history, start, end = (
        study.book.history,
        np.datetime64(scenario.start),
        np.datetime64(scenario.end),
    )
    assert history is not None
    dates, as_of = history.dates, np.datetime64(study.book.as_of)
    inside = np.flatnonzero((dates >= start) & (dates <= end))
    if (
        not len(inside)
        or end > as_of
        or _lacks_periods(history, inside, start, end, "prices" in study.book.dates)
    ):
        what = (
            f"the history runs from {dates[0]} to {dates[-1]}, "
            f"and does not cover every {history.period} from {start} to {end}"
        )
        raise refusal(
            where,
            what,
            "Fill the history, or choose a span inside it that ends by the as-of date.",
        )
    returns = history.series[np.ix_(study.market.history_rows, inside)]
    if gapped := study.book.ids_of(study.codes[np.isnan(returns).any(axis=1)]):
        raise refusal(
            where,
            f"{listing(gapped)} lacks a return in the span",
            "Fill the history, or choose another span.",
        )
    return np.asarray(np.prod(1 + returns, axis=1) - 1)


def _lacks_periods(
    history: History,
    inside: Indices,
    start: np.datetime64,
    end: np.datetime64,
    from_prices: bool,
) -> bool:
    """Whether a return that belongs in the span is absent: at either edge of it, or within."""
    dates, period, first, last = history.dates, history.period, inside[0], inside[-1]
    if period == "day":
        # Returns can skip a week's holidays. Prices' returns across such a gap have been left out.
        closed = np.busday_count(
            np.append(start, dates[inside] + 1), np.append(dates[inside], end + 1)
        )
        beyond = (first == 0 and closed[0] > 1) or (
            last == len(dates) - 1 and closed[-1] > 0
        )
        return bool(beyond or closed.max() > (2 if from_prices else 6))
    gaps = np.concatenate([[True], follows_gap(dates, period), [True]])
    before, after = (
        _neighbour(dates[first], period, -1),
        _neighbour(dates[last], period, 1),
    )
    return bool(
        gaps[first + 1 : last + 1].any()
        or (gaps[first] and before >= start)
        or (gaps[last + 1] and after <= end)
    )


def _neighbour(date: np.datetime64, period: str, step: int) -> np.datetime64:
    """The date of the next or the previous period. Near a month's end, the other month's end."""
    if period == "week":
        return date + 7 * step
    month = date.astype("datetime64[M]")
    other = month + step * 12 // PERIODS_A_YEAR[period]
    is_late = (date + 4).astype("datetime64[M]") > month
    return np.datetime64(
        (other + 1).astype("datetime64[D]") - 1
        if is_late
        else other.astype("datetime64[D]") + (date - month)
    )


def _shocked(study: Study, scenario: ScenarioSettings, where: str) -> Vector:
    book = study.book
    shocked = {name: _code(book, name, where) for name in scenario.shocks}
    codes = np.union1d(
        study.codes, [code for code in shocked.values() if code is not None]
    ).astype(np.intp)
    market = (
        study.market
        if len(codes) == len(study.codes)
        else Market(book, codes, core=np.isin(codes, study.core))
    )
    if book.model.operator is None and not market.has_history.all():
        raise refusal(
            where,
            f"what it shocks shares too few dates with {quoted(study.portfolio.name)}",
            "Supply a longer history.",
        )
    model = (
        with_factors(market.model)
        if isinstance(market.model, FactorModel)
        else market.model
    )
    rows = [
        len(codes) + book.model.factors.index(name)
        if code is None
        else np.searchsorted(codes, code)
        for name, code in shocked.items()
    ]
    moves = propagate(model, np.array(rows), np.array(list(scenario.shocks.values())))
    if moves is None:
        fix = "Shock nothing riskless, and only one of any that move as one."
        raise refusal(
            where, f"in this model {listing(shocked)} cannot move by those amounts", fix
        )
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
        raise refusal(
            where,
            f"{quoted(name)} is both an instrument and a factor",
            "Rename one of them.",
        )
    return code


def add_scenario(
    study: Study,
    view: str,
    scenario: ScenarioSettings,
    moves: Vector,
    groupings: list[Grouping],
    rows: Rows,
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
