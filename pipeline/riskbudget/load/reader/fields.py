"""The fields of a price download, such as Open and Close, and the one that is read."""

import re
from collections.abc import Iterable

_NEITHER_LETTERS_NOR_DIGITS = re.compile(r"[\W_]+")

CLOSING_FIELDS = (
    *("adjclose", "adjustedclose", "adjusted"),
    *("close", "pxlast", "lastprice"),
)
"""The price of a day, best first: an adjusted close counts dividends and splits."""

_OTHER_FIELDS = (
    *("open", "high", "low", "volume", "vwap", "repaired"),
    *("dividends", "stocksplits", "capitalgains"),
    *("adjopen", "adjhigh", "adjlow", "adjvolume"),
    *("pxopen", "pxhigh", "pxlow", "pxvolume", "pxbid", "pxask", "pxmid"),
)

_DATE_HEADER = re.compile(r"(?i)(dates?|datum|datetime|timestamp|time|day)[ ._]?\d*")
"""With a number as in "Date.1", which is what pandas makes of a second "Date"."""


_DATE_OF = r"(?:(?:price|quote|trade|nav|last)[ _]?)?(?:dates?|datum|dt|as[ _]?of)"
_WORD_FOR_DATE = re.compile(
    rf"(?i)^{_DATE_OF}[ ._:-]+|[ ._:(\[-]+{_DATE_OF}[)\]]?$|(?-i:(?<=[A-Z\d])Date$)"
)

_WORD_FOR_PERCENT = re.compile(r"(?i)(?<![a-z])(pct|percent)(?![a-z])")
_IN_PERCENT = re.compile(r"%|^CHG_PCT_")


def says_percent(field: str) -> bool:
    """Return whether a field is like "Return (%)" or Bloomberg's "CHG_PCT_1D"."""
    return bool(_IN_PERCENT.search(field))


def mentions_percent(field: str) -> bool:
    """Return whether a field has the sign or the word, as "pct_change" has."""
    return "%" in field or bool(_WORD_FOR_PERCENT.search(field))


def series_dated_by(header: str) -> str | None:
    """Return "B" for "Date B", "B_date" and "B (date)"."""
    name, count = _WORD_FOR_DATE.subn("", header)
    return name if count else None


def bare_field(header: str) -> str:
    """Return "adjclose" for "Adj Close" and "adj_close" alike."""
    return _NEITHER_LETTERS_NOR_DIGITS.sub("", header).casefold()


def is_date_header(header: str) -> bool:
    """Return whether the header is a word for the date, and nothing more."""
    return bool(_DATE_HEADER.fullmatch(header))


def is_field(header: str) -> bool:
    """Return whether the header is one of a download's fields."""
    return bare_field(header) in (*CLOSING_FIELDS, *_OTHER_FIELDS)


def is_close(header: str) -> bool:
    """Return whether the header is that of a closing price."""
    return bare_field(header) in CLOSING_FIELDS


def are_fields(headers: Iterable[str]) -> bool:
    """Return whether all are fields, dates or empty, and one is a closing price."""
    has_close = False
    for header in headers:
        if header and not is_field(header) and not is_date_header(header):
            return False
        has_close = has_close or is_close(header)
    return has_close
