"""Messages on stderr, and exit codes.

Messages are plain for a person at a terminal, and have timestamps for a log.
"""

import errno
import io
import logging
import os
import signal
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from riskbudget.cli.printing import print_json
from riskbudget.errors import InputError, RiskBudgetError

log = logging.getLogger("riskbudget")

_WARNINGS_SHOWN = 30
"""Bounds the warnings on the console, where all of them can be read elsewhere."""

_OUT_OF_SPACE = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
"""The disk is full, the user's quota is used up, or a file has reached its limit."""


@contextmanager
def guarded(as_json: bool = False) -> Iterator[None]:
    """Show the block's messages, and turn any failure into a message and an exit code.

    With `as_json`, a failure is also printed as JSON. RISKBUDGET_DEBUG=1 shows the
    traceback instead.
    """
    _escape_what_cannot_be_encoded()
    with _logging_to_stderr(), _sigterm_as_interrupt():
        try:
            yield
        except BrokenPipeError:
            raise
        except (Exception, KeyboardInterrupt) as error:
            if os.environ.get("RISKBUDGET_DEBUG"):
                raise
            exit_code = error.exit_code if isinstance(error, RiskBudgetError) else 1
            message = _explanation(error)
            log.error(message)
            if as_json:
                print_json({"exit_code": exit_code, "error": message})
            raise SystemExit(exit_code) from None


def show_warnings(messages: Sequence[str], full_list_in: str = "") -> None:
    """Log the warnings: the first few only, if a file that has all is named."""
    shown = messages[:_WARNINGS_SHOWN] if full_list_in else messages
    for message in shown:
        log.warning(message)
    hidden_count = len(messages) - len(shown)
    if hidden_count:
        log.warning("%d more warnings are in %s.", hidden_count, full_list_in)


def _explanation(error: BaseException) -> str:
    """Return what to tell the user about a failure."""
    match error:
        case InputError():
            count = len(error.problems)
            reasons = "reasons" if count > 1 else "reason"
            return f"Refused, for {count} {reasons}:\n{error}"
        case RiskBudgetError():
            return str(error)
        case KeyboardInterrupt():
            return "Interrupted. No unfinished run was published."
        case MemoryError():
            return "Out of memory. Try fewer --workers, or Parquet inputs."
        case OSError() if error.errno in _OUT_OF_SPACE:
            return f"{error}. Free some space and run again; the archive is intact."
        case OSError():
            return f"{error}."
        case _:
            return (
                f"A fault of the program: {type(error).__name__}: {error}\n"
                "  Run again with RISKBUDGET_DEBUG=1, and report what it prints."
            )


def _escape_what_cannot_be_encoded() -> None:
    """Make a character that the console lacks print as an escape, and not fail."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


@contextmanager
def _sigterm_as_interrupt() -> Iterator[None]:
    """Make a scheduler's time-out clear up as Ctrl-C does."""
    previous_handler = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous_handler)


@contextmanager
def _logging_to_stderr() -> Iterator[None]:
    handler = _StderrHandler()
    previous_level = log.level
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(previous_level)


class _StderrHandler(logging.Handler):
    """Looks stderr up each time, as a progress bar replaces it while it runs."""

    def emit(self, record: logging.LogRecord) -> None:
        """Print one message."""
        print(_prefix_of(record) + record.getMessage(), file=sys.stderr)


def _prefix_of(record: logging.LogRecord) -> str:
    """Return what goes before a message: its level, and in a log the time in UTC."""
    if not sys.stderr.isatty():
        timestamp = time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(record.created))
        return f"{timestamp} {record.levelname} "
    if record.levelno == logging.INFO:
        return ""
    return f"{record.levelname.capitalize()}: "
