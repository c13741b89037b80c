"""The order in which one portfolio's tables are made."""

import datetime as dt
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

from riskbudget.attribute.beta import add_beta
from riskbudget.attribute.contributions import (
    add_contributions,
    add_sizing,
    warn_of_measures,
)
from riskbudget.attribute.description import add_description
from riskbudget.attribute.factors import FactorNames, add_factors
from riskbudget.attribute.losses import add_losses, check_losses
from riskbudget.attribute.requirements import check_study
from riskbudget.attribute.study import Study
from riskbudget.budgets.backtest import add_backtests, check_backtest
from riskbudget.budgets.change import Comparison, add_changes
from riskbudget.budgets.earlier import Earlier
from riskbudget.budgets.remedies import add_remedies
from riskbudget.budgets.scenarios import add_scenario, moves_in
from riskbudget.budgets.status import add_budgets, gauges_of
from riskbudget.budgets.trend import add_trend
from riskbudget.config.settings import Settings
from riskbudget.errors.diagnostics import Diagnostics
from riskbudget.errors.wording import quoted, suggestion
from riskbudget.files.sources import Source
from riskbudget.load.book import Book
from riskbudget.load.loader import load
from riskbudget.load.reader.table import Reading
from riskbudget.rollup.groups import Grouping, groupings
from riskbudget.rollup.rollups import (
    add_beta_rollups,
    add_intervals,
    add_memberships,
    add_rollups,
)
from riskbudget.tables.rows import Choice, Rows
from riskbudget.tables.schema import TABLES

_BENCHMARKS_KEPT = 32


def load_checked(
    settings: Settings,
    source: Source,
    as_of: dt.date | None,
    diagnostics: Diagnostics,
    also: Iterable[str] = (),
) -> tuple[Book, list[Reading]]:
    """Loads, and refuses all that the analysis would trip over, so that nothing is refused once writing begins."""
    for table in settings.tables.write or ():
        if table not in TABLES:
            diagnostics.refuse(
                "config, tables.write",
                f"unknown table {quoted(table)}",
                suggestion(table, TABLES),
            )
    book, readings = load(settings, source, as_of, diagnostics, also)
    for name in book.portfolios:
        study, known = Study.of(book, name), len(diagnostics.problems)
        if len(study.codes):
            check_study(study, diagnostics)
        if len(study.codes) and len(diagnostics.problems) == known:
            check_losses(study, diagnostics)
            check_backtest(study, diagnostics)
            for scenario in settings.scenarios:
                with diagnostics.collecting():
                    moves_in(study, scenario)
    diagnostics.stop_if_refused()
    return book, readings


@dataclass(frozen=True)
class Analyst:
    """Makes any portfolio's tables, and keeps what several portfolios share."""

    book: Book
    earlier: Earlier | None = None
    _benchmarks: dict[tuple[str, Choice], Rows] = field(default_factory=dict)

    @cached_property
    def _factors(self) -> FactorNames | None:
        return FactorNames.of(self.book.model)

    def analyse(self, name: str, rows: Rows) -> None:
        study, earlier, beta = Study.of(self.book, name), self.earlier, None
        comparison = (
            Comparison.of(study, earlier.bridge) if earlier and earlier.bridge else None
        )
        scenarios = [
            (scenario, moves_in(study, scenario))
            for scenario in self.book.settings.scenarios
        ]
        add_description(study, rows)
        for view in study.views:
            out = rows.of(view=view)
            # With a history, even the benchmark's figures depend on the dates that the portfolio leaves.
            if view == "benchmark" and self.book.history is None and not scenarios:
                out.repeat(self._benchmark(study, rows.choice), study.value)
            else:
                groups = self._view(study, view, out)
                for scenario, moves in scenarios:
                    add_scenario(study, view, scenario, moves, groups, out)
            if view == "relative":
                beta = add_beta(study, self._factors, rows)
                add_beta_rollups(beta, groups, rows)
            if comparison:
                add_changes(comparison, view, out)
        warn_of_measures(study, rows)
        add_memberships(study, rows)
        gauges = gauges_of(study)
        add_budgets(
            study, gauges, comparison, earlier.breached_since if earlier else {}, rows
        )
        add_remedies(study, gauges, rows)
        if earlier and name in earlier.trend:
            add_trend(study, earlier.trend[name], beta.beta if beta else None, rows)

    def _view(self, study: Study, view: str, rows: Rows) -> list[Grouping]:
        groups = groupings(study, view)
        add_contributions(study, view, rows)
        add_sizing(study, view, rows)
        if self._factors:
            add_factors(study, view, self._factors, rows)
        add_losses(study, view, rows)
        add_rollups(study, view, groups, rows)
        add_intervals(study, view, groups, rows)
        add_backtests(study, view, rows)
        return groups

    def _benchmark(self, study: Study, choice: Choice) -> Rows:
        """The benchmark's view for a value of 1, from its own instruments alone: the same whoever asks first."""
        key = study.portfolio.settings.benchmark or "", choice
        if key not in self._benchmarks:
            if len(self._benchmarks) >= _BENCHMARKS_KEPT:
                del self._benchmarks[next(iter(self._benchmarks))]
            self._benchmarks[key] = Rows(choice, {"view": "benchmark"})
            self._view(study.of_benchmark(), "benchmark", self._benchmarks[key])
        return self._benchmarks[key]
