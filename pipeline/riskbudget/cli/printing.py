"""A command's results on stdout: as a table for a person, or as JSON for a program."""

import json
import math
from collections.abc import Sequence

_COLUMN_GAP = "  "


def print_table(rows: Sequence[Sequence[str]]) -> None:
    """Print the rows, the first column aligned to the left and the others right."""
    printable_rows = [list(map(_printable, row)) for row in rows]
    columns = zip(*printable_rows, strict=True)
    widths = [max(map(len, column)) for column in columns]
    for row in printable_rows:
        print(_aligned(row, widths))


def _printable(cell: str) -> str:
    """Return the text with a space for each line break or other control character."""
    return "".join(character if character.isprintable() else " " for character in cell)


def _aligned(row: Sequence[str], widths: Sequence[int]) -> str:
    """Return one line of a table, with each cell padded to its column's width."""
    cells = [row[0].ljust(widths[0])]
    for cell, width in zip(row[1:], widths[1:], strict=True):
        cells.append(cell.rjust(width))
    return _COLUMN_GAP.join(cells).rstrip()


def print_json(value: object) -> None:
    """Print one line of JSON, with null for NaN, and text for dates and paths."""
    print(json.dumps(_without_nan(value), default=str))


def _without_nan(value: object) -> object:
    """Return the value with None for each NaN in it, since JSON has no NaN."""
    if isinstance(value, dict):
        return {key: _without_nan(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_without_nan(item) for item in value]
    if isinstance(value, float) and math.isnan(value):
        return None
    return value
