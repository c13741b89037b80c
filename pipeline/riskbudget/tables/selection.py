"""Which tables and views are wanted, and so which analyses."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from riskbudget.analytics.scope import Scope
from riskbudget.config.publishing import TableSettings
from riskbudget.domain.views import View
from riskbudget.errors import Problem
from riskbudget.errors.wording import quoted, suggestion
from riskbudget.tables.rows import Rows
from riskbudget.tables.schema import CORE, TABLES


@dataclass(frozen=True)
class TableSelection:
    """By default everything. The core tables are always whole."""

    tables: frozenset[str] = frozenset(TABLES)
    views: frozenset[View] = frozenset(View)

    @classmethod
    def of(cls, settings: TableSettings) -> "TableSelection":
        """Return what [tables] asks for."""
        tables = TABLES if settings.write is None else settings.write
        return cls(frozenset(tables), frozenset(settings.views))

    @property
    def scope(self) -> Scope:
        """Return which of the costly analyses these tables need."""
        return Scope(
            rollups=self._views_of("rollups"),
            share_intervals=self._views_of("share_intervals"),
            sizing=self._views_of("sizing"),
            instrument_factor_types=self._views_of("instrument_factor_types"),
            risk_types=self._views_of("risk_types"),
            remedies=not self.tables.isdisjoint({"remedies", "remedy_trades"}),
        )

    def chosen(self, blocks: Iterable[Rows]) -> Iterator[Rows]:
        """Yield the rows that are wanted."""
        for block in blocks:
            view = block.columns.get("view")
            in_view = view is None or view in self.views
            if block.table in CORE or (in_view and block.table in self.tables):
                yield block

    def _views_of(self, table: str) -> frozenset[View]:
        return self.views if table in self.tables else frozenset()


def check_table_names(settings: TableSettings) -> Iterator[Problem]:
    """Yield a problem for each table in [tables] that does not exist."""
    for name in settings.write or ():
        if name not in TABLES:
            yield Problem(
                "config, tables.write",
                f"unknown table {quoted(name)}",
                suggestion(name, TABLES),
            )
