"""Opens an input: every file of every entry, each checked for its columns and cut to the date that counts."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from riskbudget.config.base import DATE_IN_PATH, FileOptions, Input
from riskbudget.errors import refusal
from riskbudget.errors.diagnostics import Diagnostics
from riskbudget.errors.wording import listing, quoted, suggestion
from riskbudget.files.sources import Source
from riskbudget.load.reader.header import Shape
from riskbudget.load.reader.read import read_table
from riskbudget.load.reader.table import Reading, Table

_MAY_BE_EMPTY = ("mapping", "proxies", "specific_covariance")


@dataclass
class InputFiles:
    """The state of one load. `dates` has the date of the rows taken from each dated input."""

    source: Source
    as_of: dt.date | None
    diagnostics: Diagnostics
    readings: list[Reading] = field(default_factory=list)
    dates: dict[str, dt.date] = field(default_factory=dict)

    def open(self, entries: Input, shape: Shape) -> list[Table]:
        tables, failures = [], Diagnostics()
        for entry in entries:
            with failures.collecting():
                for file in self.source.files(self._path(entry, shape)):
                    with failures.collecting():
                        table = read_table(file, shape, entry, self.diagnostics)
                        _check_columns(table, shape)
                        self.readings.append(table.reading)
                        tables.append(table)
        failures.stop_if_refused()
        if tables and not any(map(len, tables)) and shape.name not in _MAY_BE_EMPTY:
            raise refusal(
                paths_of(tables), "has a header but no rows", "Export it again."
            )
        return tables

    def _path(self, entry: FileOptions, shape: Shape) -> str:
        if not DATE_IN_PATH.search(entry.path):
            return entry.path
        if self.as_of is None:
            raise refusal(
                entry.path,
                "the path needs a date",
                "Set as_of in the config, or pass --as-of.",
            )
        self.dates[shape.name] = self.as_of
        return entry.path_on(self.as_of)

    def current(self, tables: list[Table], shape: Shape) -> list[Table]:
        """The rows of the latest date up to the as-of date. A file with no date column is always current."""
        dated = dates_of(tables)
        every = distinct(dated)
        if not every:
            return tables
        latest = max(
            (date for date in every if self.as_of is None or date <= self.as_of),
            default=None,
        )
        if latest is None:
            what = f"has no rows dated {self.as_of} or earlier; its first date is {every[0]}"
            raise refusal(
                paths_of(tables), what, "Add them, or choose a later as-of date."
            )
        self.dates[shape.name] = latest
        return self.on(tables, dated, latest)

    def on(
        self, tables: list[Table], dated: Mapping[int, pl.Series], date: dt.date
    ) -> list[Table]:
        kept = [
            table.only((dated[at] == date).to_numpy()) if at in dated else table
            for at, table in enumerate(tables)
        ]
        for path in sorted(
            {table.options.path for table in kept}
            - {table.options.path for table in kept if len(table)}
        ):
            self.diagnostics.warn(
                f"{path} has no rows dated {date}, so nothing was taken from it."
            )
        return [table for table in kept if len(table)]

    def oldest_date(self, *inputs: str) -> dt.date | None:
        """Return the oldest date taken from these inputs, if any of them is dated."""
        dates = [self.dates[name] for name in inputs if name in self.dates]
        return min(dates, default=None)

    def latest(self, entries: Input, shape: Shape) -> list[Table]:
        return self.current(self.open(entries, shape), shape)


def dates_of(tables: list[Table]) -> dict[int, pl.Series]:
    positions = {at: table.find("date") for at, table in enumerate(tables)}
    return {
        at: tables[at].dates(position)
        for at, position in positions.items()
        if position is not None
    }


def distinct(dated: Mapping[int, pl.Series]) -> list[dt.date]:
    return sorted({date for dates in dated.values() for date in dates.unique()})


def paths_of(tables: list[Table] | Input) -> str:
    paths = (
        item.path if isinstance(item, FileOptions) else item.options.path
        for item in tables
    )
    return ", ".join(dict.fromkeys(paths))


def position_of(table: Table, column: str) -> int | None:
    """As `Table.find`, but a first column with no header holds the ids."""
    position = table.find(column)
    if (
        position is None
        and column in ("instrument", "factor")
        and table.headers[:1] == [""]
    ):
        # pandas saves its row numbers in just such a column.
        counts_rows = (
            table.columns[0].cast(pl.String).to_list()
            == np.arange(len(table.columns[0])).astype(str).tolist()
        )
        return None if counts_rows else 0
    return position


def is_long(table: Table, shape: Shape) -> bool:
    return any(
        all(position_of(table, column) is not None for column in form)
        for form in shape.forms
    )


def _check_columns(table: Table, shape: Shape) -> None:
    diagnostics = Diagnostics()
    for column, header in table.options.columns.items():
        if column not in shape.columns and shape.name not in (
            "positions",
            "instruments",
        ):
            diagnostics.refuse(
                table.name,
                f"{shape.name} has no column {quoted(column)} to map",
                suggestion(column, shape.columns),
            )
        elif table.find(column) is None:
            diagnostics.refuse(
                table.name,
                f"has no column {quoted(header)}",
                suggestion(header, table.headers),
            )
    if table.options.portfolio and shape.name != "positions":
        diagnostics.refuse(
            table.name, "portfolio applies to positions alone", "Remove it."
        )
    diagnostics.stop_if_refused()
    if not is_long(table, shape) and not (shape.key and len(table.headers) > 1):
        lacking = min(
            (
                [column for column in form if position_of(table, column) is None]
                for form in shape.forms
            ),
            key=len,
        )
        wanted = " or ".join(", ".join(form) for form in shape.forms)
        fix = f'Rename the columns, or map them: {{ path = "…", columns = {{ {lacking[0]} = "its header" }} }}.'
        raise refusal(
            table.name,
            f"expected the columns {wanted}; found {listing(table.headers, 15)}",
            fix,
        )
