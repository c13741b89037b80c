"""The two files that lead a reader into an archive: the index, and the pointer."""

from typing import NamedTuple

from riskbudget.archive.layout import INDEX_PAGE, LATEST_POINTER
from riskbudget.archive.ledger import Ledger, LedgerEntry
from riskbudget.config.publishing import ReportSettings
from riskbudget.report.pages import render


class _IndexRow(NamedTuple):
    """One run on the index page. The template unpacks it as a pair."""

    entry: LedgerEntry
    note: str


def front_pages(ledger: Ledger) -> dict[str, bytes]:
    """Return the index of all runs and the pointer to the latest, by file name.

    The latest is the last revision of the latest date. With no runs, there is neither.
    """
    if not ledger.runs:
        return {}
    rows = _index_rows(ledger)
    index = render("archive.html", {}, runs=rows, accent=ReportSettings().accent)
    pointer = f"{rows[0].entry.run}\n"
    return {INDEX_PAGE: index.encode(), LATEST_POINTER: pointer.encode()}


def _index_rows(ledger: Ledger) -> list[_IndexRow]:
    """Return a row for each run: newest date first, and in it the last sealed first."""
    latest_revisions = ledger.latest_revisions()
    oldest_first = sorted(ledger.runs, key=lambda entry: entry.as_of)
    rows = []
    for entry in reversed(oldest_first):
        latest = latest_revisions[entry.as_of]
        note = "" if latest.run == entry.run else f"Restated by {latest.run}"
        rows.append(_IndexRow(entry, note))
    return rows
