"""Reads a config and its inputs, and refuses data that an analysis would trip over."""

import datetime as dt
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from riskbudget.analytics.modelled import ModelledBook
from riskbudget.analytics.requirements import check_portfolio
from riskbudget.archive.snapshot import Snapshot
from riskbudget.config.parse import parse_config
from riskbudget.config.settings import Settings
from riskbudget.deliver.smtp import server_of
from riskbudget.errors import refusal
from riskbudget.errors.diagnostics import DataWarning, Diagnostics
from riskbudget.files.sources import File, LiveSource, Source, StoredSource
from riskbudget.job.blas import one_blas_thread
from riskbudget.job.book import LoadedBook, load_book
from riskbudget.report.assets import ReportAssets, read_assets
from riskbudget.report.pages import check_templates
from riskbudget.tables.selection import check_table_names


@dataclass(frozen=True)
class PreparedRun:
    """A config and its inputs, read once and found fit to run.

    `snapshot` has the bytes that were read.
    """

    loaded: LoadedBook
    assets: ReportAssets
    snapshot: Snapshot
    warnings: tuple[DataWarning, ...]

    @property
    def modelled(self) -> ModelledBook:
        """Return the book with its market data."""
        return self.loaded.modelled

    @property
    def settings(self) -> Settings:
        """Return the config's settings."""
        return self.modelled.settings

    @property
    def as_of(self) -> dt.date:
        """Return the date of the positions."""
        return self.modelled.book.as_of


def read_config(path: Path) -> File:
    """Return the config's bytes."""
    try:
        return File(path.name, path.read_bytes())
    except OSError as error:
        raise refusal(
            str(path),
            f"cannot be read: {error.strerror}",
            "Give the path of a config; `riskbudget init DIR` writes one.",
        ) from None


def prepare_file(
    config_path: Path, as_of: dt.date | None, traded: Iterable[str] = ()
) -> PreparedRun:
    """Return the same as `prepare`, for a config on disk."""
    source = LiveSource(config_path.parent)
    return prepare(read_config(config_path), source, as_of, traded)


def prepare(
    config: File,
    source: LiveSource | StoredSource,
    as_of: dt.date | None,
    traded: Iterable[str] = (),
) -> PreparedRun:
    """Return the run, or refuse it with every problem found. Nothing is written.

    `traded` names instruments that will be needed, though they may not be held.
    """
    parsed = parse_config(config.data, config.name)
    settings = parsed.settings
    diagnostics = Diagnostics(warnings=list(parsed.warnings))
    attempt = diagnostics.attempt

    loaded = attempt(checked_book, settings, source, as_of, diagnostics, traded=traded)
    portfolios = list(loaded.modelled.book.portfolios) if loaded else []
    assets = read_assets(settings, portfolios, partial(_fetch, source), diagnostics)
    attempt(check_templates, assets.overrides)
    if settings.email:
        attempt(server_of, settings.email, source)  # Reads its certificates.

    return PreparedRun(
        loaded=diagnostics.require(loaded),
        assets=assets,
        snapshot=Snapshot(config, dict(source.taken)),
        warnings=tuple(dict.fromkeys(diagnostics.warnings)),
    )


def checked_book(
    settings: Settings,
    source: Source,
    as_of: dt.date | None,
    diagnostics: Diagnostics,
    traded: Iterable[str] = (),
) -> LoadedBook:
    """Return a book on which every analysis can run, or refuse it."""
    diagnostics.record(check_table_names(settings.tables))
    with one_blas_thread():
        loaded = load_book(settings, source, as_of, diagnostics, traded)
        for name in loaded.modelled.book.portfolios:
            diagnostics.record(check_portfolio(loaded.modelled.portfolio(name)))
    diagnostics.stop_if_refused()
    return loaded


def _fetch(source: Source, path: str) -> dict[str, bytes]:
    """Return the files at a path, by their names inside it."""
    return {file.member: file.data for file in source.files(path)}
