"""From what is archived of earlier runs to what the analyses need of them."""

from dataclasses import dataclass

from riskbudget.analytics.change.earlier import (
    EarlierFigures,
    JointBooks,
    join_books,
    joint_ids,
)
from riskbudget.analytics.modelled import ModelledBook
from riskbudget.archive.earlier_runs import EarlierRuns, PreviousRun
from riskbudget.archive.snapshot import Snapshot
from riskbudget.config.parse import parse_config
from riskbudget.errors import InputError
from riskbudget.errors.diagnostics import DataWarning, Diagnostics
from riskbudget.files.sources import StoredSource
from riskbudget.job.blas import one_blas_thread
from riskbudget.job.book import LoadedBook, load_book
from riskbudget.load.input_files import InputFiles
from riskbudget.load.portfolio_tree import PortfolioTree, portfolio_tree
from riskbudget.load.positions import read_positions
from riskbudget.load.remaking import remade_portfolios


@dataclass(frozen=True)
class LoadedEarlier:
    """`warnings` say what is left out of `figures`."""

    figures: EarlierFigures
    warnings: tuple[DataWarning, ...]


@dataclass(frozen=True)
class _Night:
    """One date's book, and the inputs that it was made from."""

    loaded: LoadedBook
    snapshot: Snapshot

    @property
    def modelled(self) -> ModelledBook:
        """Return the book with its market data."""
        return self.loaded.modelled

    def tree(self) -> PortfolioTree:
        """Return its lines, read again: they are large, and seldom needed."""
        book = self.modelled.book
        settings = self.modelled.settings
        files = InputFiles(StoredSource(self.snapshot.files), book.as_of, Diagnostics())
        rows = self.loaded.valued_rows
        rows = rows or read_positions(files, settings.inputs.positions, book.mapping)
        return portfolio_tree(rows, settings, Diagnostics())


def load_earlier(
    runs: EarlierRuns, current: LoadedBook, snapshot: Snapshot
) -> LoadedEarlier:
    """Return the earlier figures. The previous book is built again from its inputs.

    `snapshot` has the inputs of the `current` book.
    """
    warnings = list(runs.warnings)
    books = None
    if runs.previous:
        try:
            books = _joined(_night_of(runs.previous), _Night(current, snapshot))
        except InputError:
            warnings.append(
                f"The change since run {runs.previous.name} is left out, "
                "as this version refuses that run's inputs."
            )
    figures = EarlierFigures(books, runs.totals_by_portfolio(), runs.breached_since())
    return LoadedEarlier(figures, tuple(map(DataWarning, warnings)))


def _night_of(run: PreviousRun) -> _Night:
    config = run.snapshot.config
    settings = parse_config(config.data, config.name).settings
    source = StoredSource(run.snapshot.files)
    diagnostics = Diagnostics()  # That run has reported its own warnings.
    with one_blas_thread():
        loaded = load_book(settings, source, run.as_of, diagnostics)
    diagnostics.stop_if_refused()
    return _Night(loaded, run.snapshot)


def _joined(previous: _Night, current: _Night) -> JointBooks:
    then = previous.modelled
    now = current.modelled
    is_read_alike = (
        then.book.mapping == now.book.mapping
        and then.settings.inputs.sleeve_kinds == now.settings.inputs.sleeve_kinds
    )
    if is_read_alike:
        return join_books(then, now, previous_remade={}, current_remade={})
    ids = joint_ids(then.book, now.book)
    tree_then = previous.tree()
    tree_now = current.tree()
    return join_books(
        then,
        now,
        previous_remade=remade_portfolios(tree_then, then.settings, tree_now, ids),
        current_remade=remade_portfolios(tree_now, now.settings, tree_then, ids),
    )
