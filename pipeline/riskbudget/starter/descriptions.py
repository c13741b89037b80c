"""What the holdings say of themselves: names, classifications and currency."""

from dataclasses import replace

import polars as pl

from riskbudget.config.settings import Settings
from riskbudget.errors import InputError
from riskbudget.errors.diagnostics import Diagnostics
from riskbudget.errors.wording import quoted
from riskbudget.files.sources import Source
from riskbudget.load.holding_names import name_position
from riskbudget.load.input_files import InputFiles
from riskbudget.load.instruments import read_instruments
from riskbudget.load.position_rows import PositionRows
from riskbudget.load.reader.table import Table
from riskbudget.load.text_columns import membership_rows
from riskbudget.starter import headers
from riskbudget.starter.draft import Block, Setting, example, options_of, remark
from riskbudget.starter.holdings import Holdings
from riskbudget.starter.sizes import currencies_in, value_positions

_MOST_CLASSIFICATIONS = 3
"""Each has its own exhibits in the report."""

_NEARLY_ALL = 0.9
"""A column with so much in one group goes last, since page one charts the first."""

_TO_FIND_ROWS = ("path", "section", "columns.instrument", "date_format")

_CURRENCY_OF_SIGN = {"$": "USD", "€": "EUR", "£": "GBP"}


def classify_by(holdings: Holdings) -> list[Setting]:
    """Return the usual columns of groups that a run can use, and why not any other."""
    if holdings.table is None or holdings.rows is None:
        return []
    table = holdings.table
    varied: list[str] = []
    lopsided: list[str] = []
    remarks = []
    for position in headers.positions_named(table.headers, headers.CLASSIFICATIONS):
        header = table.headers[position]
        try:
            members = membership_rows(holdings.rows.tables, header, holdings.mapping)
        except InputError as error:
            what = error.problems[0].what
            remarks.append(remark(f"Not classified by {quoted(header)}: {what}."))
        else:
            counts = members["group"].unique_counts().to_list()
            if len(counts) > 1 and max(counts) > _NEARLY_ALL * sum(counts):
                lopsided.append(header)
            elif len(counts) > 1:
                varied.append(header)
    usable = varied + lopsided
    if not usable:
        reason = "Text columns of the holdings to roll up by. None was recognised."
        return [example("classify_by", ["Sector"], reason), *remarks]
    reason = "Columns of the holdings to roll up by. Any other text column will do too."
    return [Setting("classify_by", usable[:_MOST_CLASSIFICATIONS], reason), *remarks]


def instrument_blocks(holdings: Holdings, source: Source) -> list[Block]:
    """Return the entries that read the holdings again for their names, if they can."""
    if holdings.rows is None:
        return []
    tables = {table.options.section: table for table in holdings.rows.tables.current}
    entries: list[list[Setting]] = []
    for entry in holdings.entries:
        table = tables.get(options_of(entry).section)
        position = name_position(table) if table else None
        if table is None or position is None:
            continue
        same = [each for each in entry if each.key in _TO_FIND_ROWS]
        same = [each if each.is_gap else replace(each, reason="") for each in same]
        reason = "" if entries else "The holdings are read again, for their names."
        entries.append(
            [*same, Setting("columns.name", table.headers[position], reason)]
        )
    if not entries:
        return []
    try:
        _read_names(entries, holdings, holdings.rows, source)
    except InputError as error:
        what = f"{error.problems[0].where}: {error.problems[0].what}"
        return [Block("", [remark(f"The report will show ids and no names. {what}.")])]
    return [Block("[[inputs.instruments]]", entry) for entry in entries]


def _read_names(
    entries: list[list[Setting]], holdings: Holdings, rows: PositionRows, source: Source
) -> None:
    """Read the entries as a run would, and raise what it would refuse."""
    inputs = {
        "positions": [options_of(entry) for entry in holdings.entries],
        "instruments": [options_of(entry) for entry in entries],
    }
    history = {"prices": "unread", "period": "day"}
    settings = Settings.model_validate(
        {"inputs": inputs, "model": {"kind": "history"}, "history": history}
    )
    held = set(pl.concat(rows.by_portfolio.values())["instrument"])
    files = InputFiles(source, rows.as_of, Diagnostics())
    read_instruments(files, settings, holdings.mapping, held)


def currency(table: Table | None) -> Setting:
    """Return the label of amounts, from the values' header, a column or their sign."""
    positions = value_positions(table) if table else []
    if table is None or not positions:
        return example("currency", "USD", "The label of amounts.")
    if code := headers.currency_in(table.headers[positions[0]]):
        return Setting("currency", code, "From the header of the values.")
    for position in headers.positions_named(table.headers, headers.CURRENCIES):
        codes = currencies_in(table, position)
        if len(codes) == 1:
            reason = f"All that {quoted(table.headers[position])} has."
            return Setting("currency", codes[0], reason)
    signs = table.text(positions[0]).str.extract(r"(?:^|[^A-Z])([$€£])").drop_nulls()
    if len(signs):
        reason = f"A guess from the sign {signs[0]}. It is only a label."
        return Setting("currency", _CURRENCY_OF_SIGN[signs[0]], reason)
    return example("currency", "USD", "The label of amounts. The holdings show none.")
