"""Quick guesses at what one cell is.

They find a table's edges; `numbers` and `dates` do the reading.
"""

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
"""The markers for a missing number, in lower case."""

CURRENCY = (
    r"(?:[A-Z]{0,2}\$|[€£¥₹₩]"
    r"|USD|EUR|GBP|CHF|JPY|CAD|AUD|NZD|SEK|NOK|DKK|PLN|CNY|HKD|SGD|INR|ZAR"
    r"|kr\.?|zł)"
)
"""A currency's sign or code, such as $, HK$, € or CHF."""

TOTAL_WORD = r"(?i)\b(sub)?(totals?|sum|summe|gesamt|totale|totaal)\b"
"""The word anywhere in a cell, as in "Account total"."""

STATISTIC_WORD = (
    r"(?i)\b(averages?|avg|mean|median|min(imum)?|max(imum)?|high(est)?|low(est)?"
    r"|st(d|andard)?[. ]*dev(iation)?|std|variance|volatility|count|change|ytd"
    r"|cumulative|annuali[sz]ed|mittelwert|durchschnitt|moyenne|gemiddelde?)\b"
)
"""A word that labels a row of statistics."""

_TOO_LONG_FOR_A_VALUE = 60
"""A cell of this many characters is taken for neither a figure nor a date."""

_PROSE_SAMPLE = 200
"""How many characters of a cell are searched for the signs of prose."""

FIGURE = (
    rf"[-−–+(\s]*{CURRENCY}?[-−–+(\s]*"  # A sign and a currency, in either order
    r"[.,]?\d[\d.,'’\s]*"  # Digits, with any separators
    r"([eE][-+]?\d+)?"  # An exponent
    rf"[-−–%)\s]*{CURRENCY}?[-−–)\s]*"  # A sign, a percent sign and a currency
)
"""A number in any dress, such as 1.2e-3, ($1,234.50), 12,5 % or 500- CHF."""

_FIGURE = re.compile(FIGURE)

_SHORT_NUMBER = re.compile(r"\d+([.,]\d+)?")
"""Such as 202609 or 1050.10, which may be a month but is more often a figure."""

_LETTERS_OF_A_MONTH = r"[^\W\d]{3,9}"

DATE = (
    # 2026, 202609, 2026-09-30, 2026-09-30T16:00
    r"\d{4}([-/.]?\d\d?){0,2}([T ]\d\d?:.*)?"
    # 30.09.2026, 9/30/26 16:00, 30-Sep-2026
    rf"|\d\d?[-/. ]+(\d\d?|{_LETTERS_OF_A_MONTH})[-/., ]+\d{{2,4}}( .*)?"
    # Sep 30, 2026 and Sep-26
    rf"|{_LETTERS_OF_A_MONTH}[-. ]+(\d\d?,? )?\d{{2,4}}"
    # A week of pandas: 2026-09-21/2026-09-27
    r"|\d{4}-\d\d-\d\d/\d{4}-\d\d-\d\d"
    # 09/2026
    r"|\d\d?[/.]\d{4}"
    # 2026 Q3, 2026M09
    r"|\d{4}[- ]?[QM]\d\d?"
)
"""A day, a month, a quarter or a year, in any usual form."""

_DATE = re.compile(DATE)

_PROSE = re.compile(
    r"^[*#©†\[]"  # A footnote's mark: "* Unaudited", "[End of File]"
    r"|^\(\d+ rows?\)"  # A database's count: "(25 rows)"
    r"|^EOF$"
    r"|:( |$)"  # A label: "Account: 12345"
    r"|[a-z]{4}\.$"  # A full stop after a word, which "Inc." is too short for
    r"|\S+( +\S+){4}"  # Five words
    r"|^(?i:copyright|source|notes?|end of|page \d)\b"  # How notes usually start
)


def is_figure(cell: str) -> bool:
    """Return whether the cell looks like a number, or a marker for a missing one."""
    if len(cell) >= _TOO_LONG_FOR_A_VALUE:
        return False
    return cell.casefold() in MISSING or bool(_FIGURE.fullmatch(cell))


def is_date(cell: str) -> bool:
    """Return whether the cell looks like a day, a month, a quarter or a year."""
    return len(cell) < _TOO_LONG_FOR_A_VALUE and bool(_DATE.fullmatch(cell))


def is_full_date(cell: str) -> bool:
    """Return whether the cell looks like a date, and could be no figure."""
    return is_date(cell) and not _SHORT_NUMBER.fullmatch(cell)


def mentions_total(cell: str) -> bool:
    """Return whether the cell has a word for a total."""
    return bool(re.search(TOTAL_WORD, cell))


def is_prose(cell: str) -> bool:
    """Return whether the cell looks like a title or a note, rather than a name."""
    return not is_date(cell) and bool(_PROSE.search(cell[:_PROSE_SAMPLE]))
