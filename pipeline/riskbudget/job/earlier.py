"""From what is archived of earlier runs to what the analyses need of them."""

from dataclasses import dataclass

from riskbudget.analytics.change.earlier import (
    EarlierFigures,
    JointBooks,
    join_books,
    joint_ids,
)
from riskbudget.archive.earlier_runs import EarlierRuns, PreviousRun
from riskbudget.config.parse import parse_config
from riskbudget.domain.setup import Remade
from riskbudget.errors import InputError
from riskbudget.errors.diagnostics import DataWarning, Diagnostics
from riskbudget.files.sources import StoredSource
from riskbudget.job.blas import one_blas_thread
from riskbudget.job.book import LoadedBook, load_book
from riskbudget.load.remaking import remade_portfolios


@dataclass(frozen=True)
class LoadedEarlier:
    """`warnings` say what is left out of `figures`."""

    figures: EarlierFigures
    warnings: tuple[DataWarning, ...]


def load_earlier(runs: EarlierRuns, current: LoadedBook) -> LoadedEarlier:
    """Return the earlier figures. The previous book is built again from its inputs."""
    warnings = list(runs.warnings)
    books = None
    if runs.previous:
        try:
            books = _joined(_book_of(runs.previous), current)
        except InputError:
            warnings.append(
                f"The change since run {runs.previous.name} is left out, "
                "as this version refuses that run's inputs."
            )
    figures = EarlierFigures(books, runs.totals_by_portfolio(), runs.breached_since())
    return LoadedEarlier(figures, tuple(map(DataWarning, warnings)))


def _book_of(run: PreviousRun) -> LoadedBook:
    config = run.snapshot.config
    settings = parse_config(config.data, config.name).settings
    source = StoredSource(run.snapshot.files)
    diagnostics = Diagnostics()  # That run has reported its own warnings.
    with one_blas_thread():
        loaded = load_book(settings, source, run.as_of, diagnostics)
    diagnostics.stop_if_refused()
    return loaded


def _joined(previous: LoadedBook, current: LoadedBook) -> JointBooks:
    return join_books(
        previous.modelled,
        current.modelled,
        previous_remade=_remade(previous, like=current),
        current_remade=_remade(current, like=previous),
    )


def _remade(loaded: LoadedBook, like: LoadedBook) -> dict[str, Remade]:
    """Return the portfolios that the other book's set-up would make otherwise."""
    book = loaded.modelled.book
    has_same_kinds = loaded.tree.sleeve_kinds == like.tree.sleeve_kinds
    if has_same_kinds and book.mapping == like.modelled.book.mapping:
        return {}
    ids = joint_ids(book, like.modelled.book)
    return remade_portfolios(loaded.tree, loaded.modelled.settings, like.tree, ids)
