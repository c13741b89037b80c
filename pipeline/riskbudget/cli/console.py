"""Messages, progress and exit codes: for a person at a terminal, and with timestamps for a log."""

import errno
import io
import json
import logging
import math
import os
import signal
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from riskbudget.errors import InputError, RiskBudgetError

log = logging.getLogger("riskbudget")
_WARNINGS_SHOWN = 30


class _Stderr(logging.Handler):
    """Looks stderr up each time, as a progress bar replaces it while it runs."""

    def emit(self, record: logging.LogRecord) -> None:
        if sys.stderr.isatty():
            prefix = (
                ""
                if record.levelno == logging.INFO
                else f"{record.levelname.capitalize()}: "
            )
        else:
            prefix = f"{time.strftime('%Y-%m-%dT%H:%M:%SZ', time.gmtime(record.created))} {record.levelname} "
        print(prefix + record.getMessage(), file=sys.stderr)


@contextmanager
def guarded(as_json: bool = False) -> Iterator[None]:
    """Turns every failure into a message and its exit code. RISKBUDGET_DEBUG=1 shows the traceback instead."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    handler, level = _Stderr(), log.level
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    # A scheduler's time-out then clears up as Ctrl-C does.
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    except BrokenPipeError:
        raise
    except (Exception, KeyboardInterrupt) as error:
        if os.environ.get("RISKBUDGET_DEBUG"):
            raise
        code, message = (
            error.exit_code if isinstance(error, RiskBudgetError) else 1,
            _explained(error),
        )
        log.error(message)
        if as_json:
            print_json({"exit_code": code, "error": message})
        raise SystemExit(code) from None
    finally:
        signal.signal(signal.SIGTERM, previous)
        log.removeHandler(handler)
        log.setLevel(level)


def _explained(error: BaseException) -> str:
    if isinstance(error, InputError):
        count = len(error.problems)
        return f"Refused, for {count} reason{'s' * (count > 1)}:\n{error}"
    if isinstance(error, RiskBudgetError):
        return str(error)
    if isinstance(error, KeyboardInterrupt):
        return "Interrupted. No unfinished run was published."
    if isinstance(error, MemoryError):
        return "Out of memory. Try fewer --workers, or Parquet inputs."
    if isinstance(error, OSError):
        return (
            f"{error}."
            + " Free some space and run again; the archive is intact."
            * (error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG))
        )
    return (
        f"A fault of the program: {type(error).__name__}: {error}\n  Run again with RISKBUDGET_DEBUG=1, "
        "and report what it prints."
    )


@contextmanager
def progress(label: str) -> Iterator[Callable[[int, int], None]]:
    """A bar at a terminal; elsewhere a line at the start, and then one every 30 seconds."""
    if not sys.stderr.isatty():
        last = -math.inf

        def note(done: int, total: int) -> None:
            nonlocal last
            if time.monotonic() - last > 30:
                last = time.monotonic()
                log.info("%s: %d of %d portfolios done", label, done, total)

        yield note
        return
    from rich.console import Console
    from rich.progress import (
        BarColumn,
        MofNCompleteColumn,
        Progress,
        TextColumn,
        TimeElapsedColumn,
    )

    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        MofNCompleteColumn(),
        TimeElapsedColumn(),
    )
    with Progress(
        *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
    ) as bar:
        task = bar.add_task(f"{label}: reading", total=None)
        yield lambda done, total: bar.update(
            task, description=f"{label}: portfolios", completed=done, total=total
        )


def show_warnings(messages: Sequence[str], rest: str = "") -> None:
    for message in messages[:_WARNINGS_SHOWN] if rest else messages:
        log.warning(message)
    if rest and len(messages) > _WARNINGS_SHOWN:
        log.warning(
            "%d more warnings are in %s.", len(messages) - _WARNINGS_SHOWN, rest
        )


def print_table(rows: Sequence[Sequence[str]]) -> None:
    """The first column to the left, and the others to the right."""
    rows = [
        ["".join(char if char.isprintable() else " " for char in cell) for cell in row]
        for row in rows
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for first, *others in rows:
        print(
            "  ".join(
                [first.ljust(widths[0]), *map(str.rjust, others, widths[1:])]
            ).rstrip()
        )


def print_json(value: object) -> None:
    def defined(item: Any) -> Any:
        if isinstance(item, dict):
            return {key: defined(inner) for key, inner in item.items()}
        if isinstance(item, list | tuple):
            return [defined(inner) for inner in item]
        return None if isinstance(item, float) and math.isnan(item) else item

    print(json.dumps(defined(value), default=str))
