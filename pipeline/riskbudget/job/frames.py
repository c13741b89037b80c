"""Data frames in, tables out, with no disk."""

import logging
from collections.abc import Mapping
from typing import Any

import polars as pl
import pyarrow as pa

from riskbudget.analytics.change.earlier import EarlierFigures
from riskbudget.config.parse import validate_config
from riskbudget.errors import refusal
from riskbudget.errors.diagnostics import Diagnostics
from riskbudget.files.sources import File, StoredSource
from riskbudget.job.batches import BatchRunner
from riskbudget.job.outputs import every_warning
from riskbudget.job.preparation import checked_book
from riskbudget.tables.arrow import to_frame
from riskbudget.tables.schema import TABLES

log = logging.getLogger("riskbudget")


def analyse_frames(config: Mapping[str, Any]) -> dict[str, pl.DataFrame]:
    """Return the output tables of a config that has data frames in place of paths."""
    frames = _FramesAsFiles()
    settings = validate_config(frames.replaced_in(config, key=""), "config")
    diagnostics = Diagnostics()
    loaded = checked_book(settings, StoredSource(frames.files), None, diagnostics)
    warnings = tuple(dict.fromkeys(diagnostics.warnings))

    runner = BatchRunner(loaded.modelled, warnings, EarlierFigures(), reports=None)
    batches = [runner(names).tables for names in runner.batches()]
    tables = {}
    for name in TABLES:
        if parts := [to_frame(batch[name]) for batch in batches if name in batch]:
            tables[name] = pl.concat(parts)

    for message in every_warning(warnings, tables):
        log.warning(message)
    return tables


class _FramesAsFiles:
    """Takes the frames out of a config, and keeps each as a file named by its key."""

    def __init__(self) -> None:
        self.files: dict[str, list[File]] = {}

    def replaced_in(self, value: Any, key: str) -> Any:
        """Return the value under `key`, with a file's name in place of each frame."""
        if isinstance(value, Mapping):
            return {
                name: self.replaced_in(item, _inner_key(key, name))
                for name, item in value.items()
            }
        if isinstance(value, list | tuple):
            return [
                self.replaced_in(item, f"{key}[{number}]")
                for number, item in enumerate(value, 1)
            ]
        if hasattr(value, "__arrow_c_stream__"):
            self.files[key] = [File(key, b"", frame=_as_arrow(value, key))]
            return key
        return value


def _inner_key(key: str, name: str) -> str:
    """Return, say, "inputs.positions". A frame under `path` is named for its input."""
    return key if name == "path" else f"{key}.{name}".lstrip(".")


def _as_arrow(frame: Any, key: str) -> pa.Table:
    try:
        if hasattr(type(frame), "to_frame"):  # A Series
            frame = frame.to_frame()
        return frame.to_arrow() if isinstance(frame, pl.DataFrame) else pa.table(frame)
    except (pa.ArrowException, ValueError, TypeError) as error:
        raise refusal(
            key,
            f"is not a usable data frame ({error})",
            "Give each column one type and its own name.",
        ) from error
