"""The name of each row of holdings, and an id for each row that has none."""

import polars as pl

from riskbudget.load.reader.column_names import normalised
from riskbudget.load.reader.forms import position_of
from riskbudget.load.reader.table import Table
from riskbudget.load.records import Records

NO_ID = "(no id)"
"""Starts the id that is made for a row without one: "(no id) Treasury fund"."""

ONLY_DASHES = r"^[-‐‑‒–—−][-‐‑‒–—− ]*$"
"""What many exports put in a cell that has nothing to say."""

NAME_HEADERS = (
    "name",
    "securityname",
    "instrumentname",
    "holdingname",
    "investmentname",
    "assetname",
    "description",
    "securitydescription",
    "holdings",
    "holding",
    "security",
    "investment",
    "company",
    "companyname",
    "bezeichnung",
    "wertpapier",
    "libellé",
    "nom",
    "nombre",
    "nome",
    "descrizione",
    "naam",
    "omschrijving",
    "namn",
    "navn",
)
"""The headers of a column of names, normalised, from the surest to the least sure."""

_LETTER = r"\p{L}"
_NAMES_SAMPLED = 1000


def name_position(table: Table) -> int | None:
    """Return the position of the column that names the holdings, if there is one.

    It is the one that the option `columns` gives as `name`, or else one that has a
    usual header. That must hold words, since "Holding" can be a number of shares.
    """
    if "name" in table.options.columns:
        return table.find("name")
    taken = {position_of(table, "instrument"), table.find("portfolio")}
    headers = [normalised(header) for header in table.headers]
    for wanted in NAME_HEADERS:
        if wanted not in headers:
            continue
        position = headers.index(wanted)
        column = table.columns[position]
        if position in taken or not column.is_text:
            continue
        if column.cells.drop_nulls().head(_NAMES_SAMPLED).str.contains(_LETTER).any():
            return position
    return None


def names_of(table: Table) -> pl.Series:
    """Return each row's name, and null where it has none or only dashes."""
    position = name_position(table)
    if position is None:
        return pl.repeat(None, len(table), dtype=pl.String, eager=True)
    return _without_dashes(table.text(position))


def with_names(records: Records) -> Records:
    """Return records that still have all of their tables' rows, with `name` added."""
    names = [names_of(table) for table in records.tables]
    return records.with_columns(name=pl.concat([pl.Series(dtype=pl.String), *names]))


def with_ids(table: Table) -> Table:
    """Return the table with an id in each row whose own is empty or only dashes.

    That is `NO_ID` and the row's name, so that the config can refer to the holding.
    """
    position = position_of(table, "instrument")
    if position is None or _all_have_ids(table.cells(position)):
        return table
    ids = _without_dashes(table.text(position))
    if not ids.has_nulls():
        return table
    made_ids = (f"{NO_ID} " + names_of(table)).fill_null(NO_ID)
    return with_cells_in_use(table, position, ids.zip_with(ids.is_not_null(), made_ids))


def _all_have_ids(cells: pl.Series) -> bool:
    """Return whether each cell is plainly an id, which is quicker than to read them."""
    if cells.has_nulls() or cells.dtype.is_float():
        return False
    return cells.dtype.is_integer() or cells.str.contains("[0-9A-Za-z]").all()


def with_cells_in_use(table: Table, position: int, cells: pl.Series) -> Table:
    """Return the table with other cells in one column, for the rows that are in use."""
    every_row = table.columns[position].cells.cast(cells.dtype).clone()
    return table.with_cells(position, every_row.scatter(table.rows, cells))


def lacks_id() -> pl.Expr:
    """Return a test that is true for the rows whose `instrument` is a made one."""
    return pl.col("instrument").str.starts_with(NO_ID)


def with_shorts_apart(records: Records) -> Records:
    """Return the rows, with " (short)" after a made id that has longs as well.

    Nothing shows that the two are one instrument, so they must not cancel.
    """
    if not records.frame.select(lacks_id().any()).item():
        return records
    exposure = pl.col("exposure")
    has_long = (exposure > 0).any().over("portfolio", "instrument")
    is_apart = lacks_id() & has_long & (exposure < 0)
    suffix = pl.when(is_apart).then(pl.lit(" (short)")).otherwise(pl.lit(""))
    return records.with_columns(instrument=pl.col("instrument") + suffix)


def _without_dashes(texts: pl.Series) -> pl.Series:
    is_dashes = texts.str.contains(ONLY_DASHES)
    if not is_dashes.any():
        return texts
    return texts.clone().scatter(is_dashes.arg_true(), None)
