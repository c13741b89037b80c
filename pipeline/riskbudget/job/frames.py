"""Data frames in, tables out, with no disk."""

import logging
from collections.abc import Mapping
from typing import Any

import polars as pl
import pyarrow as pa

from riskbudget.config.parse import validate_config
from riskbudget.errors import refusal
from riskbudget.errors.diagnostics import Diagnostics
from riskbudget.files.sources import File, StoredSource
from riskbudget.job.analysis import load_checked
from riskbudget.job.batches import Job, one_blas_thread
from riskbudget.tables.rows import to_frame
from riskbudget.tables.schema import TABLES


def analyse_frames(config: Mapping[str, Any]) -> dict[str, pl.DataFrame]:
    files: dict[str, list[File]] = {}
    settings, diagnostics = (
        validate_config(_with_names(config, "", files), "config"),
        Diagnostics(),
    )
    with one_blas_thread():
        book, _ = load_checked(settings, StoredSource(files), None, diagnostics)
    job = Job(book, tuple(dict.fromkeys(diagnostics.warnings)))
    outcomes = [job(batch).tables for batch in job.batches()]
    parts = {
        name: [to_frame(outcome[name]) for outcome in outcomes if name in outcome]
        for name in TABLES
    }
    tables = {name: pl.concat(frames) for name, frames in parts.items() if frames}
    for message in dict.fromkeys(
        [
            *(note.message for note in diagnostics.warnings),
            *(tables["warnings"]["message"] if "warnings" in tables else ()),
        ]
    ):
        logging.getLogger("riskbudget").warning(message)
    return tables


def _with_names(value: Any, key: str, files: dict[str, list[File]]) -> Any:
    """The config with a name in place of each frame, which goes into `files` under that name."""
    if isinstance(value, Mapping):
        return {
            name: _with_names(
                item, key if name == "path" else f"{key}.{name}".lstrip("."), files
            )
            for name, item in value.items()
        }
    if isinstance(value, list | tuple):
        return [
            _with_names(item, f"{key}[{at}]", files) for at, item in enumerate(value, 1)
        ]
    if not hasattr(value, "__arrow_c_stream__"):
        return value
    try:
        files[key] = [
            File(
                key,
                b"",
                frame=value.to_arrow()
                if isinstance(value, pl.DataFrame)
                else pa.table(value),
            )
        ]
    except (pa.ArrowException, ValueError, TypeError) as error:
        raise refusal(
            key,
            f"is not a usable data frame ({error})",
            "Give each column one type and its own name.",
        ) from error
    return key
