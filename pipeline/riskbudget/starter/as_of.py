"""The date of the holdings: from a column, from a title, or else a guess."""

import datetime as dt
import re

import polars as pl

from riskbudget.errors.wording import quoted
from riskbudget.load.reader.cells import is_date
from riskbudget.load.reader.dates import AmbiguousDates, parse_dates
from riskbudget.load.reader.table import Table
from riskbudget.starter.draft import Setting, gap
from riskbudget.starter.prices import Prices

_WRITE_A_DATE = "Write the date of the holdings, as 2026-09-30 with no quotes."

_LEADING_TIME = re.compile(r"^\d\d?:\d\d[\d:]*( ?[AP]M)?( [A-Z]{2,4})?,? ")
"""As in "as of 05:10 PM ET, 2026/09/30"."""

_SHORTEST_DAY = len("1/1/26")

_OF_ANOTHER_EVENT = re.compile(
    r"(?i)matur|expir|acqui|purchas|bought|open|trade|settle|issue|accru|effective"
    r"|coupon|call|div|earning|pay|incep|hold.*period|pric|quot|last|next"
    r"|fällig|kauf|kurs|verfall|échéance|achat"
)
"""In a header: dates that belong to the security or the lot, and to no snapshot."""

_HELD_ON_MOST_DATES = 0.5
"""In a history, holdings stand on more than this share of the dates. Lots do not."""


def as_of_from_rows(latest: dt.date | None) -> Setting:
    """Return the setting for holdings that have a column of dates, if it is read."""
    if latest is None:
        return gap(
            "as_of", f"{_WRITE_A_DATE} Or remove this line, to take their latest."
        )
    reason = "The latest date of the holdings. Without this line, each run finds it."
    return Setting("as_of", latest, reason)


def as_of_from_elsewhere(table: Table | None, prices: Prices) -> Setting:
    """Return the date in the table's title or, as a guess, that of the last price."""
    if table is not None and table.title_date:
        title = quoted(f"as of {table.title_date}")
        if date := _date_at_start(table.title_date):
            return Setting("as_of", date, f"The title of the holdings says {title}.")
        return gap("as_of", f"{_WRITE_A_DATE} Their title says {title}.")
    if table is None or prices.series is None or not prices.has_sure_dates:
        return gap("as_of", _WRITE_A_DATE)
    reason = "A GUESS: the holdings show no date, so this is that of the last price."
    return Setting("as_of", prices.series.dates[-1].item(), reason)


def _date_at_start(text: str) -> dt.date | None:
    """Return the date of the most first words that are one, unless it is ambiguous."""
    words = _LEADING_TIME.sub("", text).split()
    for count in range(len(words), 0, -1):
        start = " ".join(words[:count]).rstrip(".,;)")
        if len(start) < _SHORTEST_DAY:
            break
        try:
            date = parse_dates([start])[start]
        except AmbiguousDates:
            return None
        if date:
            return date
    return None


def check_for_history(table: Table, id_headers: list[str]) -> list[Setting]:
    """Return a gap if a column that the reader would ignore seems to date snapshots.

    Left unnamed, it would have the snapshots added up as lots.
    """
    if not id_headers or not len(table) or table.find("date") is not None:
        return []
    ids = table.text(table.headers.index(id_headers[0]))
    for position, header in enumerate(table.headers):
        cells = table.text(position)
        if header in id_headers or not _holds_dates(cells):
            continue
        pairs = pl.DataFrame({"id": ids, "date": cells}).drop_nulls().unique()
        date_count = pairs["date"].n_unique()
        filled_share = len(pairs) / max(pairs["id"].n_unique() * date_count, 1)
        recur = filled_share > _HELD_ON_MOST_DATES
        if date_count > 1 and (recur or not _OF_ANOTHER_EVENT.search(header)):
            reason = (
                f"{quoted(header)} has several dates. If those are of snapshots, "
                "write that header, and set as_of to one of them. If all the rows "
                "are held together, remove this line."
            )
            return [gap("columns.date", reason)]
    return []


def _holds_dates(cells: pl.Series) -> bool:
    """Return whether all cells are days. A figure such as 2400 looks like a year."""
    texts = cells.drop_nulls().unique().to_list()
    if not texts or not all(
        is_date(text) and len(text) >= _SHORTEST_DAY for text in texts
    ):
        return False
    try:
        dates = parse_dates([text for text in texts if "/" not in text])
    except AmbiguousDates:
        return True
    return all(dates.values())
