"""Sizes past which an input is refused. Each is far above real use."""

from riskbudget.errors import refusal

FILE_BYTES = 2 * 2**30
"""Any one file, as it is stored."""

TEXT_BYTES = 512 * 2**20
"""A CSV file, and whatever a gzip file, a zip file or a workbook unpacks to."""

PARQUET_BYTES = 4 * FILE_BYTES
"""What a Parquet file unpacks to."""

COLUMNS = 200_000
"""The columns of one file."""

CELLS = 400_000_000
"""Rows times columns of one table."""

SHEET_CELLS = 20_000_000
"""The cells of one sheet of a workbook."""

DENSE_INSTRUMENTS = 20_000
"""The ids of a matrix that is held in full."""

SLEEVE_DEPTH = 50
"""The levels of sleeves within sleeves."""

_LEAVE_OUT = "Leave out what the run does not need."

SAVE_AS_PARQUET = "Leave out what the run does not need, or save it as Parquet."
"""The remedy for a limit that binds text and workbooks alone."""


def enforce(
    where: str, count: int, limit: int, unit: str, fix: str = _LEAVE_OUT
) -> None:
    """Refuse a count that is over its limit. `unit` names what was counted."""
    if count > limit:
        raise refusal(where, f"is over the limit of {limit:,} {unit}", fix)


def enforce_sheet_cells(where: str, count: int) -> None:
    """Refuse a sheet that has more than SHEET_CELLS."""
    enforce(where, count, SHEET_CELLS, "cells in a sheet", SAVE_AS_PARQUET)
