"""The checks that come before pricing: those of every pricer, and each one's own."""

from collections.abc import Iterator, Mapping

import numpy as np
import polars as pl

from riskbudget.domain.currencies import whole_currency
from riskbudget.domain.drivers import RiskType, Source
from riskbudget.domain.terms import Flaw, Terms
from riskbudget.errors.wording import quoted
from riskbudget.pricing.catalogue import PRICERS
from riskbudget.pricing.market import Market, rows_by_name
from riskbudget.pricing.pricer import (
    UNDERLYING,
    Check,
    Need,
    Pricer,
    Remark,
    TermKind,
    whole_currencies,
)

LARGEST_RATE = 0.5
"""A rate above this is taken for a percentage, unless its file's entry says which."""

_LARGEST_USUAL_RATE = 0.2

_SAY_WHICH = (
    "If the file is in percent, set percent = true for it, and if not, percent = false."
)


def with_defaults(pricer: Pricer, terms: Terms) -> Terms:
    """Return the terms, with the pricer's default in each empty cell that has one."""
    defaults = {
        term.name: pl.col(term.name).fill_null(term.default)
        for term in pricer.terms
        if term.default is not None
    }
    return terms.with_columns(**defaults)


def needs_of(pricer: Pricer, terms: Terms, market: Market) -> list[Need]:
    """Return every source that the instruments need. A currency is a whole one."""
    needs = [Need(RiskType.CURRENCY, terms.texts("currency"))]
    needs += pricer.needs(terms, market)
    return [
        Need(kind, whole_currencies(names) if kind is RiskType.CURRENCY else names)
        for kind, names in needs
    ]


def checks_of(
    pricer: Pricer, terms: Terms, market: Market, types: Mapping[str, str]
) -> Iterator[Check]:
    """Yield all that can be checked before pricing. `types` has every id with terms."""
    yield from _check_cells(pricer, terms)
    yield from pricer.checks(terms, market)

    for need in needs_of(pricer, terms, market):
        for name, rows in rows_by_name(need.names).items():
            source = Source(need.risk_type, name)
            if name and (flaw := _flaw_of(source, pricer, market, types)):
                yield Check(np.isin(np.arange(len(terms)), rows), flaw)

    if UNDERLYING in pricer.terms:
        yield _check_same_currency(terms, market)


def among_percentages(name: str) -> str:
    """Return the name of the flag that a rate's column is mostly percentages."""
    return f"{name}_is_among_percentages"


def doubts_about_rates(pricer: Pricer, terms: Terms) -> Iterator[Remark]:
    """Yield a doubt on each rate that may be a small percentage, as 0.25 may."""
    for term in pricer.terms:
        if term.kind is TermKind.RATE:
            sizes = np.abs(terms.numbers(term.name))
            is_in_doubt = (sizes > 0) & ~terms.flags("states_units")
            is_large = sizes > _LARGEST_USUAL_RATE
            yield Remark(
                is_in_doubt & is_large, f"has a {term.name} of over 20%. {_SAY_WHICH}"
            )
            yield Remark(
                is_in_doubt & ~is_large & terms.flags(among_percentages(term.name)),
                f"has a {term.name} that is read as a fraction, where most in its file "
                f"look like percentages. {_SAY_WHICH}",
            )


def _check_cells(pricer: Pricer, terms: Terms) -> Iterator[Check]:
    """Yield the terms that are lacking, and the rates that must be percentages."""
    for term in pricer.terms:
        if term.is_required:
            is_unreadable = [
                term.name in terms.flaws.get(each, ()) for each in terms.ids
            ]
            yield Check(
                terms.lacks(term.name) & ~np.array(is_unreadable),
                Flaw(f"has no {term.name}", f"A {pricer.name} needs that in terms."),
            )
        if term.kind is TermKind.RATE:
            is_large = np.abs(terms.numbers(term.name)) > LARGEST_RATE
            yield Check(
                is_large & ~terms.flags("states_units"),
                Flaw(
                    f"has a {term.name} above 0.5, which looks like a percentage",
                    "Write 0.0425 for 4.25%, or set percent = true for the file. If "
                    "it is right as it is, set percent = false.",
                ),
            )


def _flaw_of(
    source: Source, pricer: Pricer, market: Market, types: Mapping[str, str]
) -> Flaw | None:
    """Return why a source cannot serve. An underlying may have terms of its own."""
    if source.risk_type is not RiskType.PRICE or source.name not in types:
        return market.flaw_of(source)

    is_on = f"is on {quoted(source.name)}"
    underlying = PRICERS.get(types[source.name])
    if underlying and not (underlying.may_underlie and pricer.takes_priced_underlyings):
        return Flaw(
            f"{is_on}, and no {pricer.name} on a {underlying.name} can be priced",
            "Name an underlying that has prices of its own.",
        )
    if source.name not in market.priced:
        return Flaw(f"{is_on}, which cannot be priced", "Correct that one's terms.")
    return None


def _check_same_currency(terms: Terms, market: Market) -> Check:
    pairs = zip(terms.texts(UNDERLYING.name), terms.texts("currency"), strict=True)
    differs = [
        name in market.prices
        and whole_currency(market.prices[name].currency) != whole_currency(currency)
        for name, currency in pairs
    ]
    flaw = Flaw(
        "is in another currency than its underlying",
        "Give the underlying's currency in instruments. A quanto cannot be priced.",
    )
    return Check(np.array(differs, dtype=np.bool_), flaw)
