"""Risk attribution and risk-budget reports. What `__all__` names is the whole public interface."""

import datetime as dt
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
    """Does what `riskbudget run` does, and returns the run folder. Warnings go to the logger `riskbudget`.

    With `workers` above 1, call it under `if __name__ == "__main__":`, as the workers import the calling script.
    """
    from riskbudget.config.base import parse_date
    from riskbudget.config.publishing import parse_formats
    from riskbudget.job import driver

    options = driver.Options(
        None if output is None else Path(output),
        parse_formats(formats),
        workers,
        scheduler,
        send,
    )
    result = driver.run(Path(config_path), parse_date(as_of, "as_of"), options)
    for warning in result.run.manifest.warnings:
        driver.log.warning(warning)
    if result.undelivered:
        raise result.undelivered
    return result.run.folder


def analyse(config: Mapping[str, Any]) -> "dict[str, pl.DataFrame]":
    """Returns the output tables by name, and touches no disk.

    `config` has the keys of a config file, with a polars, pandas or Arrow frame wherever the file has a path.
    """
    from riskbudget.job.frames import analyse_frames

    return analyse_frames(config)
