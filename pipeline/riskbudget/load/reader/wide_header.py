"""Rules that tell a header by the rows below it, where its cells are not our names.

That is so in the wide form, whose headers are the user's own ids.
"""

import re
import statistics

from riskbudget.files.spelling import clean_name
from riskbudget.load.reader.cells import is_date, is_figure

_MOST_SUBHEADINGS = 2

_DIGIT_OR_PERCENT = re.compile(r"[%\d]")


def heads_history(row: list[str], below: list[list[str]], names_date: bool) -> bool:
    """Return whether the row heads dated rows. `names_date` is if it has that column.

    If it does, the dates may be in any column. If not, they are in the first, or in
    the second with figures after them:

        A,B,Date                 Day,A,B                  ,Day,A
        50,100,2026-07-31        2026-07-31,50,100        0,2026-07-31,50
    """
    if not _spans_table(row, below):
        return False
    first = below[0]
    if names_date:
        return any(map(is_date, first))
    if is_date(row[0]):
        return False
    if is_date(first[0]):
        return True
    return len(row) > 2 and len(first) > 1 and is_date(first[1])


def heads_matrix(row: list[str], below: list[list[str]]) -> bool:
    """Return whether the row heads figures by id, with or without a corner cell."""
    if below and lacks_corner(row, below[0]):
        return True
    return heads_table(row, below)


def heads_table(row: list[str], below: list[list[str]]) -> bool:
    """Return whether the row has names, and the next has figures after its label.

    Ids can look like numbers, but in a matrix they come again down the first column:

        Ticker,Market Value        ,5930,660
        A,600                      5930,0.01,0
    """
    if not _spans_table(row, below):
        return False
    first = below[0]
    ends_in_name = not (is_figure(row[-1]) or is_date(row[-1]))
    ids_come_again = not set(row[1:]).isdisjoint(first[:2])
    return (ends_in_name or ids_come_again) and any(map(is_figure, first[1:]))


def lacks_corner(header: list[str], first: list[str]) -> bool:
    """Return whether there is no cell above the names of the rows.

    R writes a matrix so:

        "A","B"
        "A",0.01,0
    """
    return (
        len(first) == len(header) + 1
        and clean_name(first[0]) == clean_name(header[0])
        and all(map(is_figure, first[1:]))
    )


def count_subheadings(row: list[str], below: list[list[str]]) -> int:
    """Return how many rows part a row of ids from its dated figures; else zero.

    Price downloads have such rows:

        Ticker,A,B               ,A,B
        Date,,                   Dates,PX_LAST,PX_LAST
        2026-07-31,100,50        2026-07-31,100,50
    """
    ids = row[1:]
    if not ids or not all(ids) or len(set(ids)) < len(ids):
        return 0
    for count, other in enumerate(below[: _MOST_SUBHEADINGS + 1]):
        if is_date(other[0]):
            return count if len(other) == len(row) else 0
        if not _is_subheading(other, len(ids)):
            return 0
    return 0


def _is_subheading(row: list[str], id_count: int) -> bool:
    """Return whether the row has no figure or unit, and tells no id from another.

    Under several ids it may repeat one text. Under a single id it must be empty.
    """
    if _DIGIT_OR_PERCENT.search("".join(row)):
        return False
    texts = set(row[1:])
    return not texts or (len(texts) == 1 and id_count > 1)


def _spans_table(row: list[str], below: list[list[str]]) -> bool:
    """Return whether the row is as wide as those below, and at least half filled.

    A title such as "Prices,,,,Page 1" above six columns is neither.
    """
    if len(row) < 2 or not below:
        return False
    usual_width = statistics.median_high(map(len, below))
    filled_count = sum(1 for cell in row if cell)
    return len(row) >= usual_width and filled_count >= len(row) / 2
