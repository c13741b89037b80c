"""The inputs `terms` and `cash_flows`.

A cell that cannot be read is a flaw of its instrument, which matters only if held.
"""

import datetime as dt
from collections.abc import Mapping

import numpy as np
import polars as pl

from riskbudget.config.inputs import InputSettings
from riskbudget.domain.arrays import Mask
from riskbudget.domain.currencies import currency_code
from riskbudget.domain.terms import Flaw, Terms
from riskbudget.errors import refusal
from riskbudget.errors.wording import listing, quoted
from riskbudget.load.described_holdings import open_descriptions
from riskbudget.load.holding_names import ONLY_DASHES
from riskbudget.load.input_files import InputFiles
from riskbudget.load.reader import date_columns
from riskbudget.load.reader.cells import MISSING
from riskbudget.load.reader.dates import AmbiguousDates
from riskbudget.load.reader.forms import position_of
from riskbudget.load.reader.number_columns import read_column
from riskbudget.load.reader.shape import Shape
from riskbudget.load.reader.table import Table
from riskbudget.load.records import Records
from riskbudget.pricing.catalogue import PRICERS, TERM_KINDS
from riskbudget.pricing.pricer import TermKind
from riskbudget.pricing.screening import LARGEST_RATE, among_percentages

_TERMS = Shape(name="terms", forms=(("instrument", "type"),), optional=(*TERM_KINDS,))

_PAYMENT = ("instrument", "payment_date", "amount")
_CASH_FLOWS = Shape(name="cash_flows", forms=(_PAYMENT,))

_DATA_TYPES = {
    TermKind.NUMBER: pl.Float64,
    TermKind.RATE: pl.Float64,
    TermKind.DATE: pl.Date,
}
"""The other kinds are text."""

_RATES = [name for name, kind in TERM_KINDS.items() if kind is TermKind.RATE]

_SCHEMA = {
    "instrument": pl.String,
    "listed_as": pl.String,
    **{name: _DATA_TYPES.get(kind, pl.String) for name, kind in TERM_KINDS.items()},
    "states_units": pl.Boolean,
    **{among_percentages(name): pl.Boolean for name in _RATES},
}

_THIS_CENTURY = 2000

_Flaws = dict[str, dict[str, Flaw]]


def read_terms(
    files: InputFiles, inputs: InputSettings, mapping: Mapping[str, str]
) -> Terms:
    """Return one row for each id, in order of id. Rows that repeat one must agree."""
    tables = open_descriptions(files, inputs.terms, inputs.positions, _TERMS)

    flaws: _Flaws = {}
    frames = [pl.DataFrame(schema=_SCHEMA)]
    for table in tables.current:
        frame, unreadable = _terms_in(table, mapping)
        frames.append(frame)
        for name, by_column in unreadable.items():
            flaws.setdefault(name, {}).update(by_column)
    rows = pl.concat(frames, how="diagonal").drop_nulls("instrument")

    for name, column in _disagreements(rows):
        flaw = Flaw(f"has rows in terms that differ in {column}", "Keep one of them.")
        flaws.setdefault(name, {})[column] = flaw

    frame = rows.unique("instrument", keep="first").sort("instrument")
    terms = Terms(frame, _read_payments(files, inputs, mapping), flaws)
    _warn_of_unused_payments(terms, files)
    return terms


def _terms_in(table: Table, mapping: Mapping[str, str]) -> tuple[pl.DataFrame, _Flaws]:
    """Return the terms that a table has, and the flaws of its unreadable cells."""
    as_listed = table.text(position_of(table, "instrument") or 0)
    ids = as_listed.replace(mapping)
    columns = {"instrument": ids, "listed_as": as_listed}
    flaws: _Flaws = {}
    for name, kind in TERM_KINDS.items():
        position = table.find(name)
        if position is None:
            continue
        columns[name], is_unreadable = _column(table, position, kind, mapping)
        for row in np.flatnonzero(is_unreadable).tolist():
            what = f"has the {name} {table.shown(row, position)}, which cannot be read"
            fix = f"Correct it in {table.name}, or see the options of its entry."
            flaws.setdefault(ids[row], {})[name] = Flaw(what, fix)

    for name in _RATES:
        is_likely = name in columns and _are_mostly_percentages(columns[name])
        columns[among_percentages(name)] = pl.repeat(is_likely, len(ids), eager=True)

    states_units = pl.lit(table.options.percent is False)
    return pl.DataFrame(columns).with_columns(states_units=states_units), flaws


def _are_mostly_percentages(rates: pl.Series) -> bool:
    """Return whether most rates, other than zeros, are too large to be fractions."""
    sizes = rates.abs()
    return 2 * (sizes > LARGEST_RATE).sum() > (sizes > 0).sum()


def _column(
    table: Table, position: int, kind: TermKind, mapping: Mapping[str, str]
) -> tuple[pl.Series, Mask]:
    """Return a column, with null for an empty cell, and which cells cannot be read."""
    if kind in (TermKind.NUMBER, TermKind.RATE):
        in_percent = bool(table.options.percent) or table.marked_percent(position)
        numbers = read_column(table, position, in_percent and kind is TermKind.RATE)
        is_unreadable = np.isinf(numbers)
        numbers = np.where(is_unreadable, np.nan, numbers)
        return pl.Series(numbers, nan_to_null=True), is_unreadable

    texts = given_texts(table, position)
    if kind is TermKind.DATE:
        dates = _dates(table, position, texts)
        return dates, (dates.is_null() & texts.is_not_null()).to_numpy()

    if kind is TermKind.WORD:
        texts = texts.str.to_lowercase().str.replace_all("[ -]+", "_")
    elif kind is TermKind.CURRENCY:
        texts = as_currencies(texts)
    elif kind is TermKind.INSTRUMENT:
        texts = table.text(position).replace(mapping)
    return texts, np.zeros(len(table), dtype=np.bool_)


def given_texts(table: Table, position: int) -> pl.Series:
    """Return a column of text, with null for dashes and for words such as N/A."""
    texts = table.text(position)
    markers = [*MISSING, *(str(each).casefold() for each in table.options.missing)]
    is_missing = texts.str.contains(ONLY_DASHES) | texts.str.to_lowercase().is_in(
        markers
    )
    return pl.select(pl.when(~is_missing).then(texts)).to_series()


def as_currencies(texts: pl.Series) -> pl.Series:
    """Return codes in capitals, but for those such as GBp."""
    codes = {text: currency_code(text) for text in texts.drop_nulls().unique()}
    return texts.replace(codes)


def _dates(table: Table, position: int, texts: pl.Series) -> pl.Series:
    try:
        dates = date_columns.as_dates(texts, table.options)
    except AmbiguousDates as example:
        raise refusal(
            table.where_column(position),
            f"the date {quoted(example)} is ambiguous: day first or month first",
            'Set date_format = "%d/%m/%Y" or "%m/%d/%Y" for this file.',
        ) from None
    for doubt in date_columns.doubts(texts, table.options):
        table.diagnostics.warn(f"{table.where_column(position)}: {doubt}")
    return dates


def _disagreements(rows: pl.DataFrame) -> list[tuple[str, str]]:
    """Return each id whose rows differ, with each column in which they do."""
    repeated = rows.filter(pl.col("instrument").is_duplicated())
    counts = repeated.group_by("instrument").agg(pl.col(*TERM_KINDS).n_unique())
    return [
        (name, column)
        for column in TERM_KINDS
        for name in counts.filter(pl.col(column) > 1)["instrument"].sort()
    ]


def _read_payments(
    files: InputFiles, inputs: InputSettings, mapping: Mapping[str, str]
) -> pl.DataFrame:
    """Return every payment, in order. Those of one instrument and date add up."""
    tables = [
        each for each in files.latest(inputs.cash_flows, _CASH_FLOWS) if len(each)
    ]
    dates = [pl.Series(dtype=pl.Date), *map(_payment_dates, tables)]

    records = Records.of(tables, text=["instrument"], amounts=["amount"])
    records = records.with_columns(
        instrument=pl.col("instrument").replace(mapping), payment_date=pl.concat(dates)
    )
    records.require_text("instrument")
    records.require_number("amount")
    records.diagnostics.stop_if_refused()

    payments = records.frame.select(_PAYMENT).sort(_PAYMENT)
    if repeated := payments.filter(payments.is_duplicated()).head(1).rows():
        name, date, _ = repeated[0]
        files.diagnostics.warn(
            f"cash_flows has the same payment of {quoted(name)} on {date} more than "
            "once, and each is counted. Remove any that is a repeat."
        )
    return payments


def _payment_dates(table: Table) -> pl.Series:
    """Return them. "75" is read as 1975, so that payment would pass for made."""
    position = position_of(table, "payment_date") or 0
    dates = table.dates(position)
    if "%y" in (table.options.date_format or ""):
        table.refuse(
            (dates.dt.year() < _THIS_CENTURY).fill_null(False).to_numpy(),
            position,
            "a year whose century is plain",
            "Write the years with four digits.",
        )
    return dates


def _warn_of_unused_payments(terms: Terms, files: InputFiles) -> None:
    """Log the ids whose payments to come no instrument has, as after a slip in one."""
    is_to_come = pl.col("payment_date") > (files.as_of or dt.date.min)
    paying = set(terms.payments.filter(is_to_come)["instrument"])
    types = [name for name, pricer in PRICERS.items() if pricer.takes_payments]
    priced = set(terms.frame.filter(pl.col("type").is_in(types))["instrument"])
    if unused := sorted(paying - priced):
        files.diagnostics.warn(
            f"The payments of {listing(unused)} in cash_flows are left out, for want "
            f"of terms of the type {listing(types)}. Add those, or correct "
            "the id."
        )
