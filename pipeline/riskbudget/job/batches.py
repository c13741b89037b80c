"""The stages analytics, tables and report, for one batch of portfolios.

The batches do not depend on the number of workers, so neither do the tables' bytes.
"""

import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass

import pyarrow as pa

from riskbudget.analytics.analysis import PortfolioAnalyser
from riskbudget.analytics.change.earlier import EarlierFigures
from riskbudget.analytics.modelled import ModelledBook
from riskbudget.config.publishing import ReportFormat
from riskbudget.domain.portfolio import Portfolio
from riskbudget.errors import RiskBudgetError
from riskbudget.errors.diagnostics import DataWarning
from riskbudget.errors.wording import quoted
from riskbudget.job.blas import one_blas_thread
from riskbudget.report.assets import ReportAssets, RunLabel
from riskbudget.report.documents import font_warning, portfolio_documents
from riskbudget.tables.arrow import to_tables
from riskbudget.tables.rows import Rows
from riskbudget.tables.selection import TableSelection
from riskbudget.tables.tabulate import tabulate, warning_rows

_BATCH_POSITIONS = 40_000
_BATCH_PORTFOLIOS = 50
"""A batch ends at either size, which bounds the memory that its rows take."""

_one_batch_at_a_time = threading.Lock()
"""A Dask worker may have threads, but BLAS and the PDF's clock are the process's."""


@dataclass(frozen=True)
class ReportOrder:
    """The reports to make for each portfolio."""

    assets: ReportAssets
    label: RunLabel
    formats: tuple[ReportFormat, ...]


@dataclass(frozen=True)
class BatchOutput:
    """A batch's rows of each table, and its report files by name."""

    tables: Mapping[str, pa.Table]
    files: Mapping[str, bytes]


class BatchRunner:
    """Called with the names in a batch. It needs no disk, so it can run anywhere."""

    def __init__(
        self,
        modelled: ModelledBook,
        warnings: tuple[DataWarning, ...],
        earlier: EarlierFigures,
        reports: ReportOrder | None,
    ) -> None:
        self._book = modelled.book
        self._warnings = warnings
        self._reports = reports
        self._selection = TableSelection.of(modelled.settings.tables)
        # A report needs every table, whichever are then written.
        needed = TableSelection() if reports else self._selection
        self._analyser = PortfolioAnalyser(modelled, earlier, needed.scope)

    def batches(self) -> list[tuple[str, ...]]:
        """Return the portfolios in batches: with reports, one in each."""
        most_portfolios = 1 if self._reports else _BATCH_PORTFOLIOS
        batches = []
        names: list[str] = []
        positions = 0
        for name, portfolio in self._book.portfolios.items():
            names.append(name)
            positions += _position_count(portfolio)
            if len(names) >= most_portfolios or positions >= _BATCH_POSITIONS:
                batches.append(tuple(names))
                names = []
                positions = 0
        return [*batches, tuple(names)] if names else batches

    def __call__(self, names: tuple[str, ...]) -> BatchOutput:
        """Return the tables and the reports of these portfolios."""
        rows: list[Rows] = []
        files: dict[str, bytes] = {}
        with _one_batch_at_a_time, one_blas_thread():
            for name in names:
                with _failure_named(name):
                    own_rows, own_files = self._rows_and_files(name)
                rows += self._selection.chosen(own_rows)
                files |= own_files
        return BatchOutput(to_tables(rows), files)

    def _rows_and_files(self, name: str) -> tuple[list[Rows], dict[str, bytes]]:
        # Analytics.
        result = self._analyser.analyse(name)

        # Tables.
        rows = [*self._input_warnings(name), *tabulate(result, self._book.as_of)]

        # Report, from the tables alone.
        order = self._reports
        if order is None:
            return rows, {}
        tables = to_tables(rows)
        if font_rows := self._font_warning(name, tables, order):
            rows += font_rows
            tables = to_tables(rows)
        return rows, portfolio_documents(
            tables, order.assets, order.label, order.formats
        )

    def _input_warnings(self, name: str) -> Iterator[Rows]:
        """Return a row for each of the inputs' warnings that concerns this one."""
        related = self._book.portfolios[name].related
        messages = [
            warning.redacted or warning.message
            for warning in self._warnings
            if warning.concerns(related)
        ]
        return warning_rows(messages, self._book.as_of, name)

    def _font_warning(
        self, name: str, tables: Mapping[str, pa.Table], reports: ReportOrder
    ) -> list[Rows]:
        """Return a row of warning if the PDF's font lacks some of the text."""
        if ReportFormat.PDF not in reports.formats:
            return []
        message = font_warning(tables, reports.assets, name)
        return list(warning_rows([message], self._book.as_of, name)) if message else []


def _position_count(portfolio: Portfolio) -> int:
    count = len(portfolio.positions.codes)
    for other in (portfolio.benchmark, portfolio.liabilities):
        if other:
            count += len(other.positions.codes)
    return count


@contextmanager
def _failure_named(name: str) -> Iterator[None]:
    """Turn a fault of the program into an error that names the portfolio."""
    try:
        yield
    except RiskBudgetError:
        raise
    except Exception as error:
        raise RiskBudgetError(
            f"Portfolio {quoted(name)} failed: {type(error).__name__}: {error}"
        ) from error
