"""From what is archived of earlier runs to what the analyses need of them."""

from dataclasses import dataclass

from riskbudget.analytics.change.earlier import EarlierFigures, join_books
from riskbudget.analytics.modelled import ModelledBook
from riskbudget.archive.earlier_runs import EarlierRuns, PreviousRun
from riskbudget.config.parse import parse_config
from riskbudget.errors import InputError
from riskbudget.errors.diagnostics import DataWarning, Diagnostics
from riskbudget.files.sources import StoredSource
from riskbudget.job.blas import one_blas_thread
from riskbudget.job.book import load_book


@dataclass(frozen=True)
class LoadedEarlier:
    """`warnings` say what is left out of `figures`."""

    figures: EarlierFigures
    warnings: tuple[DataWarning, ...]


def load_earlier(runs: EarlierRuns, current: ModelledBook) -> LoadedEarlier:
    """Return the earlier figures. The previous book is built again from its inputs."""
    warnings = list(runs.warnings)
    books = None
    if runs.previous:
        try:
            books = join_books(_book_of(runs.previous), current)
        except InputError:
            warnings.append(
                f"The change since run {runs.previous.name} is left out, "
                "as this version refuses that run's inputs."
            )
    figures = EarlierFigures(books, runs.totals_by_portfolio(), runs.breached_since())
    return LoadedEarlier(figures, tuple(map(DataWarning, warnings)))


def _book_of(run: PreviousRun) -> ModelledBook:
    config = run.snapshot.config
    settings = parse_config(config.data, config.name).settings
    source = StoredSource(run.snapshot.files)
    with one_blas_thread():
        # That run has reported its own warnings.
        return load_book(settings, source, run.as_of, Diagnostics()).modelled
