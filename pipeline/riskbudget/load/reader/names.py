"""A table's names in their one spelling, with a record of those that had another."""

import polars as pl

from riskbudget.errors.wording import listing
from riskbudget.files.spelling import clean_name
from riskbudget.load.reader.cells import is_date, is_figure
from riskbudget.load.reader.reading import Reading

_MAY_BE_UNCLEAN = r"[^ -~]|  |^ | $"
"""Anything but printable ASCII with single spaces inside."""

_NAMES_SHOWN = 3


def clean_cells(cells: pl.Series, reading: Reading) -> pl.Series:
    """Return each text as `clean_name` gives it, or null if nothing is left of it."""
    suspects = cells.filter(cells.str.contains(_MAY_BE_UNCLEAN)).unique()
    changes = _changes(suspects.to_list(), reading)
    if not changes:
        return cells
    return cells.replace(changes).replace("", None)


def clean_headers(headers: list[str], reading: Reading) -> list[str]:
    """Return each header as `clean_name` gives it."""
    changes = _changes(headers, reading)
    return [changes.get(header, header) for header in headers]


def _changes(texts: list[str], reading: Reading) -> dict[str, str]:
    """Return the clean form of each text that lacks it, and record the names."""
    cleaned = {text: clean_name(text) for text in texts}
    changes = {text: clean for text, clean in cleaned.items() if clean != text}
    names = [text for text in changes if not is_figure(text) and not is_date(text)]
    if names:
        reading.respelt.update(names)
        shown = listing(sorted(reading.respelt), _NAMES_SHOWN)
        reading.facts["names"] = f"joined with their plain spelling: {shown}"
    return changes
