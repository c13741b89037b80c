"""`verify`, `replay` and `send`: the commands on finished runs."""

from pathlib import Path

from riskbudget.archive.manifest import DamagedError
from riskbudget.archive.stored import StoredRun
from riskbudget.archive.verify import verify
from riskbudget.cli.console import log
from riskbudget.cli.progress import progress
from riskbudget.config.parse import parse_config
from riskbudget.deliver.lists import check_lists
from riskbudget.deliver.send import send_run
from riskbudget.deliver.smtp import server_of
from riskbudget.errors import RiskBudgetError
from riskbudget.errors.diagnostics import Diagnostics
from riskbudget.errors.wording import listing
from riskbudget.files.sources import LiveSource, Source, StoredSource
from riskbudget.job.driver import Options, read_config
from riskbudget.job.replay import TOLERANCE, replay
from riskbudget.report.style import counted


def _report(faults: list[str]) -> int:
    log.error("%s:\n  %s", counted(len(faults), "difference"), "\n  ".join(faults))
    return DamagedError.exit_code


def verify_folder(location: str) -> int:
    try:
        verdict = verify(location)
    except Exception as error:
        if "://" not in location or isinstance(error, RiskBudgetError):
            raise
        raise RiskBudgetError(f"{location} cannot be read: {error}") from error
    for remark in verdict.remarks:
        log.warning(remark)
    if verdict.faults:
        return _report(verdict.faults)
    print(f"Verified {counted(verdict.runs, 'run')}: every file is as it was sealed.")
    if verdict.head:
        print(
            f"The last sealed is {verdict.head.run}. SHA-256 of its manifest: {verdict.head.manifest_sha256}"
        )
    return 0


def replay_folder(folder: Path, workers: int | None) -> int:
    with progress(f"Replaying {folder.name}") as told:
        result = replay(folder, Options(workers=workers, progress=told))
    if result.other_versions:
        log.info("Versions differ: %s.", "; ".join(result.other_versions))
    if result.faults:
        return _report(result.faults)
    if not result.unequal:
        print(f"Identical: all {result.files} tables and reports have the same bytes.")
    else:
        print(
            f"Within tolerance: the figures agree to {TOLERANCE:g}, "
            f"but the bytes of {len(result.unequal)} of {result.files} files differ."
        )
        print(
            f"Those are {listing(result.unequal, 6)}. Reports whose bytes differ are not compared further."
        )
    return 0


def send_folder(folder: Path, config: Path | None, force: bool, dry_run: bool) -> None:
    run = StoredRun.open(folder)
    source: Source
    if config:
        settings, source = (
            parse_config(read_config(config).data, config.name, Diagnostics()),
            LiveSource(config.parent),
        )
    else:
        settings, source = run.settings(), StoredSource(run.snapshot().files)
    server = server_of(check_lists(settings.email, run.manifest.portfolios), source)
    for path in send_run(run, server, force=force, dry_run=dry_run):
        print(path)
