"""What is known of each instrument, and the tables that lead from one id to another."""

from collections.abc import Mapping, Set
from dataclasses import dataclass

import numpy as np
import polars as pl

from riskbudget.config.file_options import Input
from riskbudget.config.settings import Settings
from riskbudget.domain.arrays import Vector
from riskbudget.domain.lookup import Lookup
from riskbudget.load.input_files import InputFiles
from riskbudget.load.reader.shape import Shape
from riskbudget.load.records import Records, among
from riskbudget.load.text_columns import DatedTables
from riskbudget.load.units import check_fractions

MOST_TYPICAL_VOLATILITY = 2
_MOST_TYPICAL_RETURN = 1
"""A year's figures that are typically above these are taken for percentages."""

_FIGURES = ("expected_return", "volatility")
_INSTRUMENTS = Shape(
    name="instruments", forms=(("instrument",),), optional=("name", *_FIGURES)
)


@dataclass(frozen=True)
class Instruments:
    """One row of `frame` for each id. Figures cover one period of the model."""

    frame: pl.DataFrame
    tables: DatedTables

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
    every_date = files.open(settings.inputs.instruments, _INSTRUMENTS)
    current = files.current(every_date, _INSTRUMENTS)
    records = Records.of(current, text=["instrument", "name"], numbers=_FIGURES)
    records.require_text("instrument")
    records.require_unique("instrument")
    records = _under_model_ids(records, mapping)
    _check_figures(records.filter(among("instrument", set(needed))), settings)

    readable = [pl.when(pl.col(name).is_finite()).then(name) for name in _FIGURES]
    frame = records.frame.with_columns(readable)
    frame = frame.unique("instrument", keep="first", maintain_order=True)
    return Instruments(frame, DatedTables(current, every_date))


def read_mapping(files: InputFiles, entries: Input) -> dict[str, str]:
    """Return the model's id for each of a custodian's."""
    return _read_links(files, entries, name="mapping", target="model_instrument")


def read_proxies(files: InputFiles, entries: Input) -> dict[str, str]:
    """Return the proxy of each instrument that has one."""
    return _read_links(files, entries, name="proxies", target="proxy")


def _read_links(
    files: InputFiles, entries: Input, name: str, target: str
) -> dict[str, str]:
    columns = ("instrument", target)
    records = Records.of(files.latest(entries, Shape(name, (columns,))), columns)
    records.require_text(*columns)
    distinct_links = records.filter(pl.struct(columns).is_first_distinct())
    distinct_links.require_unique("instrument")
    records.diagnostics.stop_if_refused()
    return dict(records.frame.select(columns).iter_rows())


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
