"""Sizes past which an input is refused. Each is far above real use."""

from riskbudget.errors import refusal

FILE_BYTES = 2 * 2**30
TEXT_BYTES = 512 * 2**20
"""A CSV file, and whatever a gzip file, a zip file or a workbook unpacks to."""
COLUMNS = 200_000
CELLS = 400_000_000
SHEET_CELLS = 20_000_000
DENSE_INSTRUMENTS = 20_000
SLEEVE_DEPTH = 50

SPLIT = "Leave out what the run does not need, or save it as Parquet."


def enforce(where: str, count: int, limit: int, unit: str, fix: str = SPLIT) -> None:
    if count > limit:
        raise refusal(where, f"is over the limit of {limit:,} {unit}", fix)
