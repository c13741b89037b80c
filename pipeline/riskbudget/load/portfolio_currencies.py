"""The currency of each portfolio's values, and those that it is reported in."""

from collections.abc import Iterator

import polars as pl

from riskbudget.domain.listing import PortfolioTerms
from riskbudget.errors.diagnostics import DataWarning
from riskbudget.errors.wording import listing, quoted
from riskbudget.load.portfolio_tree import PortfolioTree


def portfolio_terms(tree: PortfolioTree, currency: str) -> dict[str, PortfolioTerms]:
    """Return each portfolio that the run uses. The run's `currency` is the default.

    One with no entry of its own has the currency of those that it is reported with, if
    they agree.
    """
    own = {name: entry.currency or currency for name, entry in tree.entries.items()}
    reported_in: dict[str, set[str]] = {name: set() for name in tree.lines}
    for name in tree.entries.keys() & tree.lines.keys():
        for related in _related(tree, name):
            reported_in[related].add(own[name])

    terms = {}
    for name, currencies in reported_in.items():
        inherited = min(currencies) if len(currencies) == 1 else currency
        entry = tree.entries.get(name)
        terms[name] = PortfolioTerms(
            currency=own.get(name, inherited),
            reported_in=frozenset(currencies),
            stated_value=entry.value if entry else None,
            sleeves=frozenset(tree.sleeves.get(name, ())),
        )
    return terms


def _related(tree: PortfolioTree, name: str) -> set[str]:
    """Return what `PortfolioTree.related` does, of a tree that may have faults."""
    entry = tree.entries[name]
    related: set[str] = set()
    pending = {name, entry.benchmark or "", entry.liabilities or ""} & tree.lines.keys()
    while pending:
        related |= pending
        held = {sleeve for holder in pending for sleeve in tree.sleeves[holder]}
        pending = (held & tree.lines.keys()) - related
    return related


def check_inherited(
    tree: PortfolioTree, terms: dict[str, PortfolioTerms], currency: str
) -> Iterator[DataWarning]:
    """Yield a warning where nothing says which of two currencies some values are in."""
    is_unsaid = pl.col("given_value").is_not_null() & pl.col("value_currency").is_null()
    stated = {name for name, entry in tree.entries.items() if entry.currency}
    for name in sorted(terms.keys() - stated):
        candidates = sorted(terms[name].reported_in | {currency})
        rows = tree.rows.by_portfolio[name]
        if len(candidates) > 1 and rows.select(is_unsaid.any()).item():
            yield DataWarning.about(
                name,
                f"The values of {quoted(name)} are taken to be in "
                f"{terms[name].currency}, of {listing(candidates)}. Say which with a "
                "column value_currency.",
            )
