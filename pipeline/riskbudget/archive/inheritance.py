"""What a run takes from earlier runs. It is archived with the run, so that the run replays alone."""

import datetime as dt
import io
from dataclasses import dataclass, field

import polars as pl

from riskbudget.archive.draft import Draft
from riskbudget.archive.manifest import DamagedError, Link, StoredEarlier
from riskbudget.archive.snapshot import Snapshot
from riskbudget.archive.store import Archive
from riskbudget.archive.stored import StoredRun
from riskbudget.budgets.earlier import Bridge, Earlier
from riskbudget.budgets.status import KEYS
from riskbudget.budgets.trend import dates_for_trend
from riskbudget.config.parse import parse_config
from riskbudget.errors import InputError
from riskbudget.errors.diagnostics import Diagnostics
from riskbudget.files.sources import StoredSource
from riskbudget.load.book import Book
from riskbudget.load.loader import load


@dataclass
class Inheritance:
    """`snapshot` is the input of `run`, the latest earlier one. `tables` are Parquet: trend and breaches."""

    run: str | None = None
    snapshot: Snapshot | None = None
    runs: list[Link] = field(default_factory=list)
    tables: dict[str, bytes] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    @classmethod
    def gather(cls, archive: Archive, as_of: dt.date) -> "Inheritance":
        """A damaged run gives nothing, with a warning: it must neither feed tonight's figures nor stop them."""
        taken, current, trend = cls(), archive.current(), []
        dates = dates_for_trend(as_of, current)
        for date in dates:
            try:
                stored = archive.run(current[date])
                figures = _figures(stored)
                if date == dates[-1]:
                    taken._take_latest(stored)
            except DamagedError as error:
                taken.warnings.append(
                    f"Run {current[date].run} is left out of the comparisons, "
                    f"as it is not as it was sealed ({str(error).rpartition(': ')[2]})."
                )
                continue
            trend.append(figures)
            taken.runs.append(stored.link)
        if trend:
            taken.tables["trend"] = _parquet(pl.concat(trend))
        return taken

    def _take_latest(self, stored: StoredRun) -> None:
        snapshot, budgets = stored.snapshot(), stored.tables(["budgets"]).get("budgets")
        self.run, self.snapshot = stored.manifest.run, snapshot
        if budgets is not None:
            self.tables["breaches"] = _parquet(
                budgets.filter(status="breach").select("portfolio", *KEYS, "since")
            )

    def store(self, draft: Draft) -> StoredEarlier:
        paths = {name: f"inputs/earlier/{name}.parquet" for name in self.tables}
        for name, path in paths.items():
            draft.write(path, self.tables[name])
        inputs = (
            draft.store(self.snapshot, "inputs/earlier/inputs")
            if self.snapshot
            else None
        )
        return StoredEarlier(
            run=self.run,
            inputs=inputs,
            runs=self.runs,
            tables=paths,
            warnings=self.warnings,
        )

    @classmethod
    def of(cls, stored: StoredRun) -> "Inheritance":
        earlier = stored.manifest.earlier
        snapshot = stored.snapshot(earlier.inputs) if earlier.inputs else None
        return cls(
            earlier.run,
            snapshot,
            earlier.runs,
            {name: stored.read(path) for name, path in earlier.tables.items()},
            earlier.warnings,
        )

    def earlier(self, book: Book, diagnostics: Diagnostics) -> Earlier:
        for warning in self.warnings:
            diagnostics.warn(warning)
        tables = {name: pl.read_parquet(data) for name, data in self.tables.items()}
        trend = (
            tables["trend"].partition_by("portfolio", as_dict=True)
            if "trend" in tables
            else {}
        )
        breaches = (
            {row[:-1]: row[-1] for row in tables["breaches"].iter_rows()}
            if "breaches" in tables
            else {}
        )
        return Earlier(
            self._bridge(book, diagnostics),
            {str(key[0]): part for key, part in trend.items()},
            breaches,
        )

    def _bridge(self, book: Book, diagnostics: Diagnostics) -> Bridge | None:
        if self.snapshot is None or self.run is None:
            return None
        try:
            settings = parse_config(
                self.snapshot.config.data, self.snapshot.config.name, Diagnostics()
            )
            then, _ = load(
                settings,
                StoredSource(self.snapshot.files),
                dt.date.fromisoformat(self.run[:10]),
                Diagnostics(),
            )
        except InputError:
            diagnostics.warn(
                f"The change since run {self.run} is left out, as this version refuses that run's inputs."
            )
            return None
        return Bridge.between(then, book)


def _figures(stored: StoredRun) -> pl.DataFrame:
    tables = stored.tables(["totals", "measures", "portfolios", "beta_totals"])
    betas = tables.get(
        "beta_totals", pl.DataFrame(schema={"portfolio": pl.String, "beta": pl.Float64})
    )
    return (
        tables["totals"]
        .select("portfolio", "view", "measure", "risk", "risk_amount", date="as_of")
        .join(
            tables["measures"].select(
                "portfolio",
                "measure",
                "kind",
                "method",
                "confidence",
                "horizon",
                "mean",
                "smoothing",
            ),
            on=["portfolio", "measure"],
            maintain_order="left",
        )
        .join(
            tables["portfolios"].select("portfolio", "value", "funding_ratio"),
            on="portfolio",
            maintain_order="left",
        )
        .join(
            betas.select("portfolio", "beta"),
            on="portfolio",
            how="left",
            maintain_order="left",
        )
    )


def _parquet(frame: pl.DataFrame) -> bytes:
    stream = io.BytesIO()
    frame.rechunk().write_parquet(stream, row_group_size=2**20)
    return stream.getvalue()
