"""What is known of each instrument, and the tables that lead from one id to another."""

import datetime as dt
from collections.abc import Mapping, Set
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from riskbudget.config.file_options import Input
from riskbudget.config.settings import Settings
from riskbudget.domain.arrays import Vector
from riskbudget.domain.history import Proxy
from riskbudget.domain.lookup import Lookup
from riskbudget.load.described_holdings import instrument_rows
from riskbudget.load.input_files import DatedTables, InputFiles
from riskbudget.load.reader.shape import Shape
from riskbudget.load.records import Records, among
from riskbudget.load.terms import as_currencies, given_texts
from riskbudget.load.units import check_fractions

MOST_TYPICAL_VOLATILITY = 2
_MOST_TYPICAL_RETURN = 1
"""A year's figures that are typically above these are taken for percentages."""

_FIGURES = ("expected_return", "volatility")
_INSTRUMENTS = Shape(
    name="instruments", forms=(("instrument",),), optional=("name", *_FIGURES)
)
_FOR_PRICING = replace(
    _INSTRUMENTS, optional=(*_INSTRUMENTS.optional, "currency", "price")
)
_MAPPING = Shape(name="mapping", forms=(("instrument", "model_instrument"),))
_PROXIES = Shape(
    name="proxies", forms=(("instrument", "proxy"),), optional=("beta", "specific_risk")
)


@dataclass(frozen=True)
class Instruments:
    """One row of `frame` for each id. Figures cover one period of the model.

    `for_pricing` has the `currency` and the `price` on each row of a run that revalues.
    `date` is that of the rows, if they have one.
    """

    frame: pl.DataFrame
    tables: DatedTables
    for_pricing: pl.DataFrame | None = None
    date: dt.date | None = None

    def given(self, column: str) -> dict[str, Any]:
        """Return, by id, each `currency` or `price` that is given."""
        if self.for_pricing is None:
            return {}
        return dict(self.for_pricing.select("instrument", column).drop_nulls().rows())

    @property
    def ids(self) -> list[str]:
        """Return the id of every instrument in the input."""
        return self.frame["instrument"].to_list()

    def figures(self, column: str, ids: list[str]) -> Vector:
        """Return each id's `expected_return` or `volatility`; NaN if none is given."""
        rows = Lookup.of(ids, among=self.ids)
        return rows.take(self.frame[column].to_numpy(), otherwise=np.nan)

    def names(self, ids: list[str]) -> list[str]:
        """Return each id's name, or else the id itself."""
        given = dict(self.frame.select("instrument", "name").iter_rows())
        return [given.get(instrument) or instrument for instrument in ids]


def read_instruments(
    files: InputFiles, settings: Settings, mapping: Mapping[str, str], needed: Set[str]
) -> Instruments:
    """Return the instruments by the model's ids. Only `needed` ones can be faulty."""
    shape = _FOR_PRICING if settings.revalues else _INSTRUMENTS
    records, tables = instrument_rows(files, settings.inputs, shape, _FIGURES)
    records = _under_model_ids(records, mapping)
    _check_figures(records.filter(among("instrument", set(needed))), settings)

    readable = [pl.when(pl.col(name).is_finite()).then(name) for name in _FIGURES]
    frame = records.frame.with_columns(readable)
    frame = frame.unique("instrument", keep="first", maintain_order=True)
    if not settings.revalues:
        return Instruments(frame, tables)
    for_pricing = _currencies_and_prices(tables, mapping, needed)
    return Instruments(frame, tables, for_pricing, files.dates.get(shape.name))


def _currencies_and_prices(
    tables: DatedTables, mapping: Mapping[str, str], needed: Set[str]
) -> pl.DataFrame:
    """Return those columns, by the model's ids. A needed id's currencies must agree.

    Where its prices differ, they are infinite, as unreadable ones are.
    """
    currencies = [pl.Series(dtype=pl.String)]
    for table in tables.current:
        position = table.find("currency")
        if position is None:
            currencies.append(pl.repeat(None, len(table), dtype=pl.String, eager=True))
        else:
            currencies.append(as_currencies(given_texts(table, position)))

    records = Records.of(tables.current, text=["instrument"], amounts=["price"])
    records = records.with_columns(
        instrument=pl.col("instrument").replace(mapping), currency=pl.concat(currencies)
    )

    def differs(column: str) -> pl.Expr:
        return pl.col(column).drop_nulls().n_unique().over("instrument") > 1

    records.refuse(
        differs("currency") & among("instrument", set(needed)),
        "currency",
        "one currency for all the rows of an instrument",
        "Correct it. For a listing in another currency, use proxies and not mapping.",
    )
    records.diagnostics.stop_if_refused()
    price = pl.when(differs("price")).then(np.inf).otherwise("price")
    return records.frame.select("instrument", "currency", price=price)


def read_mapping(files: InputFiles, entries: Input) -> dict[str, str]:
    """Return the model's id for each of a custodian's."""
    columns = _MAPPING.forms[0]
    records = Records.of(files.latest(entries, _MAPPING), columns)
    _require_one_link_each(records, columns)
    return dict(records.frame.select(columns).iter_rows())


def read_proxies(files: InputFiles, entries: Input) -> dict[str, Proxy]:
    """Return the proxy of each instrument that has one.

    With an empty cell, the beta is 1 and there is no specific risk.
    """
    names = _PROXIES.forms[0]
    tables = files.latest(entries, _PROXIES)
    # A beta is never in percent, whatever the file's specific risks are.
    records = Records.of(tables, names, numbers=["specific_risk"], amounts=["beta"])
    records.require_number("beta", optional=True)
    records.require_number("specific_risk", optional=True)
    is_negative = pl.col("specific_risk") < 0
    records.refuse(is_negative, "specific_risk", "zero or more", "Correct the cell.")
    _require_one_link_each(records, names, figures=_PROXIES.optional)
    specific_risks = records.frame["specific_risk"].to_numpy()
    check_fractions(entries, "specific risk", specific_risks, MOST_TYPICAL_VOLATILITY)

    links = records.frame.select(
        *names, pl.col("beta").fill_null(1), pl.col("specific_risk").fill_null(0)
    )
    return {name: Proxy(*proxy) for name, *proxy in links.iter_rows()}


def _require_one_link_each(
    records: Records, names: tuple[str, ...], figures: tuple[str, ...] = ()
) -> None:
    """Refuse an empty name, and an instrument whose rows differ."""
    records.require_text(*names)
    distinct_links = records.filter(pl.struct(*names, *figures).is_first_distinct())
    distinct_links.require_unique("instrument")
    records.diagnostics.stop_if_refused()


def _under_model_ids(records: Records, mapping: Mapping[str, str]) -> Records:
    """Return the rows with the mapping applied. Those that share an id must agree."""
    if not mapping:
        return records
    records = records.with_columns(instrument=pl.col("instrument").replace(mapping))
    for column in _FIGURES:
        records.refuse(
            pl.col(column).n_unique().over("instrument") > 1,
            column,
            "one figure for all the ids that map to one instrument",
            "Make them agree.",
        )
    return records


def _check_figures(records: Records, settings: Settings) -> None:
    """Refuse a faulty figure. Volatilities count only beside a correlation matrix."""
    uses_volatility = bool(settings.model.correlation)
    records.require_number("expected_return", optional=True)
    if uses_volatility:
        records.require_number("volatility", optional=True)
        is_negative = pl.col("volatility") < 0
        records.refuse(is_negative, "volatility", "zero or more", "Correct the cell.")
    records.diagnostics.stop_if_refused()

    entries = settings.inputs.instruments
    periods = settings.model_period.per_year
    returns = records.frame["expected_return"].to_numpy() * periods
    check_fractions(entries, "expected return", returns, _MOST_TYPICAL_RETURN)
    if uses_volatility:
        volatilities = records.frame["volatility"].to_numpy() * periods**0.5
        check_fractions(entries, "volatility", volatilities, MOST_TYPICAL_VOLATILITY)
