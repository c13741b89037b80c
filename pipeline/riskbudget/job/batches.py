"""The work of a run, cut into batches of portfolios that do not depend on the number of workers."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Any, get_args

import pyarrow as pa
from threadpoolctl import ThreadpoolController

from riskbudget.budgets.earlier import Earlier
from riskbudget.config.base import ViewName
from riskbudget.errors import RiskBudgetError
from riskbudget.errors.diagnostics import DataWarning
from riskbudget.errors.wording import quoted
from riskbudget.job.analysis import Analyst
from riskbudget.load.book import Book
from riskbudget.report.assets import ReportAssets, RunLabel
from riskbudget.report.documents import font_warning, portfolio_documents
from riskbudget.tables.rows import Choice, Rows

_VIEWS = set(get_args(ViewName))
_BATCH_POSITIONS = 40_000
_BATCH_PORTFOLIOS = 50
_one_at_a_time = threading.Lock()
"""A Dask worker may have threads, but the limit on BLAS and the PDF's fixed clock are the whole process's."""


@cache
def _libraries() -> ThreadpoolController:
    # Loaded first, so that SciPy's own copy of BLAS is among those held.
    import scipy.linalg  # noqa: F401

    return ThreadpoolController()


def one_blas_thread() -> Any:
    """The last digits of a matrix product depend on the number of threads."""
    return _libraries().limit(limits=1, user_api="blas")


@dataclass(frozen=True)
class Publication:
    assets: ReportAssets
    run: RunLabel
    formats: tuple[str, ...]


@dataclass(frozen=True)
class Outcome:
    tables: dict[str, pa.Table]
    files: dict[str, bytes] = field(default_factory=dict)


@dataclass(frozen=True)
class Job:
    """Called with a batch of portfolios' names. It needs no disk, so it can run on any machine."""

    book: Book
    notes: tuple[DataWarning, ...]
    earlier: Earlier | None = None
    publication: Publication | None = None

    @cached_property
    def _analyst(self) -> Analyst:
        return Analyst(self.book, self.earlier)

    @property
    def _renders(self) -> bool:
        return bool(self.publication and self.publication.formats)

    def batches(self) -> list[tuple[str, ...]]:
        """With reports, one portfolio each."""
        batches: list[list[str]] = []
        size = 0
        for name, portfolio in self.book.portfolios.items():
            if (
                not batches
                or self._renders
                or size >= _BATCH_POSITIONS
                or len(batches[-1]) >= _BATCH_PORTFOLIOS
            ):
                batches.append([])
                size = 0
            batches[-1].append(name)
            size += sum(
                len(side.codes)
                for side in (
                    portfolio.holdings,
                    portfolio.benchmark,
                    portfolio.liabilities,
                )
                if side
            )
        return [tuple(batch) for batch in batches]

    def __call__(self, names: tuple[str, ...]) -> Outcome:
        wanted = self.book.settings.tables
        choice = Choice(
            None if wanted.write is None else frozenset(wanted.write),
            None if set(wanted.views) >= _VIEWS else frozenset(wanted.views),
        )
        # A report needs every table, whichever are then written.
        rows = Rows(Choice() if self._renders else choice, {"as_of": self.book.as_of})
        with _one_at_a_time, one_blas_thread():
            for name in names:
                with _named(name):
                    self._analyse(name, rows.of(portfolio=name))
            if not self.publication or not self._renders:
                return Outcome(rows.tables())
            (name,) = names
            with _named(name):
                tables, files = _publish(
                    self.publication, name, rows.of(portfolio=name)
                )
        return Outcome(tables if choice == rows.choice else rows.tables(choice), files)

    def _analyse(self, name: str, rows: Rows) -> None:
        for note in self.notes:
            if note.concerns(self.book.portfolios[name].related):
                rows.warn(note.redacted or note.message)
        self._analyst.analyse(name, rows)


def _publish(
    publication: Publication, name: str, rows: Rows
) -> tuple[dict[str, pa.Table], dict[str, bytes]]:
    tables = rows.tables()
    if "pdf" in publication.formats and (
        warning := font_warning(tables, publication.assets, name)
    ):
        rows.warn(warning)
        tables = rows.tables()
    return tables, portfolio_documents(
        tables, publication.assets, publication.run, publication.formats
    )


@contextmanager
def _named(name: str) -> Iterator[None]:
    try:
        yield
    except RiskBudgetError:
        raise
    except Exception as error:
        raise RiskBudgetError(
            f"Portfolio {quoted(name)} failed: {type(error).__name__}: {error}"
        ) from error
