"""The columns that a table gets from its place and its options, and not its cells."""

from pathlib import PurePosixPath
from urllib.parse import unquote

import polars as pl

from riskbudget.errors import refusal
from riskbudget.errors.wording import quoted
from riskbudget.files.sources import File
from riskbudget.files.spelling import clean_name
from riskbudget.load.reader.cells import TOTAL_WORD
from riskbudget.load.reader.grid import Column
from riskbudget.load.reader.table import Table

_ONLY_DASHES = r"^[-–—−\s]*$"


def with_constant_columns(table: Table, file: File) -> Table:
    """Return the table with a column for each thing that holds for all of its rows.

    Those are the key=value folders above the file and the `instrument` of its entry,
    unless the file has a column of that very name, and the option `constants`.
    """
    for header, text in _told_by_place(file, instrument_of(table)).items():
        if header not in table.headers:
            table = table.with_column(header, _repeated(text, table))
    for header, value in table.options.constants.items():
        if table.positions_headed(header) or header in table.options.columns:
            raise refusal(
                table.name,
                f"has the column {quoted(header)}, which constants gives too",
                "Remove it from constants, which is for columns that the file lacks.",
            )
        table = table.with_column(header, _repeated(value, table))
    if table.options.constants:
        constants = table.options.constants.items()
        shown = [f"{header} = {quoted(value)}" for header, value in constants]
        table.reading.facts["constants"] = ", ".join(shown)
    return table


def with_joined_columns(table: Table) -> Table:
    """Return the table with a column for each list of headers in `columns`."""
    for column, parts in table.options.columns.items():
        if isinstance(parts, tuple):
            every_row = table.whole()
            texts = [every_row.text(table.require_header(part)) for part in parts]
            header = table.options.headers[column]
            table = table.with_column(header, Column(_joined(texts)))
    return table


def instrument_of(table: Table) -> str | None:
    """Return the option `instrument`, with the file's name in place of {file}."""
    if table.options.instrument is None:
        return None
    stem = PurePosixPath(table.name).stem
    return clean_name(table.options.instrument.replace("{file}", stem))


def _told_by_place(file: File, instrument: str | None) -> dict[str, str]:
    """Return {"date": "2026-09-30"} for the file "date=2026-09-30/part.csv"."""
    constants = {}
    for folder in file.member.split("/")[:-1]:
        if "=" in folder:
            header, text = unquote(folder).split("=", 1)
            constants[clean_name(header)] = text
    if instrument:
        constants["instrument"] = instrument
    return constants


def _repeated(value: str | float, table: Table) -> Column:
    return Column(pl.repeat(value, table.row_count, eager=True))


def _joined(texts: list[pl.Series]) -> pl.Series:
    """Return each row's filled parts joined by a space; null if all are but dashes.

    Dashes beside a total's label are dropped, so that it still reads as one.
    """
    parts = pl.DataFrame({str(number): text for number, text in enumerate(texts)})
    words = pl.when(~pl.all().str.contains(_ONLY_DASHES)).then(pl.all())
    joined = pl.concat_str(pl.all(), separator=" ", ignore_nulls=True)
    without_dashes = pl.concat_str(words, separator=" ", ignore_nulls=True)
    is_total = without_dashes.str.contains(f"{TOTAL_WORD}:?$")
    chosen = pl.when(is_total).then(without_dashes).otherwise(joined)
    return parts.select(pl.when(without_dashes != "").then(chosen)).to_series()
