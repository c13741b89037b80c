"""What is known of each instrument, and the tables that lead from one id to another."""

from collections.abc import Set
from dataclasses import dataclass

import numpy as np
import polars as pl

from riskbudget.config.base import PERIODS_A_YEAR, Input
from riskbudget.config.settings import Settings
from riskbudget.domain.arrays import Vector
from riskbudget.load.ids import positions_in
from riskbudget.load.input_files import InputFiles
from riskbudget.load.reader.header import Shape
from riskbudget.load.reader.table import Table
from riskbudget.load.records import Records, among
from riskbudget.load.units import check_fractions

INSTRUMENTS = Shape(
    "instruments", (("instrument",),), ("name", "expected_return", "volatility")
)


@dataclass(frozen=True)
class Instruments:
    """One row of `frame` for each id. Figures cover one period of the model, and are null where not given."""

    frame: pl.DataFrame
    current: list[Table]
    every_date: list[Table]

    def figures(self, column: str, ids: list[str]) -> Vector:
        return np.append(self.frame[column].to_numpy(), np.nan)[
            positions_in(self.frame["instrument"].to_list(), ids)
        ]

    def names(self, ids: list[str]) -> list[str]:
        given = dict(self.frame.select("instrument", "name").iter_rows())
        return [given.get(name) or name for name in ids]


def read_instruments(
    files: InputFiles, settings: Settings, mapping: dict[str, str], needed: Set[str]
) -> Instruments:
    entries, columns = settings.inputs.instruments, ["expected_return", "volatility"]
    every_date = files.open(entries, INSTRUMENTS)
    current = files.current(every_date, INSTRUMENTS)
    records = Records.of(current, ["instrument", "name"], columns)
    records.require_text("instrument")
    records.require_unique("instrument")
    records = under_model_ids(records, mapping, columns)
    used = records.filter(among("instrument", set(needed)))
    used.require_number("expected_return", optional=True)
    if settings.model.correlation:
        used.require_number("volatility", optional=True)
        used.refuse(
            pl.col("volatility") < 0, "volatility", "zero or more", "Correct the cell."
        )
    records.diagnostics.stop_if_refused()
    periods = PERIODS_A_YEAR[settings.period]
    check_fractions(
        entries,
        "expected return",
        used.frame["expected_return"].to_numpy() * periods,
        1,
    )
    if settings.model.correlation:
        check_fractions(
            entries, "volatility", used.frame["volatility"].to_numpy() * periods**0.5, 2
        )
    frame = records.frame.with_columns(
        pl.when(pl.col(column).is_finite()).then(column) for column in columns
    )
    return Instruments(
        frame.unique("instrument", keep="first", maintain_order=True),
        current,
        every_date,
    )


def under_model_ids(
    records: Records, mapping: dict[str, str], figures: list[str]
) -> Records:
    """Applies the mapping. Rows that come to share an id must agree in their figures."""
    if not mapping:
        return records
    records = records.with_columns(instrument=pl.col("instrument").replace(mapping))
    for column in figures:
        differs = pl.col(column).n_unique().over("instrument") > 1
        records.refuse(
            differs,
            column,
            "one figure for all the ids that map to one instrument",
            "Make them agree.",
        )
    return records


def read_links(
    files: InputFiles, entries: Input, name: str, target: str
) -> dict[str, str]:
    """The mapping or the proxies: each instrument with the id in its column `target`."""
    records = Records.of(
        files.latest(entries, Shape(name, (("instrument", target),))),
        ["instrument", target],
    )
    records.require_text("instrument", target)
    records.filter(pl.struct("instrument", target).is_first_distinct()).require_unique(
        "instrument"
    )
    records.diagnostics.stop_if_refused()
    return dict(records.frame.select("instrument", target).iter_rows())
