"""Quick guesses at what one cell is. They find a table's edges; `numbers` and `dates` do the reading."""

import re

MISSING = (
    "nan",
    "na",
    "n/a",
    "n.a.",
    "#n/a",
    "#n/a n/a",
    "null",
    "none",
    "-",
    "--",
    "---",
    "–",
    "—",
    ".",
)
CURRENCY = r"(?:[A-Z]{0,2}\$|[€£¥₹₩]|USD|EUR|GBP|CHF|JPY|CAD|AUD|NZD|SEK|NOK|DKK|PLN|CNY|HKD|SGD|INR|ZAR|kr\.?|zł)"

_FIGURE = re.compile(
    rf"[-−–+(\s]*{CURRENCY}?[-−–+(\s]*[.,]?\d[\d.,'’\s]*([eE][-+]?\d+)?[-−–%)\s]*{CURRENCY}?[-−–)\s]*"
)
_DATE = re.compile(
    r"\d{4}([-/.]?\d\d?){0,2}([T ]\d\d?:.*)?|\d\d?[-/. ]+(\d\d?|[^\W\d]{3,9})[-/., ]+\d{2,4}( .*)?"
    r"|[^\W\d]{3,9}[-. ]+(\d\d?,? )?\d{2,4}|\d\d?[/.]\d{4}|\d{4}[- ]?[QM]\d\d?"
)
_PROSE = re.compile(
    r"^[*#©†\[]|^\(\d+ rows?\)|^EOF$|:( |$)|[a-z]{4}\.$|\S+( +\S+){4}|^(?i:copyright|source|notes?|end of|page \d)\b"
)


def is_figure(cell: str) -> bool:
    """A number, or a marker for a missing one."""
    return len(cell) < 60 and (
        cell.casefold() in MISSING or bool(_FIGURE.fullmatch(cell))
    )


def is_date(cell: str) -> bool:
    return len(cell) < 60 and bool(_DATE.fullmatch(cell))


def is_prose(cell: str) -> bool:
    return not is_date(cell) and bool(_PROSE.search(cell[:200]))
