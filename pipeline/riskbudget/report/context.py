"""All that the sections of one portfolio's report are written from."""

from collections.abc import Mapping
from dataclasses import dataclass

import polars as pl

from riskbudget.config.settings import Settings
from riskbudget.report.look import Look
from riskbudget.report.portfolio_tables import PortfolioTables
from riskbudget.report.style import Style
from riskbudget.report.wording.measures import MeasureNames


@dataclass(frozen=True)
class ReportContext:
    """Every figure comes from `tables`. The rest decides only how it is put."""

    tables: PortfolioTables
    measure_names: MeasureNames
    look: Look
    settings: Settings

    @classmethod
    def of(
        cls, frames: Mapping[str, pl.DataFrame], settings: Settings
    ) -> "ReportContext":
        """Return the context for one portfolio's output tables."""
        tables = PortfolioTables(frames)
        look = Look.of(settings, tables.portfolio.get("currency"))
        measure_names = MeasureNames(tables.measures, settings, look.style)
        return cls(tables, measure_names, look, settings)

    @property
    def style(self) -> Style:
        """Return how numbers are written."""
        return self.look.style
