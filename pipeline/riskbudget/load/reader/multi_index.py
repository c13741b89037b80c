"""The MultiIndex of a pandas frame, on its columns or its rows, as plain headers."""

import ast
import re
from dataclasses import replace

from riskbudget.errors.wording import listing
from riskbudget.files.spelling import clean_name
from riskbudget.load.reader.cells import is_full_date
from riskbudget.load.reader.column_names import has_percent_mark, normalised
from riskbudget.load.reader.fields import are_fields, is_date_header, says_percent
from riskbudget.load.reader.header_levels import Levels
from riskbudget.load.reader.other_rows import heeds_percent, warn_of_percent_in_words
from riskbudget.load.reader.shape import Shape
from riskbudget.load.reader.table import Table

_QUOTED = r"""(?:'[^'\\]*(?:\\.[^'\\]*)*'|"[^"\\]*(?:\\.[^"\\]*)*")"""
_TUPLE = re.compile(rf"\({_QUOTED}(?:, {_QUOTED})+\)")
"""How a column with several levels is named once saved: ('Close', 'AAPL')."""

_UNNAMED_SERIES = ("0", "None", "")
"""The header of the one column that a Series with no name becomes."""


def download_levels(headers: list[str]) -> Levels | None:
    """Return each column's field and ticker, if one level is a download's fields."""
    by_position = _levels_by_position(headers)
    levels = list(zip(*by_position.values(), strict=False))
    field_level = next(
        (at for at, level in enumerate(levels) if are_fields(level)), None
    )
    if field_level is None:
        return None
    fields = [""] * len(headers)
    tickers = [""] * len(headers)
    for position, names in by_position.items():
        others = [*names[:field_level], *names[field_level + 1 :]]
        fields[position] = names[field_level]
        tickers[position] = others[-1]
    dated = [
        position
        for position, header in enumerate(headers)
        if is_date_header("".join(by_position.get(position, [header])))
    ]
    fields[dated[0] if dated else 0] = "Date"
    return Levels(fields, tickers)


def with_plain_columns(table: Table, shape: Shape) -> Table:
    """Return the table with one level of each header: the one that names the column."""
    by_position = _levels_by_position(table.headers)
    if not by_position:
        return table
    # A former index, as in ('Date', ''), has but one name.
    full = {at: names for at, names in by_position.items() if all(names)}
    level = _naming_level(list(full.values()), shape, table)
    headers = list(table.headers)
    other_names = []
    for position, names in by_position.items():
        if position in full and level is not None:
            others = names[:level] + names[level + 1 :]
            other_names += others
            is_percent = any(map(says_percent, others)) and heeds_percent(table, shape)
            lacks_mark = is_percent and not has_percent_mark(names[level])
            headers[position] = names[level] + (" (%)" if lacks_mark else "")
        else:
            headers[position] = clean_name(" ".join(names))
    warn_of_percent_in_words(table, shape, other_names)
    how = "all their levels, joined" if level is None else f"their level {level + 1}"
    table.reading.facts["headers"] = f"named by {how}"
    return replace(table, headers=headers)


def with_named_index(table: Table, level_count: int, shape: Shape) -> Table:
    """Return the table with our names on its first columns, the levels of its index.

    A level of dates is the date. The others are the ids that the table would lack.
    """
    if not level_count or not len(table):
        return table
    names = _name_of_series(table, level_count, shape)
    if level_count > 1:
        levels = list(range(level_count))
        dated = [at for at in levels if is_full_date(str(table.cell(0, at)))]
        if dated and not table.candidates("date"):
            names[dated[0]] = "date"
        others = [position for position in levels if position not in dated[:1]]
        has_figure = level_count in names or table.candidates(shape.forms[0][-1])
        if shape.key and not has_figure:
            names |= _names_in_wide_form(table, others, shape)
        else:
            names |= _names_in_long_form(table, others, shape)
    if not names:
        return table
    headers = [names.get(at, header) for at, header in enumerate(table.headers)]
    table.reading.facts["index"] = f"read as {listing(headers[:level_count])}"
    return replace(table, headers=headers)


def _name_of_series(table: Table, level_count: int, shape: Shape) -> dict[int, str]:
    """Return the name of the one column of an unnamed Series, if it can be but one."""
    is_unnamed = table.headers[level_count:] in [[name] for name in _UNNAMED_SERIES]
    figure = shape.forms[0][-1]
    if not is_unnamed or len(shape.forms) > 1 or figure in table.options.columns:
        return {}
    is_lone_series = shape.key and level_count == 1 and not table.options.instrument
    return {} if is_lone_series else {level_count: figure}


def _names_in_wide_form(
    table: Table, levels: list[int], shape: Shape
) -> dict[int, str]:
    """Return the key for the innermost level, and no name for those that group it."""
    if shape.is_history or shape.key is None or table.candidates(shape.key):
        return {}
    return dict.fromkeys(levels, "") | {levels[-1]: shape.key}


def _names_in_long_form(
    table: Table, levels: list[int], shape: Shape
) -> dict[int, str]:
    """Return the ids that the table lacks for its free levels, from the innermost."""
    ids = [name for name in shape.forms[0][:-1] if name != "date"]
    if "portfolio" in shape.optional and not table.options.portfolio:
        ids = ["portfolio", *ids]
    lacking = [name for name in ids if not table.candidates(name)]
    taken = {position for name in shape.columns for position in table.candidates(name)}
    free = [position for position in levels if position not in taken]
    if not shape.key:
        # A level named "Sector" is no portfolio. Only a panel's levels must be its ids.
        free = [position for position in free if not table.headers[position]]
    elif len(free) != len(lacking):
        return {}
    return dict(zip(reversed(free), reversed(lacking), strict=False))


def _levels_by_position(headers: list[str]) -> dict[int, list[str]]:
    """Return the names in each header that is a tuple, if all have as many."""
    found = {}
    for position, header in enumerate(headers):
        if header.startswith("(") and _TUPLE.fullmatch(header):
            try:
                found[position] = list(map(clean_name, ast.literal_eval(header)))
            except (SyntaxError, ValueError):
                return {}
    return found if len(set(map(len, found.values()))) == 1 else {}


def _naming_level(columns: list[list[str]], shape: Shape, table: Table) -> int | None:
    """Return the level with one of our columns, or else the last with no repeat."""
    levels = list(enumerate(zip(*columns, strict=True)))
    ours = {normalised(table.options.headers.get(name, name)) for name in shape.columns}
    for level, names in levels:
        if not shape.key and not ours.isdisjoint(map(normalised, names)):
            return level
    distinct = [level for level, names in levels if len(set(names)) == len(names)]
    return distinct[-1] if distinct else None
