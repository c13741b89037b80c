"""A history's header of several rows: one of tickers, and one of fields.

Either may come first, and a workbook merges the cells that repeat:

    Price,Close,Close,Open,Open        Ticker,A,,B,           A,,B,
    Ticker,A,B,A,B                     Price,Open,Close,…     Date,PX_LAST,Date,PX_LAST
    Date,,,,                           Date,,,,
"""

import itertools
import re
from dataclasses import dataclass, replace

from riskbudget.files.spelling import clean_name
from riskbudget.load.reader.cells import is_figure, is_full_date
from riskbudget.load.reader.fields import (
    are_fields,
    bare_field,
    is_close,
    is_date_header,
    is_field,
    mentions_percent,
)
from riskbudget.load.reader.units import are_units

_TICKER_LABELS = ("ticker", "tickers", "symbol", "symbols", "security", "instrument")
"""What may stand before a row of tickers."""

_WORD_FOR_RETURN = re.compile(r"(?i)\b(ret|tr\b|ror\b|change|chg|perf|rendite)")

_CELLS_SAMPLED = 50
"""How many of a row's first cells show whether it has dates and figures."""

_MOST_ROWS_OF_LABELS = 2
"""How many rows, such as "Date,,,,", may part the two levels from the figures."""


@dataclass(frozen=True)
class Levels:
    """Each column's field and ticker. A column of dates has the field "Date"."""

    fields: list[str]
    tickers: list[str]


@dataclass(frozen=True)
class LevelledHeader:
    """The `levels` of a header. `row` is its fullest, and `last_row` ends it."""

    levels: Levels
    row: int
    last_row: int


def find_levels(rows: list[list[str]]) -> LevelledHeader | None:
    """Return the header of tickers and fields among a file's first rows, if any."""
    margin = _empty_columns(rows)
    found = _first_header([row[margin:] or row[-1:] for row in rows])
    if found is None:
        return None
    blanks = [""] * margin
    levels = Levels(blanks + found.levels.fields, blanks + found.levels.tickers)
    return replace(found, levels=levels)


def _empty_columns(rows: list[list[str]]) -> int:
    """Return how many columns stand empty to the left of the dated rows."""
    margins = [
        next(position for position, cell in enumerate(row) if cell)
        for index, row in enumerate(rows)
        if _starts_dated_rows(rows, index)
    ]
    return min(margins, default=0)


def _first_header(rows: list[list[str]]) -> LevelledHeader | None:
    for index, row in enumerate(rows):
        below = rows[index + 1] if index + 1 < len(rows) else []
        if _starts_dated_rows(rows, index):
            return _tickers_alone(rows, index)
        if _are_fields(row, below) or _repeats_after_each_date(row):
            found = _with_tickers(rows, index)
            if found is None and below and _is_dated(below):
                return _tickers_alone(rows, index + 1)
            return found
        if _are_returns_in_percent(row):
            return _with_tickers(rows, index)
    return None


def _are_returns_in_percent(row: list[str]) -> bool:
    """Return whether the row is like "Date,Return (%),Return (%)"."""
    fields = [cell for cell in row[1:] if cell]
    if not fields or not all(map(mentions_percent, fields)) or are_units(fields):
        return False
    if len(fields) > 1:
        return len(set(fields)) < len(fields)
    # A workbook has merged the cells, unless this is one series, like "Gilts (%)".
    return not row[0] and bool(_WORD_FOR_RETURN.search(fields[0]))


def _are_fields(row: list[str], below: list[str]) -> bool:
    """Return whether all are fields. Some are enough where the tickers are evident."""
    known = [cell for cell in row[1:] if is_field(cell)]
    is_over_tickers = bool(below) and bare_field(below[0]) in _TICKER_LABELS
    if is_over_tickers or _has_several_closes(row):
        return are_fields(known)
    return are_fields(row[1:])


def _has_several_closes(row: list[str]) -> bool:
    return any(row.count(cell) > 1 for cell in set(row) if is_close(cell))


def _starts_dated_rows(rows: list[list[str]], index: int) -> bool:
    """Return whether the row is dated, and so is any next one, unlike after a title."""
    return all(map(_is_dated, rows[index : index + 2]))


def _is_dated(row: list[str]) -> bool:
    first_cells = row[:_CELLS_SAMPLED]
    return any(map(is_full_date, first_cells)) and any(map(is_figure, first_cells))


def _repeats_after_each_date(row: list[str]) -> bool:
    """Return whether the row is like "Date,NAV,Date,NAV", and so names no series."""
    date_count = sum(map(is_date_header, row))
    others = [cell for cell in row if cell and not is_date_header(cell)]
    return date_count > 1 and 0 < len(set(others)) * date_count <= len(others)


def _with_tickers(rows: list[list[str]], field_row: int) -> LevelledHeader | None:
    """Return the header if tickers stand under that row of fields, or else above it."""
    fields = rows[field_row]
    has_own_dates = sum(map(is_date_header, fields)) > 1
    below = rows[field_row + 1] if field_row + 1 < len(rows) else []
    if not has_own_dates and _are_tickers_below(below, fields):
        ticker_row = field_row + 1
    elif field_row and has_own_dates:
        ticker_row = _labelled_tickers(rows[:field_row], default=field_row - 1)
    elif field_row and _are_tickers_above(rows[field_row - 1], fields):
        ticker_row = field_row - 1
    else:
        return None
    tickers = rows[ticker_row]
    width = max(len(fields), len(tickers))
    fields = _padded(fields, width)
    tickers = _padded(tickers, width)
    if not has_own_dates:
        # The first cells name the levels. The dates are below them, or are named.
        fields[0] = tickers[0] = ""
        is_named_second = is_date_header(fields[1] + tickers[1])
        is_named_later = any(map(is_date_header, fields[2:]))
        if not is_named_later:
            fields[1 if is_named_second else 0] = "Date"
    if ticker_row > field_row:
        fields = _carried_right(fields)
    else:
        tickers = _carried_right(tickers, new_series=list(map(is_date_header, fields)))
    lower_row = max(field_row, ticker_row)
    labels = rows[lower_row + 1 :][:_MOST_ROWS_OF_LABELS]
    label_count = len(list(itertools.takewhile(_is_row_of_labels, labels)))
    return LevelledHeader(Levels(fields, tickers), lower_row, lower_row + label_count)


def _labelled_tickers(rows: list[list[str]], default: int) -> int:
    """Return the row like "Security,A,Security,B", above rows of other particulars."""
    for index, row in enumerate(rows):
        if bare_field(row[0]) in _TICKER_LABELS and row.count(row[0]) > 1:
            return index
    return default


def _are_tickers_below(row: list[str], fields: list[str]) -> bool:
    if len(row) < len(fields) or any(map(is_full_date, row[:2])):
        return False
    if bare_field(row[0]) in _TICKER_LABELS:
        return True
    if not all(row[position] for position, cell in enumerate(fields) if is_close(cell)):
        return False
    if row[0] and not is_date_header(row[0]):
        return _has_several_closes(fields) and not any(map(is_figure, row))
    # A ticker may be a number, as in Tokyo, but it is no row of prices.
    has_prices = all(is_figure(cell) and not cell.isdigit() for cell in row[1:])
    return not (has_prices or are_fields(row[1:]) or are_units(row))


def _are_tickers_above(row: list[str], fields: list[str]) -> bool:
    """Return whether the row names a ticker over each field, or each first of a run."""
    if len(row) < 2 or any(map(is_full_date, row)):
        return False
    if bare_field(row[0]) in _TICKER_LABELS:
        return True
    has_several_series = _has_several_closes(fields) or _are_returns_in_percent(fields)
    if not has_several_series and len(set(filter(None, row[1:]))) > 1:
        # Over the fields of a single series, several names are a title.
        return False
    if len(row) == len(fields) and all(row[1:]):
        return True
    return not row[0] or is_date_header(row[0])


def _is_row_of_labels(row: list[str]) -> bool:
    """Return whether the row is like "Date,,,," or "Dates,PX_LAST,PX_LAST"."""
    if len(row) == 1:
        return not is_figure(row[0]) and not any(map(str.isdigit, row[0]))
    if is_date_header(next(filter(None, row), "")):
        return not any(map(is_figure, row))
    return all(not cell or is_field(cell) or is_date_header(cell) for cell in row)


def _tickers_alone(rows: list[list[str]], first_dated: int) -> LevelledHeader | None:
    """Return the header if the row above has one ticker for each date and figure."""
    first = rows[first_dated]
    starts = [position for position, cell in enumerate(first) if is_full_date(cell)]
    if not first_dated or len(starts) < 2 or starts[0] != 0:
        return None
    above = rows[first_dated - 1]
    if any(map(is_full_date, above)) or (first_dated > 1 and are_units(above)):
        return None
    width = max(len(first), len(above))
    first = _padded(first, width)
    above = _padded(above, width)
    fields = [""] * width
    tickers = [""] * width
    for start, stop in itertools.pairwise([*starts, width]):
        names = set(filter(None, above[start:stop]))
        if len(names) > 1:
            names = {name for name in names if not is_close(name)}
        is_pair = stop > start + 1 and not any(first[start + 2 : stop])
        if not is_pair or len(names) != 1 or any(map(is_date_header, names)):
            return None
        fields[start : start + 2] = ["Date", "Price"]
        tickers[start + 1] = names.pop()
    return LevelledHeader(Levels(fields, tickers), first_dated - 1, first_dated - 1)


def _padded(row: list[str], width: int) -> list[str]:
    return [clean_name(cell) for cell in row] + [""] * (width - len(row))


def _carried_right(cells: list[str], new_series: list[bool] | None = None) -> list[str]:
    """Return each empty cell as the one before, unless it starts a new series."""
    carried = list(cells)
    for position in range(1, len(cells)):
        if not cells[position] and not (new_series and new_series[position]):
            carried[position] = carried[position - 1]
    return carried
