"""Which of a wide history's columns of dates each series is on."""

import re
from collections.abc import Mapping, Set

import polars as pl

from riskbudget.errors import InputError, refusal
from riskbudget.errors.wording import listing
from riskbudget.load.reader.column_names import without_percent_mark
from riskbudget.load.reader.fields import is_date_header, series_dated_by
from riskbudget.load.reader.table import Table

_OF_BOOKKEEPING = re.compile(
    r"(?i)updat|report|publi|releas|revis|load|creat|modif|receiv|retriev|settle"
    r"|\bex\b|ex_?d|div|\bpay|matur|expir|ending|start|\bend\b|week|month|quarter|year"
    r"|value[ _]?d|valuta|effective|import|enter|\bprev|record|earning|announc"
)
"""In a header: dates about the row, which are not those of the figures after them."""

_FEWEST_PAIRS = 3
"""Between two series, one further column of dates may well be bookkeeping."""


def dates_of_series(
    table: Table, series: list[int], dated: list[int], key: int, filled: Set[int]
) -> dict[int, int]:
    """Return the column of dates of each series. The `filled` columns have figures.

    It is the one whose header names the series, or else the nearest to its left. Where
    series and dates take turns and a series comes first, it is the one to its right.
    """
    by_name = _named_after_series(table, series, dated)
    claimed = set(by_name.values())
    calendars = [at for at in dated if at in claimed or _is_calendar(table, at, key)]
    if not calendars or _are_pairs(series, dated):
        calendars = dated
    free = [position for position in calendars if position not in claimed]
    unnamed = [at for at in series if at in filled and at not in by_name]
    by_place = _nearest_to_the_left(series, calendars, key)
    if free and not _may_borrow(table, {at: by_place[at] for at in unnamed}, free):
        by_place = _nearest_to_the_left(series, free, key)
    by_place |= _dates_that_follow(table, unnamed, free, by_place)
    owners = by_place | by_name
    dates_taken = [owners[position] for position in series if position in filled]
    if len(set(dates_taken)) < len(dates_taken):
        _warn_of_guessed_dates(table, {at: owners[at] for at in unnamed}, key)
    in_use = {key, *owners.values()}
    idle = [position for position in dated if position not in in_use]
    _check_idle(table, idle, key, last_series=max(unnamed, default=0))
    return owners


def _are_pairs(series: list[int], dated: list[int]) -> bool:
    """Return whether each of many series has dates just before it, by any header."""
    return len(series) >= _FEWEST_PAIRS and dated == [at - 1 for at in series]


def _may_borrow(table: Table, owners: Mapping[int, int], free: list[int]) -> bool:
    """Return whether unnamed series may share the dates that are named after others.

    Not if that leaves `free` dates with no series, or a series with too few dates.
    """
    taken = set(owners.values())
    if not taken.issuperset(free):
        return False
    counts = {at: len(_cells_with_digits(table, at)) for at in taken.difference(free)}
    return all(
        len(_cells_with_digits(table, series)) <= counts[dates]
        for series, dates in owners.items()
        if dates in counts
    )


def _named_after_series(
    table: Table, series: list[int], dated: list[int]
) -> dict[int, int]:
    """Return the dates of each series that a header such as "Date B" names."""
    headers = table.headers
    exact = {series_dated_by(headers[at]) or headers[at]: at for at in dated}
    in_any_case = {name.casefold(): position for name, position in exact.items()}
    owners = {}
    for position in series:
        name = without_percent_mark(headers[position])
        owner = exact.get(name, in_any_case.get(name.casefold()))
        if owner is not None:
            owners[position] = owner
    return owners


def _nearest_to_the_left(
    series: list[int], calendars: list[int], key: int
) -> dict[int, int]:
    is_calendar = set(calendars)
    owners = {}
    nearest = calendars[0]
    is_new_run = True
    for position in sorted([*series, *calendars]):
        if position in is_calendar:
            # Of several side by side, such as Start and End, one serves.
            nearest = position if is_new_run or position == key else nearest
            is_new_run = False
        else:
            owners[position] = nearest
            is_new_run = True
    return owners


def _dates_that_follow(
    table: Table, series: list[int], calendars: list[int], to_the_left: dict[int, int]
) -> dict[int, int]:
    """Return the dates after each series, where that is the file's order; else nothing.

    With series both before the first dates and after the last, either may be meant.
    """
    if series and series[0] == 0 and _counts_rows(table, 0):
        series = series[1:]
    if not series or not calendars or series[0] > calendars[0]:
        return {}
    if len(series) == len(calendars):
        pairs = list(zip(series, calendars, strict=True))
        in_turns = [position for pair in pairs for position in pair]
        if in_turns == sorted(in_turns):
            return dict(pairs)
    if len({to_the_left[position] for position in series} & set(calendars)) > 1:
        raise _cannot_tell(table, calendars[1:])
    return {}


def _counts_rows(table: Table, position: int) -> bool:
    numbers = table.cells(position).cast(pl.Float64, strict=False).drop_nulls()
    return bool(len(numbers) and numbers[0] in (0, 1) and (numbers.diff() == 1).all())


def _cannot_tell(table: Table, dated: list[int]) -> InputError:
    headers = listing(dict.fromkeys(table.headers[position] for position in dated))
    return refusal(
        table.name,
        f"cannot tell which series the further dates in {headers} are for",
        'Put each series just after its dates, or name them after it: "Date AAPL".',
    )


def _is_calendar(table: Table, position: int, key: int) -> bool:
    """Return whether a column's dates are those of the series beside it."""
    header = table.headers[position]
    is_headed_like_key = _stem(header) == _stem(table.headers[key]) != ""
    if position == key or is_date_header(header) or is_headed_like_key:
        return True
    if _OF_BOOKKEEPING.search(header):
        return False
    return _seldom_repeats(table, position) and not _is_sparse(table, position)


def _is_sparse(table: Table, position: int) -> bool:
    """Return whether it is far emptier than its neighbours, as events are."""
    places = [at for at in (position - 1, position + 1) if 0 <= at < len(table.headers)]
    fewest = min(len(_cells_with_digits(table, at)) for at in places)
    return len(_cells_with_digits(table, position)) < fewest / 2


def _cells_with_digits(table: Table, position: int) -> pl.Series:
    cells = table.cells(position).cast(pl.String)
    return cells.filter(cells.str.contains(r"\d"))


def _stem(header: str) -> str:
    """Return "month" for "Month.1", which is what pandas makes of a second "Month"."""
    return header.rstrip("0123456789._ ").casefold()


def _seldom_repeats(table: Table, position: int) -> bool:
    """Return whether most dates differ, unlike those of a download or of a week."""
    cells = _cells_with_digits(table, position)
    return len(cells) == 1 or cells.n_unique() > len(cells) / 2


def _warn_of_guessed_dates(table: Table, owners: Mapping[int, int], key: int) -> None:
    """Warn where series take other dates, whose header does not say that they are."""
    plain = ("", "date", "dates", _stem(table.headers[key]))
    guessed = {
        dates
        for dates in set(owners.values())
        if _stem(table.headers[dates]) not in plain
        and table.text(dates).ne_missing(table.text(key)).any()
    }
    if not guessed:
        return
    names = [table.headers[at] for at, dates in owners.items() if dates in guessed]
    headers = dict.fromkeys(table.headers[dates] for dates in sorted(guessed))
    table.diagnostics.warn(
        f"{table.name} has several columns of dates, and reads {listing(names, 5)} "
        f"on those in {listing(headers, 5)}. If those are not the right dates, leave "
        'them out with the option exclude. If they are, head them "Date".'
    )


def _check_idle(table: Table, idle: list[int], key: int, last_series: int) -> None:
    """Record the dates that no series has. Refuse those that look meant for one."""
    if not idle:
        return
    rivals = [
        position
        for position in idle
        if is_date_header(table.headers[position])
        and "date" in table.headers[position].casefold()
        and "date" not in table.options.columns
        and table.text(position).ne(table.text(key)).any()
    ]
    if rivals:
        raise _cannot_tell(table, rivals)
    headers = listing(table.headers[position] for position in idle)
    table.reading.facts["other dates"] = f"{headers}, left out"
    passed_over = [at for at in idle if at < last_series and _seldom_repeats(table, at)]
    if passed_over:
        table.diagnostics.warn(
            f"{table.name}: no series is read on the dates in "
            f"{listing(table.headers[position] for position in passed_over)}. If they "
            'are those of one, name them after it: "Date AAPL".'
        )
