"""How far a run has got: a bar at a terminal, and an occasional line in a log."""

import logging
import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeAlias

log = logging.getLogger("riskbudget")

ProgressCallback: TypeAlias = Callable[[int, int], None]
"""Is told how many portfolios are done, and of how many."""

_SECONDS_BETWEEN_LINES = 30
"""Bounds how fast a long run fills its log."""


@contextmanager
def progress(label: str) -> Iterator[ProgressCallback]:
    """Yield the function through which the block shows its progress on stderr."""
    if sys.stderr.isatty():
        with _progress_bar(label) as update_bar:
            yield update_bar
    else:
        yield _ProgressLines(label).update


class _ProgressLines:
    """Logs a line at the start and then at intervals, so it keeps the last time."""

    def __init__(self, label: str) -> None:
        self._label = label
        self._last_logged = -math.inf

    def update(self, done: int, total: int) -> None:
        """Log the count, unless the last line is recent."""
        moment = time.monotonic()
        if moment - self._last_logged > _SECONDS_BETWEEN_LINES:
            self._last_logged = moment
            log.info("%s: %d of %d portfolios done", self._label, done, total)


@contextmanager
def _progress_bar(label: str) -> Iterator[ProgressCallback]:
    """Yield the function that moves a bar, which vanishes at the end of the block."""
    from rich.console import Console
    from rich.progress import (
        BarColumn,
        MofNCompleteColumn,
        Progress,
        TextColumn,
        TimeElapsedColumn,
    )

    bar = Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        MofNCompleteColumn(),
        TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    )
    with bar:
        task = bar.add_task(f"{label}: reading", total=None)
        yield lambda done, total: bar.update(
            task, description=f"{label}: portfolios", completed=done, total=total
        )
