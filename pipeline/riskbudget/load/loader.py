"""Reads every input, reports every fault found in them at once, and builds the book."""

import datetime as dt
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from riskbudget.config.base import PERIODS_A_YEAR
from riskbudget.config.settings import Settings
from riskbudget.errors.diagnostics import Diagnostics
from riskbudget.errors.wording import listing, quoted
from riskbudget.files.sources import Source
from riskbudget.load.book import LACKING, Book
from riskbudget.load.budgets import (
    ALLOCATION,
    DIRECT,
    LIABILITIES,
    assign_budgets,
    read_budgets,
)
from riskbudget.load.classifications import (
    Memberships,
    read_classifications,
    with_text_columns,
)
from riskbudget.load.coverage import check_ages, check_coverage, refuse_lacking, rows_of
from riskbudget.load.history import History, read_history
from riskbudget.load.input_files import InputFiles
from riskbudget.load.instruments import Instruments, read_instruments, read_links
from riskbudget.load.models import (
    Model,
    covariance_model,
    factor_model,
    regression_model,
)
from riskbudget.load.portfolios import Structure
from riskbudget.load.positions import Positions, read_positions
from riskbudget.load.privacy import for_reports
from riskbudget.load.reader.table import Reading


@dataclass(frozen=True)
class _Parts:
    structure: Structure
    instruments: Instruments
    memberships: Memberships
    history: History | None
    model: Model
    mapping: dict[str, str]
    proxies: dict[str, str]


def load(
    settings: Settings,
    source: Source,
    as_of: dt.date | None,
    diagnostics: Diagnostics,
    also: Iterable[str] = (),
) -> tuple[Book, list[Reading]]:
    """The book, and how each file was understood. `also` names instruments that will be needed though not held."""
    files, inputs = (
        InputFiles(source, as_of or settings.as_of, diagnostics),
        settings.inputs,
    )
    mapping: dict[str, str] = {}
    proxies: dict[str, str] = {}
    held: set[str] = set()
    structure = instruments = memberships = history = model = None
    with diagnostics.collecting():
        mapping = read_links(files, inputs.mapping, "mapping", "model_instrument")
    with diagnostics.collecting():
        proxies = read_links(files, inputs.proxies, "proxies", "proxy")
    with diagnostics.collecting():
        structure = Structure.of(
            read_positions(files, settings, mapping), settings, diagnostics
        )
        held = structure.held()
    wanted = {
        *held,
        *(mapping.get(name, name) for name in also),
        *(name for scenario in settings.scenarios for name in scenario.shocks),
    }
    needed = wanted | {proxies[name] for name in wanted & proxies.keys()}
    with diagnostics.collecting():
        instruments = read_instruments(files, settings, mapping, needed)
    with diagnostics.collecting():
        memberships = read_classifications(files, settings, mapping, needed)
        if instruments and structure:
            memberships = with_text_columns(
                memberships, settings, instruments, structure.positions, mapping
            )
    with diagnostics.collecting():
        if given := settings.history:
            name = "prices" if given.prices else "returns"
            history = read_history(
                files,
                given,
                given.prices or given.returns,
                name,
                needed - set(inputs.riskless),
            )
    with diagnostics.collecting():
        model = _read_model(files, settings, instruments, history, needed)
    with diagnostics.collecting():
        budgets = read_budgets(files, settings)
    if model and structure:
        _check_ids(settings, structure, held, model, proxies, diagnostics)
    diagnostics.stop_if_refused()
    assert structure and instruments and memberships and model  # noqa: PT018
    book = _aligned(
        settings,
        _Parts(structure, instruments, memberships, history, model, mapping, proxies),
        held,
        files,
    )
    check_coverage(book, diagnostics)
    check_ages(book, diagnostics)
    diagnostics.warnings = for_reports(
        diagnostics.warnings, files.readings, structure.positions
    )
    groups = _known_groups(book, structure.positions) if budgets else {}
    return replace(
        book,
        budgets=assign_budgets(budgets, settings, book.portfolios, groups, diagnostics),
    ), files.readings


def _read_model(
    files: InputFiles,
    settings: Settings,
    instruments: Instruments | None,
    history: History | None,
    needed: set[str],
) -> Model | None:
    if settings.model.kind == "covariance":
        return covariance_model(files, settings, instruments, needed)
    if settings.model.kind == "factor":
        return factor_model(files, settings, needed)
    if history is None:
        return None
    if settings.model.kind == "regression":
        return regression_model(files, settings, history)
    empty = np.isnan(history.series[:-1, history.first :]).all(axis=1)
    gaps = {
        history.ids[at]: "has no return on any date in use"
        for at in np.flatnonzero(empty)
    }
    return Model(
        history.name,
        [name for name in history.ids if name not in gaps],
        None,
        gaps=gaps,
    )


def _check_ids(
    settings: Settings,
    structure: Structure,
    held: set[str],
    model: Model,
    proxies: dict[str, str],
    diagnostics: Diagnostics,
) -> None:
    modelled, riskless = set(model.ids), set(settings.inputs.riskless)
    lacking = sorted(held - modelled - riskless)
    for name in lacking:
        if name in proxies and proxies[name] not in modelled | riskless:
            diagnostics.refuse(
                "proxies",
                f"the model lacks {quoted(proxies[name])}, the proxy of {quoted(name)}",
                "Name a proxy that it has.",
            )
    if not settings.inputs.max_uncovered:
        refuse_lacking(
            [name for name in lacking if name not in proxies], model, diagnostics
        )
    for label in sorted(structure.positions.total_labels & modelled):
        fix = "If it is a position, set total_rows = false for the file. If it is a total, remove the row."
        diagnostics.refuse(
            "positions",
            f"{quoted(label)} reads as a total row, but is an instrument of the model too",
            fix,
        )
    for holder, sleeves in structure.sleeves.items():
        if both := sorted(sleeves.keys() & modelled):
            diagnostics.warn(
                (
                    f"{listing(both)} in {quoted(holder)} is both a portfolio and an instrument of the model. "
                    "It is looked through."
                ),
                [holder],
            )
        if taken := sorted(sleeves.keys() & {DIRECT, ALLOCATION, LIABILITIES}):
            diagnostics.refuse(
                "positions",
                f"the sleeve {listing(taken)} has the name of a built-in group",
                "Rename that portfolio.",
            )


def _aligned(
    settings: Settings, parts: _Parts, held: set[str], files: InputFiles
) -> Book:
    model, history, instruments, riskless = (
        parts.model,
        parts.history,
        parts.instruments,
        set(settings.inputs.riskless),
    )
    ids = sorted(
        {*held, *model.ids, *riskless, *parts.proxies, *instruments.frame["instrument"]}
    )
    modelled = set(model.ids) | riskless
    expected = instruments.figures("expected_return", ids)
    of_proxy = instruments.figures(
        "expected_return",
        [name if name in modelled else parts.proxies.get(name, name) for name in ids],
    )
    # A history's proxy is the model's: one instrument must not be two things in one report.
    proxies = {
        name: proxy for name, proxy in parts.proxies.items() if name not in modelled
    }
    in_history = set(history.ids) - model.gaps.keys() if history else set()
    past_proxies = {
        name: proxy
        for name, proxy in parts.proxies.items()
        if name in proxies or name not in in_history
    }
    past_ids = [past_proxies.get(name, name) for name in ids]
    stand_ins = past_proxies if settings.history_readers else proxies
    return Book(
        settings=settings,
        as_of=parts.structure.positions.as_of,
        ids=pa.array(ids, pa.string()),
        names=pa.array(instruments.names(ids), pa.string()),
        portfolios={
            portfolio.name: portfolio for portfolio in parts.structure.portfolios(ids)
        },
        model=model,
        model_rows=rows_of(ids, model.ids, riskless, proxies),
        history=history,
        history_rows=rows_of(past_ids, history.ids, riskless, {})
        if history
        else np.full(len(ids), LACKING),
        expected_returns=np.where(np.isnan(expected), of_proxy, expected)
        * PERIODS_A_YEAR[settings.period],
        mapping=parts.mapping,
        proxies={
            code: stand_ins[name]
            for code, name in enumerate(ids)
            if name in stand_ins and name not in riskless
        },
        classifications=parts.memberships.matrices(ids),
        budgets={},
        dates=files.dates,
    )


def _known_groups(book: Book, positions: Positions) -> dict[str, Collection[str]]:
    groups: dict[str, Collection[str]] = {
        name: set(found.groups.to_pylist())
        for name, found in book.classifications.items()
    }
    groups["instrument"] = set(book.ids_of(np.flatnonzero(book.covered)))
    groups["sleeve"] = positions.known_portfolios() | {DIRECT, ALLOCATION, LIABILITIES}
    if book.model.factor_types:
        groups["factor"] = {*book.model.factors, "specific"}
        groups["factor_type"] = {
            *book.model.factor_types.groups.to_pylist(),
            "specific",
        }
    return groups
