"""How to run a config: whatever does not change a figure."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from riskbudget.config.publishing import ReportFormat


def _ignore_progress(done: int, total: int) -> None:
    """Show nothing."""


@dataclass(frozen=True)
class Options:
    """`workers` None is as many as help. `output` None is the config's.

    `progress` is told how many portfolios are done, of how many.
    """

    output: Path | None = None
    formats: tuple[ReportFormat, ...] = tuple(ReportFormat)
    workers: int | None = 1
    scheduler: str | None = None
    send: bool = False
    dry_run: bool = False
    restate: bool = False
    progress: Callable[[int, int], None] = _ignore_progress
