"""`verify`, `replay` and `send`: the commands on finished runs."""

from pathlib import Path

from riskbudget.archive.differences import TOLERANCE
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
from riskbudget.errors.wording import listing
from riskbudget.files.locations import is_url
from riskbudget.files.sources import LiveSource, Source, StoredSource
from riskbudget.job.options import Options
from riskbudget.job.preparation import read_config
from riskbudget.job.replay import replay
from riskbudget.report.style import counted


def verify_folder(location: str) -> int:
    """Check a run, an output folder or a mirror, and return the exit code."""
    try:
        verdict = verify(location)
    except Exception as error:
        if not is_url(location) or isinstance(error, RiskBudgetError):
            raise
        raise RiskBudgetError(f"{location} cannot be read: {error}") from error
    for remark in verdict.remarks:
        log.warning(remark)
    if verdict.faults:
        return _show_differences(verdict.faults)
    print(f"Verified {counted(verdict.runs, 'run')}: every file is as it was sealed.")
    if verdict.head:
        print(
            f"The last sealed is {verdict.head.run}. "
            f"SHA-256 of its manifest: {verdict.head.manifest_sha256}"
        )
    return 0


def replay_folder(folder: Path, workers: int | None) -> int:
    """Compute a run again, say how it compares, and return the exit code."""
    with progress(f"Replaying {folder.name}") as show_progress:
        result = replay(folder, Options(workers=workers, progress=show_progress))
    if result.other_versions:
        log.info("Versions differ: %s.", "; ".join(result.other_versions))
    if result.faults:
        return _show_differences(result.faults)
    total = result.file_count
    if not result.unequal:
        print(f"Identical: all {total} tables and reports have the same bytes.")
        return 0
    print(
        f"Within tolerance: the figures agree to {TOLERANCE:g}, "
        f"but the bytes of {len(result.unequal)} of {total} files differ."
    )
    print(
        f"Those are {listing(result.unequal, 6)}. "
        "Reports whose bytes differ are not compared further."
    )
    return 0


def send_folder(
    folder: Path, config_path: Path | None, *, force: bool, dry_run: bool
) -> None:
    """E-mail a run, by its own [email] section or by that of another config."""
    run = StoredRun.open(folder)
    source: Source
    if config_path:
        config = read_config(config_path)
        settings = parse_config(config.data, config.name).settings
        source = LiveSource(config_path.parent)
    else:
        settings = run.settings()
        source = StoredSource(run.snapshot().files)
    email = check_lists(settings.email, run.manifest.portfolios)
    for path in send_run(run, server_of(email, source), force=force, dry_run=dry_run):
        print(path)


def _show_differences(faults: list[str]) -> int:
    log.error("%s:\n  %s", counted(len(faults), "difference"), "\n  ".join(faults))
    return DamagedError.exit_code
