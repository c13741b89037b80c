"""The stages load and market: from settings and files to a book with market data."""

import datetime as dt
from collections.abc import Collection, Iterable
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from riskbudget.analytics.modelled import ModelledBook
from riskbudget.config.settings import Settings
from riskbudget.domain.book import Book
from riskbudget.domain.groups import SPECIFIC, BuiltInClassification, SleeveGroup
from riskbudget.domain.history import History
from riskbudget.domain.models import BookModel, ModelKind
from riskbudget.errors.diagnostics import Diagnostics
from riskbudget.files.sources import Source
from riskbudget.load.budget_owners import budgets_by_portfolio, check_budgets
from riskbudget.load.classifications import Memberships
from riskbudget.load.inputs import Inputs, load_inputs
from riskbudget.load.instruments import Instruments
from riskbudget.load.name_clashes import check_names
from riskbudget.load.portfolio_tree import PortfolioTree
from riskbudget.load.portfolios import check_declared, check_liabilities, portfolios_of
from riskbudget.load.privacy import for_reports
from riskbudget.load.reader.reading import Reading
from riskbudget.market.checks import check_ages, check_coverage, check_ids
from riskbudget.market.data import market_data_of
from riskbudget.market.estimation import (
    check_regression_dates,
    history_model,
    regression_model,
)
from riskbudget.market.history import check_length, history_of


@dataclass(frozen=True)
class LoadedBook:
    """`readings` say how each file was understood."""

    modelled: ModelledBook
    readings: list[Reading]


@dataclass(frozen=True)
class _SoundParts:
    portfolios: PortfolioTree
    instruments: Instruments
    memberships: Memberships
    model: BookModel
    history: History | None


def load_book(
    settings: Settings,
    source: Source,
    as_of: dt.date | None,
    diagnostics: Diagnostics,
    traded: Iterable[str] = (),
) -> LoadedBook:
    """Return the book with its market data, and log all that is amiss with them.

    It raises only where no book can be built. `traded` names instruments that will be
    needed, though they may not be held.
    """
    inputs = load_inputs(settings, source, as_of, diagnostics, traded)
    history = diagnostics.attempt(_history, inputs, settings)
    if history and settings.history:
        diagnostics.record(check_length(history, settings.history.window))
    model = inputs.supplied_model
    if history and settings.model.kind.is_estimated:
        model = diagnostics.attempt(_estimated, history, inputs, settings, diagnostics)
    if model and inputs.portfolios:
        held = inputs.portfolios.held
        diagnostics.record(check_ids(held, model, inputs.proxies, settings.inputs))
        diagnostics.record(check_names(inputs.portfolios, model.ids))

    # Past this point every part is sound.
    tree = diagnostics.require(inputs.portfolios)
    parts = _SoundParts(
        portfolios=tree,
        instruments=diagnostics.require(inputs.instruments),
        memberships=diagnostics.require(inputs.memberships),
        model=diagnostics.require(model),
        history=history,
    )
    modelled = _joined(parts, inputs, settings, diagnostics)

    book = modelled.book
    market = modelled.market_data
    diagnostics.record(check_liabilities(tree))
    diagnostics.record(check_declared(tree))
    diagnostics.record(check_coverage(book, market, settings.inputs.max_uncovered))
    diagnostics.record(check_ages(market, book.as_of, settings.model.max_age_days))
    if inputs.budgets:
        groups = _known_groups(modelled, tree)
        measures = settings.all_measures
        diagnostics.record(check_budgets(inputs.budgets, tree, measures, groups))
    diagnostics.warnings = for_reports(
        diagnostics.warnings, inputs.readings, tree.rows.tables.every_date
    )
    return LoadedBook(modelled, inputs.readings)


def _history(inputs: Inputs, settings: Settings) -> History | None:
    given = settings.history
    if inputs.history is None or given is None:
        return None
    return history_of(inputs.history, given.period, given.start, given.window)


def _estimated(
    history: History, inputs: Inputs, settings: Settings, diagnostics: Diagnostics
) -> BookModel | None:
    """Return the estimated model, or None if a file that it needs was refused."""
    if settings.model.kind is ModelKind.HISTORY:
        return history_model(history)
    if not inputs.factor_returns or not inputs.factor_types or not settings.history:
        return None
    start = settings.history.start
    factors = history_of(inputs.factor_returns, history.period, start, window=None)
    diagnostics.record(check_regression_dates(history, factors))
    return regression_model(history, factors, inputs.factor_types)


def _joined(
    parts: _SoundParts, inputs: Inputs, settings: Settings, diagnostics: Diagnostics
) -> ModelledBook:
    """Return the book and its market data, over one sorted list of every id."""
    tree = parts.portfolios
    instruments = parts.instruments
    model = parts.model
    riskless = settings.inputs.riskless
    named = {*tree.listed, *model.ids, *riskless, *inputs.proxies, *instruments.ids}
    ids = sorted(named)
    portfolios = portfolios_of(tree, ids)
    diagnostics.record(portfolios.diagnostics)
    book = Book(
        as_of=tree.rows.as_of,
        ids=pa.array(ids, pa.string()),
        names=pa.array(instruments.names(ids), pa.string()),
        portfolios=portfolios.by_name,
        classifications=parts.memberships.classifications(ids),
        budgets=budgets_by_portfolio(inputs.budgets.values(), portfolios.by_name),
        mapping=inputs.mapping,
    )
    market_data = market_data_of(
        ids,
        settings,
        model=model,
        history=parts.history,
        proxies=inputs.proxies,
        expected_returns=instruments.figures("expected_return", ids),
    )
    return ModelledBook(settings, book, market_data)


def _known_groups(
    modelled: ModelledBook, tree: PortfolioTree
) -> dict[str, Collection[str]]:
    """Return the groups that a budget may name, by classification."""
    book = modelled.book
    groups: dict[str, set[str]] = {
        name: set(classification.groups.to_pylist())
        for name, classification in book.classifications.items()
    }
    covered = book.ids_of(np.flatnonzero(modelled.market_data.covered))
    sleeves = {*tree.rows.known_portfolios(), *SleeveGroup}
    groups[BuiltInClassification.INSTRUMENT] = {*covered, *tree.listed}
    groups[BuiltInClassification.SLEEVE] = sleeves
    if factors := modelled.market_data.model.factors:
        types = factors.types.groups.to_pylist()
        groups[BuiltInClassification.FACTOR] = {*factors.names, SPECIFIC}
        groups[BuiltInClassification.FACTOR_TYPE] = {*types, SPECIFIC}
    # In order, so that a refusal offers the same choices every time.
    return {name: dict.fromkeys(sorted(names)) for name, names in groups.items()}
