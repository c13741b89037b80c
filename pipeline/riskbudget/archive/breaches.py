"""The breaches of the latest earlier run, each with the date on which it began.

A run stores those dates. But an earlier date may since have been restated, or filled
in, and so they are traced back through the latest revision of each.
"""

import datetime as dt
from collections.abc import Mapping

import polars as pl

from riskbudget.archive.ledger import LedgerEntry
from riskbudget.archive.manifest import DamagedError
from riskbudget.archive.store import Archive
from riskbudget.archive.stored import StoredRun
from riskbudget.domain.budgets import BudgetKey, BudgetStatus

_BUDGET = ("portfolio", *BudgetKey._fields)

_UNTRACED_VERSIONS = "1.0."
"""These took `since` from the run before, whatever had been restated."""


def breaches_of(run: StoredRun, archive: Archive) -> pl.DataFrame | None:
    """Return the run's breaches with their `since`, or None if it has no budgets."""
    breaches = _stored_breaches(run)
    if breaches is None or breaches.is_empty():
        return breaches
    budgets = breaches.select(_BUDGET).rows()
    stored = dict(zip(budgets, breaches["since"], strict=True))
    since = _traced_back(stored, run, archive)
    return breaches.with_columns(since=pl.Series([since[each] for each in budgets]))


def _traced_back(
    stored: Mapping[tuple[object, ...], dt.date], run: StoredRun, archive: Archive
) -> dict[tuple[object, ...], dt.date]:
    """Return when each breach began. `stored` is what `run` says of that."""
    since = dict(stored)
    unbroken = set(stored)
    entries = archive.latest_revisions()
    earlier_dates = [date for date in entries if date < run.manifest.as_of]
    for date in sorted(earlier_dates, reverse=True):
        if not unbroken or _is_up_to_date(run, archive.ledger.runs):
            return since
        try:
            earlier_run = archive.run(entries[date])
            earlier = _since_by_budget(earlier_run)
        except DamagedError:
            return since  # What the later run stored is all that is known.
        for budget in unbroken:
            since[budget] = earlier.get(budget, run.manifest.as_of)
        unbroken &= earlier.keys()
        run = earlier_run
    return since


def _is_up_to_date(run: StoredRun, in_order_of_sealing: list[LedgerEntry]) -> bool:
    """Return whether the run traced its dates, and nothing before it has come since."""
    manifest = run.manifest
    if manifest.versions.get("riskbudget", "").startswith(_UNTRACED_VERSIONS):
        return False
    up_to_it = [entry for entry in in_order_of_sealing if entry.as_of <= manifest.as_of]
    return up_to_it[-1].run == manifest.run


def _stored_breaches(run: StoredRun) -> pl.DataFrame | None:
    budgets = run.tables(["budgets"]).get("budgets")
    if budgets is None:
        return None
    return budgets.filter(status=BudgetStatus.BREACH).select(*_BUDGET, "since")


def _since_by_budget(run: StoredRun) -> dict[tuple[object, ...], dt.date]:
    breaches = _stored_breaches(run)
    if breaches is None:
        return {}
    return {tuple(budget): since for *budget, since in breaches.iter_rows()}
