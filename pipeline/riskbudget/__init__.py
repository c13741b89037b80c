"""Risk attribution and risk-budget reports.

What `__all__` names is the whole public interface. docs/source.md tours the rest.
"""

import datetime as dt
import logging
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from riskbudget.errors import DeliveryError, InputError, RiskBudgetError
from riskbudget.version import __version__

if TYPE_CHECKING:
    import polars as pl

__all__ = [
    "DeliveryError",
    "InputError",
    "RiskBudgetError",
    "__version__",
    "analyse",
    "run",
]


def run(
    config_path: str | os.PathLike[str],
    *,
    as_of: dt.date | str | None = None,
    output: str | os.PathLike[str] | None = None,
    formats: Iterable[str] | str = ("pdf", "html", "xlsx"),
    workers: int = 1,
    scheduler: str | None = None,
    send: bool = False,
) -> Path:
    """Do what `riskbudget run` does, and return the run folder.

    Warnings go to the logger `riskbudget`. With `workers` above 1, call it under
    `if __name__ == "__main__":`, as the workers import the calling script.
    """
    # Imported when called, so that `riskbudget --help` is instant.
    from riskbudget.config.base import parse_date
    from riskbudget.config.publishing import parse_formats
    from riskbudget.job.driver import run_with_alert
    from riskbudget.job.options import Options

    options = Options(
        output=None if output is None else Path(output),
        formats=parse_formats(formats),
        workers=workers,
        scheduler=scheduler,
        send=send,
    )
    date = None if as_of is None else parse_date(as_of, "as_of")
    result = run_with_alert(Path(config_path), date, options)
    for warning in result.run.manifest.warnings:
        logging.getLogger("riskbudget").warning(warning)
    if result.undelivered:
        raise result.undelivered
    return result.run.folder


def analyse(config: Mapping[str, Any]) -> "dict[str, pl.DataFrame]":
    """Return the output tables by name, and touch no disk.

    `config` has the keys of a config file, with a polars, pandas or Arrow frame
    wherever the file has a path.
    """
    from riskbudget.job.frames import analyse_frames

    return analyse_frames(config)
