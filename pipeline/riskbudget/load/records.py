"""The long form of an input: typed columns from one or more tables, where each row remembers its place."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from riskbudget.errors.diagnostics import Diagnostics
from riskbudget.errors.wording import listing
from riskbudget.load.input_files import position_of
from riskbudget.load.reader.table import Table

CORRECT_NUMBER = "Correct the cell, or remove the row. For a file's own habits, see the options decimal and missing."


@dataclass(frozen=True)
class Records:
    """In a number column, null is a missing cell and infinity an unreadable one. Refusals go to `diagnostics`."""

    frame: pl.DataFrame
    tables: list[Table]
    diagnostics: Diagnostics

    @classmethod
    def of(
        cls,
        tables: list[Table],
        text: Sequence[str],
        numbers: Sequence[str] = (),
        amounts: Sequence[str] = (),
    ) -> "Records":
        """`percent` applies to `numbers` and never to `amounts`. A column that a table lacks is null."""
        schema = {
            "_table": pl.Int32,
            "_row": pl.Int64,
            **dict.fromkeys(text, pl.String),
            **dict.fromkeys([*numbers, *amounts], pl.Float64),
        }
        frames = [pl.DataFrame(schema=schema)]
        for index, table in enumerate(tables):
            columns = {"_row": pl.Series(np.arange(len(table)))}
            for name in [*text, *numbers, *amounts]:
                if (at := position_of(table, name)) is None:
                    continue
                if name in text:
                    columns[name] = table.text(at)
                else:
                    percent = name in numbers and (
                        bool(table.options.percent) or table.marked_percent(at)
                    )
                    if name in amounts:
                        _refuse_percentages(table, at)
                    columns[name] = pl.Series(
                        table.numbers([at], [percent])[:, 0], nan_to_null=True
                    )
            frames.append(
                pl.DataFrame(columns).with_columns(_table=pl.lit(index, pl.Int32))
            )
        return cls(pl.concat(frames, how="diagonal"), tables, Diagnostics())

    def filter(self, keep: pl.Expr | pl.Series) -> "Records":
        return replace(self, frame=self.frame.filter(keep))

    def with_columns(self, **columns: pl.Expr | pl.Series) -> "Records":
        return replace(self, frame=self.frame.with_columns(**columns))

    def having(self, column: str) -> pl.Expr:
        """True for the rows of those tables that have the column."""
        tables = [
            index
            for index, table in enumerate(self.tables)
            if position_of(table, column) is not None
        ]
        return pl.col("_table").is_in(pl.Series(tables, dtype=pl.Int32).implode())

    def where(self, row: dict[str, int]) -> str:
        return self.tables[row["_table"]].where(row["_row"])

    def refuse(self, faulty: pl.Expr, column: str, expected: str, fix: str) -> None:
        found = self.frame.filter(faulty)
        for index in found["_table"].unique().sort():
            table = self.tables[index]
            rows = np.isin(
                np.arange(len(table)), found.filter(_table=index)["_row"].to_numpy()
            )
            if (position := position_of(table, column)) is None:
                self.diagnostics.refuse(table.name, f"has no column {column}", fix)
                continue
            with self.diagnostics.collecting():
                table.refuse(rows, position, expected, fix)

    def require_text(self, *columns: str) -> None:
        for column in columns:
            self.refuse(
                pl.col(column).is_null(),
                column,
                "a name",
                "Fill the cell, or remove the row.",
            )

    def require_number(
        self, column: str, among: pl.Expr | bool = True, optional: bool = False
    ) -> None:
        faulty = pl.col(column).is_infinite().fill_null(not optional)
        self.refuse(faulty & among, column, "a number", CORRECT_NUMBER)

    def require_unique(self, *keys: str, fix: str = "Keep one of the rows.") -> None:
        repeats = self.frame.filter(~pl.struct(keys).is_first_distinct())
        for row in repeats.head(5).iter_rows(named=True):
            more = (
                f" ({len(repeats):,} rows repeat an earlier one)"
                if len(repeats) > 5
                else ""
            )
            what = f"{listing(row[key] for key in keys)} is a duplicate of an earlier row{more}"
            self.diagnostics.refuse(self.where(row), what, fix)


def among(column: str, ids: Sequence[str] | set[str] | frozenset[str]) -> pl.Expr:
    return pl.col(column).is_in(pl.Series(list(ids), dtype=pl.String).implode())


def _refuse_percentages(table: Table, position: int) -> None:
    marked = np.full(len(table), table.marked_percent(position))
    if table.columns[position].dtype == pl.String:
        marked |= (
            table.text(position)
            .str.contains("%", literal=True)
            .fill_null(False)
            .to_numpy()
        )
    table.refuse(
        marked,
        position,
        "an amount, not a percentage",
        'Read it as the weight: columns = { weight = "its header" }.',
    )
