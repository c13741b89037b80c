"""Signs that the positions are not all that they seem.

They are a column that changes the figures' meaning, and a file that was left behind.
"""

import calendar
import datetime as dt
import re
from collections.abc import Iterator, Mapping

import numpy as np
import polars as pl

from riskbudget.domain.arrays import Indices, Vector
from riskbudget.domain.portfolio import is_derivative
from riskbudget.errors import InputError, Problem
from riskbudget.errors.diagnostics import DataWarning, Diagnostic
from riskbudget.errors.wording import listing, quoted
from riskbudget.load.holding_names import lacks_id
from riskbudget.load.input_files import distinct_dates
from riskbudget.load.reader.column_names import normalised
from riskbudget.load.reader.dates import AmbiguousDates, parse_dates
from riskbudget.load.reader.number_columns import read_column
from riskbudget.load.reader.table import Table
from riskbudget.load.records import Records

_CURRENCY_HEADERS = ("currency", "ccy", "crncy", "curr", "tradingcurrency")
_SIDE_HEADERS = (
    "longshort",
    "side",
    "ls",
    "direction",
    "position",
    "positiontype",
    "longshortindicator",
)
_WORDS_FOR_SHORT = ("short", "s")

_QUANTITY_HEADERS = ("quantity", "qty", "qtyquantity", "shares", "units", "contracts")
_NEGATIVE = r"^[-−(].*[1-9]|[1-9].*-$"
_SIGNS_OF_A_SHORT = dict.fromkeys(_QUANTITY_HEADERS, _NEGATIVE) | {
    "type": "(?i)^short$",
    "side": "(?i)^(?:sell|sold)$",
}

_TITLE_OF_SHORTS = re.compile(
    r"(?i)short (?:positions|holdings|sales|stocks|equities)|shorts|.*sold short"
)
_COUNT_AS_LONG = "which count as long. Make a short's figure negative."

_RUNNING_PROFIT = 0.005
"""A sold forward may show a profit of up to this share of the gross exposure."""

_BETWEEN_PARTS = r"[-_./ ]?(?:[a-z]+=)?"
"""What may stand between the parts of a date in a path."""


def check_unread_columns(
    table: Table, values: Vector, exposures: Vector
) -> Iterator[Diagnostic]:
    """Yield what notionals, currencies, sides or quantities say against the figures.

    `values` and `exposures` are by the table's rows, and NaN where there is none.
    """
    if has_title_of_shorts(table) and (exposures > 0).any():
        yield DataWarning(
            f"{table.name} has positive figures in the section "
            f"{quoted(table.options.section)}, {_COUNT_AS_LONG}"
        )
    for position, header in enumerate(table.headers):
        name = normalised(header)
        if "notional" in name:
            yield from _check_notionals(table, position, values)
        elif name in _CURRENCY_HEADERS:
            yield from _check_currencies(table, position, values)
        elif name in _SIDE_HEADERS:
            yield from _check_sides(table, position, exposures)
    for position, rows in unsigned_shorts(table, exposures):
        yield DataWarning(
            f"{table.name}, {table.lines_in_words(rows)}: "
            f"{quoted(table.headers[position])} shows shorts beside positive figures, "
            f"{_COUNT_AS_LONG}"
        )


def _check_notionals(
    table: Table, position: int, values: Vector
) -> Iterator[DataWarning]:
    """Yield a warning if there seem to be derivatives, and no exposure is read."""
    if table.find("exposure") is not None:
        return
    try:
        notionals = read_column(table, position, in_percent=False)
    except InputError:
        # The run does not use this column, so its faults are no reason to refuse.
        return
    if is_derivative(np.nan_to_num(notionals, posinf=0), np.nan_to_num(values)).any():
        header = quoted(table.headers[position])
        yield DataWarning(
            f"{table.name} has lines with little value but a large {header}, which is "
            "not used. For derivatives to count, set "
            f"columns = {{ exposure = {header} }}."
        )


def _check_currencies(
    table: Table, position: int, values: Vector
) -> Iterator[DataWarning]:
    """Yield a warning of several currencies, unless the options name the value."""
    is_confirmed = (
        "value" in table.options.columns or "value_currency" in table.reading.columns
    )
    if is_confirmed or np.isnan(values).all():
        return
    if table.text(position).drop_nulls().n_unique() > 1:
        header = quoted(table.headers[position])
        yield DataWarning(
            f"{table.name} has several currencies in {header}, and its values are "
            "added as they stand. If they are all in one currency, confirm that with "
            'columns = { value = "its header" }.'
        )


def _check_sides(table: Table, position: int, exposures: Vector) -> Iterator[Problem]:
    """Yield problems for the rows that are called short, yet have a positive figure."""
    sides = table.text(position).str.to_lowercase()
    is_short = sides.is_in(_WORDS_FOR_SHORT).fill_null(False).to_numpy()
    yield from table.problems(
        is_short & (exposures > 0),
        position,
        expected="no short with a positive figure",
        fix="Make a short's figure negative.",
    )


def has_title_of_shorts(table: Table) -> bool:
    """Return whether a section is like "Short positions", unlike "Short-term bonds"."""
    return bool(_TITLE_OF_SHORTS.fullmatch(table.options.section or ""))


def unsigned_shorts(table: Table, sizes: Vector) -> Iterator[tuple[int, Indices]]:
    """Yield each column of quantities or types, with the rows that it shows as short.

    Those are only rows whose size is well above zero all the same.
    """
    gross = np.abs(sizes[np.isfinite(sizes)]).sum()
    is_positive = sizes > _RUNNING_PROFIT * gross
    for position, header in enumerate(table.headers):
        sign_of_a_short = _SIGNS_OF_A_SHORT.get(normalised(header))
        if sign_of_a_short:
            cells = table.cells(position).cast(pl.String)
            is_short = cells.str.contains(sign_of_a_short).fill_null(False).to_numpy()
            rows = np.flatnonzero(is_short & is_positive)
            if len(rows):
                yield position, rows


def check_dates(
    tables: list[Table],
    dated: Mapping[int, pl.Series],
    as_of: dt.date,
) -> Iterator[DataWarning]:
    """Yield warnings of the files and portfolios that have not kept up with `as_of`.

    `dated` has the date of every row, by its table's index, for the tables with dates.
    """
    earlier_dates = [date for date in distinct_dates(dated) if date < as_of]
    previous = max(earlier_dates, default=None)
    for index, table in enumerate(tables):
        dates = dated.get(index)
        is_left_behind = not len(table) or _missed_update(table, dates, previous, as_of)
        # An entry that gives no rows at all has a warning of its own.
        if is_left_behind and _shares_its_entry(tables, index):
            yield DataWarning(
                f"{table.name} has no rows dated {as_of}, so nothing was taken from it."
            )
        yield from _check_title(table, dates, as_of)
    if previous:
        yield from _check_vanished_portfolios(tables, dated, previous, as_of)


def _missed_update(
    table: Table, dates: pl.Series | None, previous: dt.date | None, as_of: dt.date
) -> bool:
    """Return whether the file ends on the previous date, and is not named for it.

    Yesterday's file in a folder of days has its date in its name. One that missed
    tonight's update does not.
    """
    if dates is None or previous is None:
        return False
    return dates.max() == previous and not _is_named_for(table.name, previous, as_of)


def _is_named_for(name: str, date: dt.date, as_of: dt.date) -> bool:
    """Return whether a file's name has the date, or a period that ends before `as_of`.

    The parts may be joined in any usual way: 20260831, 31.08.26, year=2026/month=8.
    """
    year = f"(?:{date.year // 100})?{date.year % 100:02}"
    full_name = calendar.month_name[date.month].lower()
    month_name = f"(?:{full_name}|{full_name[:3]})"
    month = f"(?:0?{date.month}|{month_name})"
    day = f"0?{date.day}"
    quarter = (date.month + 2) // 3
    spellings: list[tuple[str, ...]] = [(year, month, day)]
    spellings += [(day, month, year), (month, day, year)]
    spellings += [(f"{date:%m}", f"{date:%d}"), (f"{date:%d}", f"{date:%m}")]
    spellings += [(month_name, day), (day, month_name)]
    if (date.year, date.month) != (as_of.year, as_of.month):
        spellings += [(year, month), (month, year)]
        spellings += [(f"(?<![a-z]){month_name}(?![a-z])",)]
    if (date.year, quarter) != (as_of.year, (as_of.month + 2) // 3):
        spellings += [(year, f"q{quarter}"), (f"q{quarter}", year)]
    if date.year != as_of.year:
        spellings += [(str(date.year),)]
    pattern = "|".join(_BETWEEN_PARTS.join(parts) for parts in spellings)
    time_of_day = rf"{date:%Y%m%d}\d{{4,6}}"
    return bool(re.search(rf"(?<!\d)(?:{pattern}|{time_of_day})(?!\d)", name.lower()))


def _shares_its_entry(tables: list[Table], index: int) -> bool:
    """Return whether a table is one of several from a folder or a pattern."""
    # The files of one entry stand together, and have the very same options.
    before = tables[max(index - 1, 0) : index]
    after = tables[index + 1 : index + 2]
    return any(other.options is tables[index].options for other in before + after)


def _check_title(
    table: Table, dates: pl.Series | None, as_of: dt.date
) -> Iterator[DataWarning]:
    """Yield a warning if rows are taken from a file whose title gives another date."""
    if table.title_date is None:
        return
    try:
        stated = parse_dates([table.title_date])[table.title_date]
    except AmbiguousDates:
        return
    if stated is None or stated == as_of:
        return
    if dates is None or as_of in dates:
        yield DataWarning(
            f"{table.name} says in its title that it is as of {stated}, not {as_of}."
        )


def _check_vanished_portfolios(
    tables: list[Table],
    dated: Mapping[int, pl.Series],
    previous: dt.date,
    as_of: dt.date,
) -> Iterator[DataWarning]:
    """Yield a warning, for no report, of portfolios that have lost all positions."""
    if _cells_on(previous, tables, dated) <= _cells_on(as_of, tables, dated):
        return
    held_before = _portfolios_on(previous, tables, dated)
    held_tonight = _portfolios_on(as_of, tables, dated)
    vanished = sorted(held_before - held_tonight)
    if vanished:
        yield DataWarning(
            f"{listing(vanished)} had positions on {previous} but none on {as_of}.",
            portfolios=frozenset(),
        )


def _cells_on(
    date: dt.date, tables: list[Table], dated: Mapping[int, pl.Series]
) -> set[object]:
    """Return what the column of portfolios has on that date. This is quick."""
    cells: set[object] = set()
    for index, dates in dated.items():
        position = tables[index].find("portfolio")
        if position is not None:
            cells.update(tables[index].cells(position).filter(dates == date).unique())
    return cells


def _portfolios_on(
    date: dt.date, tables: list[Table], dated: Mapping[int, pl.Series]
) -> set[str]:
    """Return the portfolios that have a row on that date, but for a total's."""
    tables_on_date = []
    for index, dates in dated.items():
        is_on_date = dates == date
        tables_on_date.append(tables[index].only(is_on_date.to_numpy()))
    holdings = Records.of(tables_on_date, ["portfolio", "instrument"]).frame
    return set(holdings.filter(~lacks_id()).drop_nulls()["portfolio"].unique())
