"""One file's table, with columns that are read on request as text, numbers or dates."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import polars as pl

from riskbudget.config.base import FileOptions
from riskbudget.domain.arrays import Indices, Mask, Matrix, Vector
from riskbudget.errors import InputError, refusal
from riskbudget.errors.diagnostics import Diagnostics
from riskbudget.errors.wording import listing, quoted
from riskbudget.load.reader.dates import AmbiguousDates, parse_dates
from riskbudget.load.reader.header import DATE_HEADERS, PERCENT_MARK, normalised
from riskbudget.load.reader.numbers import UNREADABLE, Figures

_LARGEST = 1e18


@dataclass
class Reading:
    """How a file was understood, for `riskbudget check`."""

    input: str
    file: str
    path: str
    facts: dict[str, str] = field(default_factory=dict)
    columns: dict[str, str] = field(default_factory=dict)
    in_percent: set[str] = field(default_factory=set)


@dataclass(frozen=True)
class Table:
    """`rows` are the rows in use of the file's `columns`. `lines` numbers all of them; Parquet has none.

    `figures` holds a workbook's exact numbers beside the text of each column.
    """

    name: str
    options: FileOptions
    headers: list[str]
    columns: list[pl.Series]
    rows: Indices
    reading: Reading
    diagnostics: Diagnostics
    lines: Indices | None = None
    figures: list[Vector] | None = None
    separator: str | None = None

    def __len__(self) -> int:
        return len(self.rows)

    def only(self, rows: Mask) -> "Table":
        return self if rows.all() else dataclasses.replace(self, rows=self.rows[rows])

    def dated_throughout(self) -> "Table":
        """Gives a row with neither a date nor an instrument, such as a total, the date of the row above."""
        date, instrument = self.find("date"), self.find("instrument")
        if date is None or instrument is None or self.columns[date].dtype != pl.String:
            return self
        dates, ids = self.columns[date], self.columns[instrument].cast(pl.String)
        labelled = dates.str.contains(r"^\D*$").fill_null(True) & ids.str.contains(
            "(?i)total"
        ).fill_null(True)
        if not labelled.any():
            return self
        columns = [*self.columns, dates]
        columns[date] = dates.zip_with(
            ~labelled, dates.clone().scatter(labelled.arg_true(), None).forward_fill()
        )
        # The label moves to a last, unnamed column, where the check of totals finds it.
        figures = [*self.figures, self.figures[date]] if self.figures else None
        return dataclasses.replace(
            self, columns=columns, headers=[*self.headers, ""], figures=figures
        )

    def where(self, row: int, position: int | None = None) -> str:
        place = (
            f"row {self.rows[row] + 1}"
            if self.lines is None
            else f"line {self.lines[self.rows[row]]}"
        )
        column = (
            "" if position is None else f", column {quoted(self.headers[position])}"
        )
        return f"{self.name}, {place}{column}"

    def shown(self, row: int, position: int) -> str:
        cell = self.columns[position][int(self.rows[row])]
        return "an empty cell" if cell is None else quoted(cell)

    @cached_property
    def _normalised(self) -> list[str]:
        return [normalised(header) for header in self.headers]

    def find(self, column: str) -> int | None:
        """The position of a column, by the header that `columns` gives it or by its own name, in any case."""
        wanted = self.options.columns.get(column, column)
        found = [
            at
            for at, header in enumerate(self._normalised)
            if header == normalised(wanted)
        ]
        if column not in self.options.columns:
            found = [
                at
                for at in found
                if self.headers[at] not in self.options.columns.values()
            ]
            if column in ("value", "exposure"):
                found = [at for at in found if not self.marked_percent(at)]
            if column == "date" and not found:
                found = [
                    at
                    for at, header in enumerate(self._normalised)
                    if header in DATE_HEADERS
                ]
        elif wanted in self.headers:
            found = [at for at, header in enumerate(self.headers) if header == wanted]
        if len(found) > 1:
            fix = (
                f'Rename one, or give the exact header: columns = {{ {column} = "…" }}.'
            )
            raise refusal(
                self.name,
                f"{listing(self.headers[at] for at in found)} could each be {column}",
                fix,
            )
        if found:
            self.reading.columns[column] = self.headers[found[0]]
        return found[0] if found else None

    def _cells(self, position: int) -> pl.Series:
        column = self.columns[position]
        return column if len(self.rows) == len(column) else column.gather(self.rows)

    def text(self, position: int) -> pl.Series:
        cells = self._cells(position)
        if cells.dtype.is_float():
            # Integers with a gap among them come from pandas as floats.
            return cells.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
        return cells.cast(pl.String)

    def dates(self, position: int) -> pl.Series:
        text = self.text(position)
        try:
            known = parse_dates(
                text.drop_nulls().unique(maintain_order=True), self.options.date_format
            )
        except AmbiguousDates as error:
            where = f"{self.name}, column {quoted(self.headers[position])}"
            fix = 'Set date_format = "%d/%m/%Y" or "%m/%d/%Y" for this file.'
            raise refusal(
                where,
                f"the date {quoted(error)} is ambiguous: day first or month first",
                fix,
            ) from None
        dates = (
            text.replace_strict(known, return_dtype=pl.Date, default=None)
            if known
            else pl.Series([None] * len(text), dtype=pl.Date)
        )
        fix = 'Correct it, or set date_format: "%d/%m/%y" for a two-digit year, say, or "excel" for day numbers.'
        self.refuse(dates.is_null().to_numpy(), position, "a date", fix)
        self.reading.facts["dates"] = (
            f"{dates.min()!s} to {dates.max()!s}, {dates.n_unique():,} distinct"
        )
        return dates

    def refuse(self, rows: Mask, position: int, expected: str, fix: str) -> None:
        """Refuses the marked cells of a column, if any: the first five by name, and the rest by count."""
        diagnostics, marked = Diagnostics(), np.flatnonzero(rows)
        for row in marked[:5]:
            diagnostics.refuse(
                self.where(row, position),
                f"expected {expected}, found {self.shown(row, position)}",
                fix,
            )
        if len(marked) > 5:
            diagnostics.refuse(
                self.name,
                f"{len(marked) - 5:,} more cells of {quoted(self.headers[position])} are alike",
                fix,
            )
        diagnostics.stop_if_refused()

    def marked_percent(self, position: int) -> bool:
        return bool(PERCENT_MARK.search(self.headers[position]))

    def numbers(self, positions: Sequence[int], in_percent: Sequence[bool]) -> Matrix:
        """Rows × positions, with NaN for a missing cell and UNREADABLE for a bad one. Percent is applied once."""
        values = np.empty((len(positions), len(self)))
        percent = np.repeat(
            np.array(in_percent, dtype=np.bool_)[:, None], len(self), axis=1
        )
        written = [
            at
            for at, position in enumerate(positions)
            if self.columns[position].dtype == pl.String
        ]
        for at in set(range(len(positions))) - set(written):
            values[at] = self._cells(positions[at]).cast(pl.Float64).to_numpy()
        sentinels = [float(mark) for mark in self.options.missing if _is_number(mark)]
        if sentinels:
            values[np.isin(values, sentinels)] = np.nan
        if written and len(self):
            values[written], percent[written] = self._parse(
                [positions[at] for at in written], percent[written], sentinels
            )
        if percent.any():
            values[percent] /= 100
            self.reading.in_percent.update(
                self.headers[positions[int(at)]]
                for at in np.flatnonzero(percent.any(axis=1))
            )
        values[np.abs(values) > _LARGEST] = UNREADABLE
        return values.T

    def _parse(
        self, positions: list[int], percent: Mask, sentinels: list[float]
    ) -> tuple[Matrix, Mask]:
        cells = pl.concat(
            [self._cells(position) for position in positions], rechunk=True
        )
        exact = (
            np.concatenate([self.figures[at][self.rows] for at in positions])
            if self.figures
            else np.full(len(cells), np.nan)
        )
        typed = ~np.isnan(exact)
        figures = Figures.of(
            cells.clone().scatter(np.flatnonzero(typed), None),
            [str(mark) for mark in self.options.missing],
        )
        if len(figures.currencies) > 1 and len(positions) == 1:
            where = f"{self.name}, column {quoted(self.headers[positions[0]])}"
            raise refusal(
                where,
                f"mixes the currencies {listing(figures.currencies)}",
                "Give every figure in one.",
            )
        values = np.where(
            typed, exact, figures.values(self._decimal(figures, positions))
        )
        values[np.isin(values, sentinels)] = np.nan
        # A cell that a workbook shows as 60% already holds 0.6.
        scaled = typed & cells.str.ends_with("%").fill_null(False).to_numpy()
        return values.reshape(percent.shape), (
            (percent.ravel() | figures.percent) & ~scaled
        ).reshape(percent.shape)

    def _decimal(self, figures: Figures, positions: list[int]) -> str:
        """The decimal mark: as configured, as these cells or the file's others show it, or as commas imply."""
        votes, doubtful = figures.votes(), np.flatnonzero(figures.ambiguous())
        mark: str | None = self.options.decimal or (
            max(votes, key=votes.__getitem__) if any(votes.values()) else None
        )
        if mark is None and len(doubtful):
            mark = self._decimal_elsewhere or self._decimal_by_custom(
                figures, positions, doubtful
            )
        if mark:
            self.reading.facts["decimal mark"] = quoted(mark)
        return mark or "."

    @cached_property
    def _decimal_elsewhere(self) -> str | None:
        seen: set[str] = set()
        for position, column in enumerate(self.columns[:200]):
            cells = column.cast(pl.String)
            if self.figures:
                cells = cells.filter(np.isnan(self.figures[position]))
            figures = Figures.of(cells, [])
            # Only a full column of figures is a witness: codes, footnotes and months such as 09.2026 are not.
            is_figure = figures.bare.str.contains(
                r"^-?[\d.,' ]+$"
            ) & ~cells.str.contains(r"^\d\d?\.(19|20)\d\d$")
            if is_figure.fill_null(True).all() and not cells.has_nulls():
                seen.update(mark for mark, count in figures.votes().items() if count)
        return seen.pop() if len(seen) == 1 else None

    def _decimal_by_custom(
        self, figures: Figures, positions: list[int], doubtful: Indices
    ) -> str:
        column, row = divmod(int(doubtful[0]), len(self))
        where, example = (
            self.where(row, positions[column]),
            self.shown(row, positions[column]),
        )
        if set(figures.currencies) & {"$", "US$", "£"} or (
            self.separator is None and self.lines is None and "." in example
        ):
            return "."
        if self.separator != ",":
            raise _ambiguous(where, example)
        if figures.bare.str.contains(",", literal=True).any():
            self.diagnostics.warn(
                f"{where}: commas in numbers were read as thousands separators. "
                'Set decimal = "." to confirm that, or "," if they are decimal marks.'
            )
        return "."


def _ambiguous(where: str, example: str) -> InputError:
    what = f"{example} is ambiguous: nothing in the file tells the decimal mark from a thousands separator"
    return refusal(where, what, 'Set decimal = "." or decimal = "," for this file.')


def _is_number(mark: str | float) -> bool:
    return str(mark).removeprefix("-").replace(".", "", 1).isdecimal()
