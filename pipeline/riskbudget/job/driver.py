"""The main job: config → load → attribute → roll up → budgets → report → archive → deliver."""

import datetime as dt
import logging
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from riskbudget.archive.draft import Draft
from riskbudget.archive.inheritance import Inheritance
from riskbudget.archive.manifest import Link, Manifest, versions
from riskbudget.archive.mirror import mirror
from riskbudget.archive.snapshot import Snapshot
from riskbudget.archive.store import Archive
from riskbudget.archive.stored import StoredRun
from riskbudget.config.parse import parse_config, salvage_email
from riskbudget.config.publishing import FORMATS
from riskbudget.config.settings import Settings
from riskbudget.deliver.alert import tell_operator
from riskbudget.deliver.lists import check_lists
from riskbudget.deliver.send import send_run
from riskbudget.deliver.smtp import server_of
from riskbudget.errors import DeliveryError, RiskBudgetError, refusal
from riskbudget.errors.diagnostics import Diagnostics
from riskbudget.files.sources import File, LiveSource, Source
from riskbudget.job.analysis import load_checked
from riskbudget.job.batches import Job, Publication, one_blas_thread
from riskbudget.job.workers import cores, run_tasks
from riskbudget.load.book import Book
from riskbudget.load.reader.table import Reading
from riskbudget.report.assets import ReportAssets, RunLabel, read_assets
from riskbudget.report.documents import run_documents
from riskbudget.report.pages import check_templates
from riskbudget.tables.schema import CORE

log = logging.getLogger("riskbudget")


@dataclass(frozen=True)
class Options:
    """`workers` None is as many as help. `progress` is told how many portfolios are done, of how many."""

    output: Path | None = None
    formats: tuple[str, ...] = FORMATS
    workers: int | None = 1
    scheduler: str | None = None
    send: bool = False
    dry_run: bool = False
    restate: bool = False
    progress: Callable[[int, int], None] = lambda done, total: None


@dataclass(frozen=True)
class Night:
    """A config and its inputs, read once and found fit to run."""

    settings: Settings
    book: Book
    assets: ReportAssets
    readings: list[Reading]
    diagnostics: Diagnostics


@dataclass(frozen=True)
class Result:
    """`undelivered` says what did not reach the mirror or a list. The run is sealed all the same."""

    run: StoredRun
    is_new: bool
    undelivered: DeliveryError | None = None


def run(config: Path, as_of: dt.date | None, options: Options) -> Result:
    source = LiveSource(config.parent)
    failures: list[str] = []
    with _operator_told(config, options):
        file = read_config(config)
        night = prepare(file, source, as_of)
        settings, snapshot = night.settings, Snapshot(file, source.taken)
        server = (
            server_of(check_lists(settings.email, night.book.portfolios), source)
            if options.send
            else None
        )
        with Archive.open(
            options.output or config.parent / Path(settings.output).expanduser()
        ) as archive:
            same = (
                None
                if options.restate
                else archive.identical(
                    night.book.as_of,
                    snapshot.fingerprint(night.book.as_of),
                    options.formats,
                )
            )
            stored = same or _seal(night, snapshot, archive, options)
            if settings.mirror:
                with _noted(failures):
                    mirror(
                        archive,
                        settings.mirror
                        if "://" in settings.mirror
                        else str(config.parent / settings.mirror),
                    )
        if server:
            with _noted(failures):
                send_run(stored, server, dry_run=options.dry_run)
    if failures and server and not options.dry_run:
        tell_operator(server, config.name, "\n".join(failures))
    return Result(
        stored, same is None, DeliveryError("\n".join(failures)) if failures else None
    )


def read_config(path: Path) -> File:
    try:
        return File(path.name, path.read_bytes())
    except OSError as error:
        raise refusal(
            str(path),
            f"cannot be read: {error.strerror}",
            "Give the path of a config; `riskbudget init DIR` writes one.",
        ) from None


def prepare(
    config: File, source: Source, as_of: dt.date | None, also: tuple[str, ...] = ()
) -> Night:
    """Reads and validates everything, and writes nothing."""
    diagnostics, book = Diagnostics(), None
    settings = parse_config(config.data, config.name, diagnostics)
    with diagnostics.collecting(), one_blas_thread():
        book, readings = load_checked(settings, source, as_of, diagnostics, also)
    assets = read_assets(
        settings,
        list(book.portfolios) if book else [],
        lambda path: {file.member: file.data for file in source.files(path)},
        diagnostics,
    )
    with diagnostics.collecting():
        check_templates(assets.overrides)
    with diagnostics.collecting():
        if settings.email:
            server_of(settings.email, source)
    diagnostics.stop_if_refused()
    assert book is not None
    return Night(settings, book, assets, readings, diagnostics)


def _seal(
    night: Night, snapshot: Snapshot, archive: Archive, options: Options
) -> StoredRun:
    as_of, runs = night.book.as_of, archive.ledger.runs
    inheritance, replaced = (
        Inheritance.gather(archive, as_of),
        archive.current().get(as_of),
    )
    checksums = snapshot.checksums(night.settings, as_of)
    label = RunLabel(
        archive.next_name(as_of),
        snapshot.fingerprint(as_of),
        replaced.run if replaced else None,
        inheritance.run,
        checksums,
    )
    with archive.draft() as draft:
        inputs, earlier = draft.store(snapshot, "inputs"), inheritance.store(draft)
        core = produce(night, inheritance, label, draft, options)
        warnings = [
            *(note.message for note in night.diagnostics.warnings),
            *(core["warnings"]["message"] if "warnings" in core else ()),
        ]
        redacted = {note.redacted for note in night.diagnostics.warnings}
        manifest = Manifest(
            run=label.name,
            as_of=as_of,
            title=night.settings.title,
            fingerprint=label.fingerprint,
            restates=label.restates,
            previous=Link(run=runs[-1].run, manifest_sha256=runs[-1].manifest_sha256)
            if runs
            else None,
            formats=options.formats,
            versions=versions(),
            portfolios=night.assets.stems,
            breaches=len(core["budgets"].filter(status="breach"))
            if "budgets" in core
            else 0,
            warnings=[text for text in dict.fromkeys(warnings) if text not in redacted],
            inputs=inputs,
            earlier=earlier,
            files=dict(sorted(draft.checksums.items())),
        )
        return archive.publish(draft, manifest)


def produce(
    night: Night,
    inheritance: Inheritance,
    label: RunLabel,
    draft: Draft,
    options: Options,
) -> dict[str, pl.DataFrame]:
    """Computes every portfolio, streams its tables and reports into the draft, and gives the core tables."""
    formats = options.formats
    with one_blas_thread():
        earlier = inheritance.earlier(night.book, night.diagnostics)
    job = Job(
        night.book,
        tuple(dict.fromkeys(night.diagnostics.warnings)),
        earlier,
        Publication(night.assets, label, formats),
    )
    batches, done = job.batches(), 0
    # A process takes as long to start as many batches without reports, and writing their tables takes a core.
    workers = options.workers or (
        cores() if formats else cores() - 1 if len(batches) > 20 else 1
    )
    options.progress(done, len(night.book.portfolios))
    with closing(run_tasks(job, batches, workers, options.scheduler)) as outcomes:
        for batch, outcome in zip(batches, outcomes, strict=True):
            draft.append(outcome.tables)
            for name, data in outcome.files.items():
                draft.write(name, data)
            options.progress(done := done + len(batch), len(night.book.portfolios))
    draft.finish_tables()
    paths = {name: f"tables/{name}.parquet" for name in CORE}
    core = {
        name: pl.read_parquet((draft.folder / path).read_bytes())
        for name, path in paths.items()
        if path in draft.checksums
    }
    for name, data in run_documents(core, night.assets, label, formats).items():
        draft.write(name, data)
    return core


@contextmanager
def _noted(failures: list[str]) -> Iterator[None]:
    try:
        yield
    except DeliveryError as error:
        failures.append(str(error))


@contextmanager
def _operator_told(config: Path, options: Options) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        # The fault may lie in the config itself, so its [email] section is read apart from the rest.
        with suppress(RiskBudgetError):
            if (
                options.send
                and not options.dry_run
                and (email := salvage_email(read_config(config).data))
            ):
                tell_operator(
                    server_of(email, LiveSource(config.parent)),
                    config.name,
                    str(error) or type(error).__name__,
                )
        raise
