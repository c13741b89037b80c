"""Joins instruments to the rows of the model and the history, and says what is not covered."""

from collections.abc import Set

import numpy as np

from riskbudget.domain.arrays import Indices
from riskbudget.errors.diagnostics import Diagnostics
from riskbudget.errors.wording import listing, near_misses, quoted
from riskbudget.load.book import LACKING, RISKLESS, Book
from riskbudget.load.history import USUAL_DAYS
from riskbudget.load.ids import ABSENT, positions_in
from riskbudget.load.models import Model
from riskbudget.load.portfolios import Holdings, Portfolio

_MODEL_INPUTS = {
    "covariance": ("covariance", "correlation"),
    "factor": (
        "exposures",
        "factor_covariance",
        "specific_risk",
        "specific_covariance",
    ),
    "history": ("returns", "prices"),
    "regression": ("returns", "prices", "factor_returns"),
}
_REMEDIES = (
    "Add them to the model or, under [inputs], declare cash as riskless, join other ids with mapping, "
    "name proxies, or allow a share with max_uncovered."
)


def rows_of(
    ids: list[str], known: list[str], riskless: Set[str], proxies: dict[str, str]
) -> Indices:
    """A proxy stands in only where the instrument has no row of its own."""
    rows = positions_in(known, ids)
    stand_ins = [
        proxies.get(name, name) if row == ABSENT else name
        for name, row in zip(ids, rows, strict=True)
    ]
    rows = positions_in(known, stand_ins)
    rows[rows == ABSENT] = LACKING
    rows[
        [
            name in riskless or stand_in in riskless
            for name, stand_in in zip(ids, stand_ins, strict=True)
        ]
    ] = RISKLESS
    return rows


def refuse_lacking(
    lacking: list[str], model: Model, diagnostics: Diagnostics, context: str = ""
) -> None:
    by_reason: dict[str, list[str]] = {}
    for name in lacking:
        by_reason.setdefault(model.gaps.get(name, ""), []).append(name)
    for reason, names in by_reason.items():
        what = f"the model lacks {listing(names, 50)}{context}" + (
            f" (each {reason})" if reason else ""
        )
        hint = (
            near_misses(names, model.ids)
            or f" It has {listing(model.ids, 5) or 'nothing'}."
        )
        diagnostics.refuse(model.name, what, _REMEDIES + hint)


def uncovered_share(holdings: Holdings, book: Book) -> float:
    """Of the gross weight, so that a long and a short cannot hide each other."""
    sizes = np.abs(holdings.weights)
    return float(
        sizes[book.model_rows[holdings.codes] == LACKING].sum() / (sizes.sum() or 1)
    )


def sides_of(portfolio: Portfolio) -> dict[str, Holdings]:
    sides = {
        "portfolio": portfolio.holdings,
        "benchmark": portfolio.benchmark,
        "liabilities": portfolio.liabilities,
    }
    sides |= {
        f"benchmark of {sleeve.name}": sleeve.benchmark for sleeve in portfolio.sleeves
    }
    return {name: side for name, side in sides.items() if side is not None}


def check_coverage(book: Book, diagnostics: Diagnostics) -> None:
    allowed, covered = book.settings.inputs.max_uncovered, book.covered
    ids = book.ids.to_pylist()
    remarks = {
        "proxies stand in for {}": np.isin(np.arange(len(ids)), list(book.proxies)),
        "the model has no exposures for {}, so all its risk is specific": positions_in(
            book.model.bare, ids
        )
        != ABSENT,
        "{} is declared riskless, so the model's figures for it are not used": (
            (book.model_rows == RISKLESS)
            & (positions_in(book.model.ids, ids) != ABSENT)
        ),
    }
    for name, portfolio in book.portfolios.items():
        for side, holdings in sides_of(portfolio).items():
            whose = (
                quoted(name) if side == "portfolio" else f"the {side} of {quoted(name)}"
            )
            if not covered[holdings.codes].all():
                lacking, share = (
                    book.ids_of(holdings.codes[~covered[holdings.codes]]),
                    uncovered_share(holdings, book),
                )
                if share > allowed + 1e-12 or not covered[holdings.codes].any():
                    refuse_lacking(
                        lacking,
                        book.model,
                        diagnostics,
                        f", {share:.2%} of {whose} where {allowed:.2%} may go uncovered",
                    )
                diagnostics.warn(
                    (
                        f"The model lacks {listing(lacking, 5)}: {share:.2%} of {whose} is left out of every figure, "
                        "and nothing is rescaled."
                    ),
                    [name],
                )
            for remark, applies in remarks.items():
                if len(codes := holdings.codes[applies[holdings.codes]]):
                    diagnostics.warn(
                        f"In {whose}, {remark.format(listing(book.ids_of(codes), 5))}.",
                        [name],
                    )


def model_date(book: Book) -> "np.datetime64 | None":
    """The date of the model's oldest part."""
    parts = (
        *_MODEL_INPUTS[book.settings.model.kind],
        *(["instruments"] if book.settings.model.correlation else []),
    )
    return min(
        (np.datetime64(book.dates[part]) for part in parts if part in book.dates),
        default=None,
    )


def check_ages(book: Book, diagnostics: Diagnostics) -> None:
    most, date, today = (
        book.settings.model.max_age_days,
        model_date(book),
        np.datetime64(book.as_of),
    )
    if most is not None and date is None:
        diagnostics.refuse(
            book.model.name,
            "has no date, so max_age_days cannot be held",
            "Give it a date column or a dated path.",
        )
    elif (
        most is not None
        and date is not None
        and (age := (today - date).astype(int)) > most
    ):
        what = f"the model is dated {date}, {age} days before {today}, and max_age_days is {most}"
        diagnostics.refuse(
            book.model.name, what, "Supply a newer model, or raise max_age_days."
        )
    if (history := book.history) and (today - history.dates[-1]).astype(
        int
    ) > USUAL_DAYS[history.period][1]:
        diagnostics.warn(
            f"{history.name} ends on {history.dates[-1]}, more than a {history.period} before {today}."
        )
