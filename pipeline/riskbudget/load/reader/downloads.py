"""A download with several fields for each ticker, cut to one price for each."""

from dataclasses import replace

from riskbudget.errors import refusal
from riskbudget.errors.wording import listing, quoted
from riskbudget.load.reader.added_columns import instrument_of
from riskbudget.load.reader.fields import (
    CLOSING_FIELDS,
    bare_field,
    is_date_header,
    is_field,
    says_percent,
)
from riskbudget.load.reader.header_levels import Levels
from riskbudget.load.reader.other_rows import heeds_percent, warn_of_percent_in_words
from riskbudget.load.reader.shape import Shape
from riskbudget.load.reader.table import Table


def with_a_column_for_each_ticker(table: Table, levels: Levels, shape: Shape) -> Table:
    """Return the wide form: each ticker heads the column of its chosen field.

    The other fields lose their header, and so are not read. The options `columns` and
    `instrument` are spent here, on the field and on the name of a lone ticker.
    """
    *_, figure = shape.forms[0]
    headers = ["Date" if is_date_header(field) else "" for field in levels.fields]
    fields_by_ticker: dict[str, dict[int, str]] = {}
    for position, field in enumerate(levels.fields):
        ticker = levels.tickers[position]
        if field and ticker and not is_date_header(field):
            fields_by_ticker.setdefault(ticker, {})[position] = field
    own_name = instrument_of(table)
    if own_name and len(fields_by_ticker) > 1:
        what = f"holds {listing(fields_by_ticker)}, but its entry names one instrument"
        raise refusal(table.name, what, "Remove instrument from the entry.")
    fields_read = []
    for ticker, fields in fields_by_ticker.items():
        for position in _chosen(table, ticker, fields, figure):
            is_percent = says_percent(fields[position]) and heeds_percent(table, shape)
            headers[position] = (own_name or ticker) + (" (%)" if is_percent else "")
            fields_read.append(fields[position])
    warn_of_percent_in_words(table, shape, fields_read)
    shown = listing(dict.fromkeys(fields_read))
    table.reading.facts["field"] = f"{shown}, under a row of tickers"
    columns = {
        column: header
        for column, header in table.options.columns.items()
        if column not in shape.forms[0]
    }
    options = table.options.model_copy(update={"columns": columns, "instrument": None})
    return replace(table, headers=headers, options=options)


def with_lone_series_named(table: Table, shape: Shape) -> Table:
    """Return quotes that stand under their publisher's code, under their `instrument`.

    FRED's files are such: `observation_date,DEXUSEU`.
    """
    name = instrument_of(table)
    if not shape.are_quotes or not name or table.candidates("price"):
        return table
    if len(table.headers) != 2:
        raise refusal(
            table.name,
            f"has the columns {listing(table.headers)}, but its entry names one series",
            'Name the one to read: columns = { price = "its header" }.',
        )
    figure = 0 if table.candidates("date") == [1] else 1
    headers = list(table.headers)
    table.reading.facts["series"] = f"{quoted(headers[figure])}, as {quoted(name)}"
    headers[figure] = name + (" (%)" if table.marked_percent(figure) else "")
    options = table.options.model_copy(update={"instrument": None})
    return replace(table, headers=headers, options=options)


def _chosen(
    table: Table, ticker: str, fields: dict[int, str], figure: str
) -> list[int]:
    """Return where a ticker has the field named, or else its best or only one."""
    named = table.options.headers.get(figure)
    preferred = [bare_field(named)] if named else [*CLOSING_FIELDS, figure]
    for wanted in preferred:
        positions = [at for at, field in fields.items() if bare_field(field) == wanted]
        if positions:
            return positions
    is_only_field = len(fields) == 1 and not any(map(is_field, fields.values()))
    if is_only_field and not named:
        return list(fields)
    raise refusal(
        table.name,
        f"expected the field {quoted(named or 'Close')} for {quoted(ticker)}, "
        f"found {listing(fields.values())}",
        f'Name the one to read: columns = {{ {figure} = "its header" }}.',
    )
