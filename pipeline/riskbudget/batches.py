"""The work of a run, cut into batches of portfolios that do not depend on the number of workers."""

import threading
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Any

import pyarrow as pa
from threadpoolctl import ThreadpoolController

from riskbudget.analysis import Analyst
from riskbudget.budgets.earlier import Earlier
from riskbudget.errors import Note, RiskBudgetError, quoted
from riskbudget.load.book import Book
from riskbudget.report.documents import font_warning, portfolio_documents
from riskbudget.report.pack import Pack, RunLabel
from riskbudget.tables.rows import Choice, Rows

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
    pack: Pack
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
    notes: tuple[Note, ...]
    earlier: Earlier | None = None
    publication: Publication | None = None

    @cached_property
    def _analyst(self) -> Analyst:
        return Analyst(self.book, self.earlier)

    @property
    def _renders(self) -> bool:
        return bool(self.publication and self.publication.formats)

    def batches(self) -> list[tuple[str, ...]]:
        batches: list[list[str]] = []
        size = 0
        for name, portfolio in self.book.portfolios.items():
            if not batches or self._renders or size >= _BATCH_POSITIONS or len(batches[-1]) >= _BATCH_PORTFOLIOS:
                batches.append([])
                size = 0
            batches[-1].append(name)
            size += sum(
                len(side.codes) for side in (portfolio.holdings, portfolio.benchmark, portfolio.liabilities) if side
            )
        return [tuple(batch) for batch in batches]

    def __call__(self, names: tuple[str, ...]) -> Outcome:
        wanted = self.book.settings.tables
        choice = Choice(None if wanted.write is None else frozenset(wanted.write), frozenset(wanted.views))
        # A report needs every table, whichever are then written.
        rows = Rows(Choice() if self._renders else choice, {"as_of": self.book.as_of})
        files: dict[str, bytes] = {}
        with _one_at_a_time, one_blas_thread():
            for name in names:
                try:
                    files |= self._portfolio(name, rows.of(portfolio=name))
                except RiskBudgetError:
                    raise
                except Exception as error:
                    raise RiskBudgetError(
                        f"Portfolio {quoted(name)} failed: {type(error).__name__}: {error}"
                    ) from error
        return Outcome(rows.tables(choice), files)

    def _portfolio(self, name: str, rows: Rows) -> dict[str, bytes]:
        for note in self.notes:
            if note.portfolios is None or not note.portfolios.isdisjoint(self.book.portfolios[name].related):
                rows.warn(note.message)
        self._analyst.analyse(name, rows)
        if not (publication := self.publication) or not publication.formats:
            return {}
        tables = rows.tables()
        if "pdf" in publication.formats and (warning := font_warning(tables, publication.pack, name)):
            rows.warn(warning)
            tables = rows.tables()
        return portfolio_documents(tables, publication.pack, publication.run, publication.formats)
