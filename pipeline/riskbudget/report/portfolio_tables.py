"""One portfolio's output tables, with the look-ups and wording that the sections share."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeAlias

import polars as pl

from riskbudget.report.style import Style
from riskbudget.tables.schema import TABLES

Record: TypeAlias = dict[str, Any]

_DTYPES = {"text": pl.String, "date": pl.Date, "flag": pl.Boolean, "count": pl.Int64}
_VOLATILITIES = {
    "absolute": "volatility",
    "benchmark": "benchmark volatility",
    "relative": "tracking error",
    "surplus": "surplus risk",
}
_METHODS = {"cornish-fisher": "Cornish–Fisher"}
UNRELIABLE = "† Unreliable: the returns are too skewed or fat-tailed for this method."
STATUS = {"breach": "▲ Breach", "warning": "◆ Warning", "ok": "✓ Within"}
"""A shape and a word, so that colour carries nothing alone."""


@dataclass(frozen=True)
class PortfolioTables:
    tables: Mapping[str, pl.DataFrame]
    style: Style
    rows: int = 25
    accent: str = "#000000"
    _found: dict[tuple[object, ...], pl.DataFrame] = field(default_factory=dict)

    @property
    def few(self) -> int:
        """The length of a supporting table."""
        return min(self.rows, 10)

    def get(self, table: str, **where: object) -> pl.DataFrame:
        """Empty where the table is absent."""
        if table not in self.tables:
            return pl.DataFrame(
                schema={
                    name: _DTYPES.get(column.kind, pl.Float64)
                    for name, column in TABLES[table].columns.items()
                }
            )
        if (key := (table, *where.items())) not in self._found:
            self._found[key] = (
                self.tables[table].filter(**where) if where else self.tables[table]
            )
        return self._found[key]

    def one(self, table: str, **where: object) -> Record:
        """The first such row, or an empty record."""
        found = self.get(table, **where)
        return found.row(0, named=True) if len(found) else {}

    def by_instrument(self, table: str, **where: object) -> pl.DataFrame:
        if (key := ("named", table, *where.items())) not in self._found:
            self._found[key] = self.named(self.get(table, **where))
        return self._found[key]

    def named(self, frame: pl.DataFrame, key: str = "instrument") -> pl.DataFrame:
        """Adds `label`: the instrument's name, with its id where two share a name."""
        labels = self._labels.rename({"instrument": key})
        return frame.join(
            labels, on=key, how="left", maintain_order="left"
        ).with_columns(pl.col("label").fill_null(pl.col(key)))

    @cached_property
    def _labels(self) -> pl.DataFrame:
        label = (
            pl.when(pl.col("name").is_duplicated())
            .then(pl.format("{} ({})", "name", "instrument"))
            .otherwise("name")
        )
        return self.get("instruments").select("instrument", label=label)

    def label_of(self, instrument: str) -> str:
        return str(
            next(iter(self._labels.filter(instrument=instrument)["label"]), instrument)
        )

    @cached_property
    def portfolio(self) -> Record:
        return self.one("portfolios")

    @cached_property
    def measures(self) -> dict[str, Record]:
        return {
            row["measure"]: row for row in self.get("measures").iter_rows(named=True)
        }

    def total(self, view: str, measure: str = "volatility") -> Record:
        return self.one("totals", view=view, measure=measure)

    def classifications(self, view: str) -> list[str]:
        """The main one first."""
        names = (
            self.get("rollups", view=view)["classification"]
            .unique(maintain_order=True)
            .to_list()
        )
        main = self.main_classification(view)
        return sorted(names, key=lambda name: name != main)

    def main_classification(self, view: str) -> str | None:
        return self._main_classifications.get(view)

    @cached_property
    def _main_classifications(self) -> dict[str, str]:
        """For each view, the first that fits a chart, else the first with several groups."""
        sizes = Counter(
            self.get("rollups", measure="volatility")
            .select("view", "classification")
            .iter_rows()
        )
        ranked = sorted(
            (key for key, size in sizes.items() if size > 1),
            key=lambda key: sizes[key] > 15,
        )
        return dict(reversed(ranked))

    def measure_name(self, measure: str, view: str = "absolute") -> str:
        """In lower case, for use inside a sentence."""
        names = {name: self._describe(row, view) for name, row in self.measures.items()}
        return (
            f"{names[measure]} [{measure}]"
            if list(names.values()).count(names[measure]) > 1
            else names[measure]
        )

    def _describe(self, measure: Record, view: str) -> str:
        if measure["kind"] == "volatility":
            return _VOLATILITIES[view] + (
                ""
                if measure["measure"] == "volatility"
                else f" over {measure['horizon']}"
            )
        kind = "value at risk" if measure["kind"] == "var" else "expected shortfall"
        method: list[str] = (
            []
            if measure["method"] == "normal"
            else [str(_METHODS.get(measure["method"], measure["method"]))]
        )
        detail = ", ".join(
            [
                self.style.level(measure["confidence"]),
                measure["horizon"],
                *method,
                *["smoothed"] * bool(measure["smoothing"]),
            ]
        )
        return f"{view + ' ' if view != 'absolute' else ''}{kind} ({detail})"

    def budget_name(self, budget: Record) -> str:
        measure, group = (
            self.measure_name(budget["measure"], budget["view"]),
            budget["group"],
        )
        if group is None:
            return capital(
                f"sum of stand-alone {measure}"
                if budget["basis"] == "standalone"
                else measure
            )
        group = (
            self.label_of(group) if budget["classification"] == "instrument" else group
        )
        relation = {"share": "share of", "standalone": "stand-alone"}.get(
            budget["basis"], "contribution to"
        )
        return f"{group}: {relation} {measure}"

    def budget_figure(self, budget: Record, value: float | None) -> str:
        return (
            self.style.money(value)
            if budget["basis"] == "amount"
            else self.style.percent(value, 1 if budget["basis"] == "share" else 2)
        )

    def budget_step(self, budget: Record, value: float, signed: bool = False) -> str:
        """A difference between two of the budget's figures."""
        if budget["basis"] == "amount":
            return self.style.money(value, signed)
        return self.style.points(
            value,
            1 if budget["basis"] == "share" and abs(value) >= 0.001 else 2,
            signed,
        )

    @cached_property
    def budgets(self) -> list[Record]:
        """Breaches first, then warnings, each by how much of the limit is used."""
        order = list(STATUS)
        return sorted(
            self.get("budgets").iter_rows(named=True),
            key=lambda row: (order.index(row["status"]), -(row["utilisation"] or 0)),
        )


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def in_words(classification: str) -> str:
    return {"sleeve": "manager or fund", "instrument": "position"}.get(
        classification, classification.replace("_", " ")
    )


def largest(frame: pl.DataFrame, column: str) -> Record:
    """The row where the column is highest, or an empty record."""
    found = frame.drop_nulls(column).sort(column, descending=True, maintain_order=True)
    return found.row(0, named=True) if len(found) else {}
