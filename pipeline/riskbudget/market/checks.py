"""Whether the market data covers what is held, and is recent enough."""

import datetime as dt
from collections.abc import Iterator, Mapping, Set
from dataclasses import replace
from itertools import compress

import numpy as np

from riskbudget.config.inputs import InputSettings
from riskbudget.domain.arrays import Indices, Mask
from riskbudget.domain.book import Book
from riskbudget.domain.history import Proxy
from riskbudget.domain.holdings import NEAR_WHOLE
from riskbudget.domain.lookup import Lookup
from riskbudget.domain.models import BookModel
from riskbudget.domain.portfolio import Positions
from riskbudget.domain.weights import Size
from riskbudget.errors import Problem
from riskbudget.errors.diagnostics import DataWarning, Diagnostic
from riskbudget.errors.wording import listing, near_misses, quoted
from riskbudget.market.data import MarketData
from riskbudget.market.histories.spacing import check_short_file, too_coarse
from riskbudget.market.histories.stage import PastFigures

_ROUNDING = 1e-12
_REMEDIES = (
    "Add them to the model or, under [inputs], declare cash as riskless, join other "
    "ids with mapping, name proxies, or allow a share with max_uncovered."
)


def uncovered_share(positions: Positions, covered: Mask) -> float:
    """Return the share of the gross exposure that is not `covered`.

    It is of the gross, so that a long and a short cannot hide each other.
    """
    sizes = np.abs(positions.exposures)
    uncovered = sizes[~covered[positions.codes]].sum()
    return float(uncovered / (sizes.sum() or 1))


def check_spacing(
    past: PastFigures,
    wanted: Set[str],
    proxies: Mapping[str, Proxy] | None,
    *,
    is_read: bool = True,
) -> Iterator[Diagnostic]:
    """Yield a problem for the series that are needed, and coarser than the period.

    Each of the `wanted` ids needs its own, or with no returns, its proxy's. Factors can
    have no `proxies`. If no figure `is_read` from the history, a warning will do.
    """
    series = past.series
    needed = set(wanted)
    with_returns = set(compress(series.ids, past.has_returns))
    for name, proxy in (proxies or {}).items():
        if name in wanted and name not in with_returns:
            needed.remove(name)
            needed.add(proxy.name)
    dates_by_id = {
        series.ids[row]: dates
        for row, dates in past.coarser.items()
        if series.ids[row] in needed
    }
    has_proxies = proxies is not None
    problems = too_coarse(
        series.source, dates_by_id, past.period, has_proxies=has_proxies
    )
    for problem in problems:
        left_out = f"{problem.where}: {problem.what}. Those figures are not used."
        yield problem if is_read else DataWarning(left_out)
    if not past.coarser:
        yield from check_short_file(series, past.period)


def check_ids(
    held: Set[str],
    model: BookModel,
    proxies: Mapping[str, Proxy],
    inputs: InputSettings,
) -> Iterator[Problem]:
    """Yield a problem for each holding, or its proxy, that the model must cover."""
    covered = set(model.ids) | set(inputs.riskless)
    lacking = sorted(held - covered)
    for name in lacking:
        if name in proxies and proxies[name].name not in covered:
            proxy = quoted(proxies[name].name)
            yield Problem(
                "proxies",
                f"the model lacks {proxy}, the proxy of {quoted(name)}",
                "Name a proxy that it has.",
            )
    if not inputs.max_uncovered:
        yield from _lacking([name for name in lacking if name not in proxies], model)


def check_coverage(
    book: Book, market: MarketData, max_uncovered: float
) -> Iterator[Diagnostic]:
    """Yield what each portfolio should know of holdings that the model lacks."""
    remarks = _remarks(book.ids.to_pylist(), market)
    for name, portfolio in book.portfolios.items():
        for side, positions in portfolio.sides.items():
            whose = f"the {side} of {quoted(name)}"
            if side == "portfolio":
                whose = quoted(name)

            held = positions.held
            is_covered = market.covered[held]
            if not is_covered.all():
                lacking = book.ids_of(_largest_first(held[~is_covered], positions))
                share = uncovered_share(positions, market.covered)
                if share > max_uncovered + _ROUNDING or not is_covered.any():
                    allowed = f"where {max_uncovered:.2%} may go uncovered"
                    context = f", {share:.2%} of {whose} {allowed}"
                    yield from _lacking(lacking, market.model, context)
                yield from _check_unbounded(lacking, market)
                of_value = _as_share_of_value(positions, market.covered, side)
                yield DataWarning.about(
                    name,
                    f"The model lacks {listing(lacking, 5)}: {share:.2%} of {whose}"
                    f"{of_value} is left out of every figure, and nothing is rescaled.",
                )

            for remark, applies in remarks.items():
                codes = held[applies[held]]
                if len(codes):
                    text = remark.format(ids=listing(book.ids_of(codes), 5))
                    yield DataWarning.about(name, f"In {whose}, {text}.")


def _check_unbounded(lacking: list[str], market: MarketData) -> Iterator[Problem]:
    """Yield a problem for what is uncovered, and can lose more than its exposure."""
    priced = market.valuation.book.instruments if market.valuation else {}
    with_terms = [name for name in lacking if name in priced]
    if ids := [name for name in with_terms if not priced[name].pricer.may_go_uncovered]:
        yield Problem(
            market.model.source,
            f"the model lacks the underlying of {listing(ids, 50)}, which can lose far "
            "more than its exposure, and so may not go uncovered",
            "Add the underlying, or name a proxy for it.",
        )


def _largest_first(codes: Indices, positions: Positions) -> Indices:
    sizes = np.abs(Size.EXPOSURE.of_positions(positions, codes))
    return codes[np.argsort(-sizes, kind="stable")]


def _as_share_of_value(positions: Positions, covered: Mask, side: str) -> str:
    """Return words on the uncovered weight, where futures or shorts dilute it."""
    sizes = np.abs(positions.exposures)
    if sizes.sum() <= 1 + NEAR_WHOLE:
        return ""
    uncovered = sizes[~covered[positions.codes]].sum()
    whole = "the assets" if side == "liabilities" else "its net asset value"
    return f" by gross exposure, which is {uncovered:.2%} of {whole},"


def check_ages(
    market: MarketData, as_of: dt.date, max_age_days: int | None
) -> Iterator[Diagnostic]:
    """Yield a problem for a model that is too old, and a warning for such a history."""
    if max_age_days is not None:
        model = market.model
        if market.is_model_estimated and model.date == market.last_date:
            model = replace(model, date=market.last_figure_date)
        yield from _check_model_age(model, as_of, max_age_days)
    if history := market.history:
        last_date = market.last_figure_date
        if (as_of - last_date).days > history.period.spacing.most:
            yield DataWarning(
                f"{history.source} ends on {last_date}, "
                f"more than a {history.period} before {as_of}."
            )


def _check_model_age(
    model: BookModel, as_of: dt.date, max_age_days: int
) -> Iterator[Problem]:
    if model.date is None:
        yield Problem(
            model.source,
            "has no date, so max_age_days cannot be held",
            "Give it a date column or a dated path.",
        )
        return
    age = (as_of - model.date).days
    if age > max_age_days:
        yield Problem(
            model.source,
            f"the model is dated {model.date}, {age} days before {as_of}, "
            f"and max_age_days is {max_age_days}",
            "Supply a newer model, or raise max_age_days.",
        )


def _remarks(ids: list[str], market: MarketData) -> dict[str, Mask]:
    """Return each remark that a holding may need, and the instruments that need it."""
    has_proxy = np.isin(np.arange(len(ids)), list(market.proxies))
    has_no_exposures = Lookup.of(ids, among=market.model.without_exposures).found
    is_in_model = Lookup.of(ids, among=market.model.ids).found
    return {
        "proxies stand in for {ids}": has_proxy,
        "the model has no exposures for {ids}, so all its risk is specific": (
            has_no_exposures
        ),
        "{ids} is declared riskless, so the model's figures for it are not used": (
            market.in_model.riskless & is_in_model
        ),
    }


def _lacking(ids: list[str], model: BookModel, context: str = "") -> Iterator[Problem]:
    """Yield a problem for each reason why the model lacks some of these."""
    by_reason: dict[str, list[str]] = {}
    for name in ids:
        by_reason.setdefault(model.gaps.get(name, ""), []).append(name)
    for reason, names in by_reason.items():
        what = f"the model lacks {listing(names, 50)}{context}"
        if reason:
            what += f" (each {reason})"
        hint = near_misses(names, model.ids)
        hint = hint or f" It has {listing(model.ids, 5) or 'nothing'}."
        yield Problem(model.source, what, _REMEDIES + hint)
