"""How an archived table differs from the same table computed again."""

from pathlib import Path

import numpy as np
import polars as pl

from riskbudget.domain.arrays import Indices

TOLERANCE = 1e-9
"""Of the largest figure in a column, or absolute where that is under 1."""

_LOOSER = {"remedies": 1e-4, "sizing": 1e-7, "loss_contributions": 1e-7}
"""A solver stops within its own tolerance. A root near zero keeps half the digits."""

_NOT_COMPARED = ("warnings", "remedy_trades")
"""Wording may improve, and several trades can be equally small."""

_CHUNK_ROWS = 1_000_000
"""Bounds the memory that a comparison takes."""


def table_differences(archived: Path, replayed: Path) -> list[str]:
    """Return the first difference in each column that has one beyond the tolerance.

    Only the archived columns count, as a later version may have more.
    """
    if archived.stem in _NOT_COMPARED:
        return []
    if not replayed.exists():
        return ["is not produced again"]
    then = pl.scan_parquet(archived, glob=False)
    now = pl.scan_parquet(replayed, glob=False)
    rows_then = then.select(pl.len()).collect().item()
    rows_now = now.select(pl.len()).collect().item()
    if rows_then != rows_now:
        return [f"had {rows_then:,} rows, and has {rows_now:,} now"]

    tolerance = _LOOSER.get(archived.stem, TOLERANCE)
    by_column: dict[str, str] = {}
    for start in range(0, rows_then, _CHUNK_ROWS):
        old = then.slice(start, _CHUNK_ROWS).collect()
        new = now.slice(start, _CHUNK_ROWS).collect()
        for column in old.columns:
            if column not in new.columns:
                by_column[column] = f"column {column} is not produced again"
                continue
            rows = _differing_rows(old[column], new[column], tolerance)
            if len(rows) and column not in by_column:
                row = int(rows[0])
                by_column[column] = (
                    f"{column} of {old['portfolio'][row]!r}, row {start + row + 1}, "
                    f"was {old[column][row]!r} and is {new[column][row]!r} now"
                )
    return list(by_column.values())


def _differing_rows(old: pl.Series, new: pl.Series, tolerance: float) -> Indices:
    if not old.dtype.is_float():
        return np.flatnonzero(old.ne_missing(new).to_numpy())
    largest = np.abs(old.fill_null(0).to_numpy()).max()
    allowed = tolerance * max(largest, 1)
    agree = np.isclose(
        old.to_numpy(), new.to_numpy(), rtol=0, atol=allowed, equal_nan=True
    )
    return np.flatnonzero(~agree)
