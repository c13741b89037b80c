"""How many cells the sheets of an .xlsx workbook hold, told without parsing them.

Parsing takes minutes at the limit. The size that a sheet states is no guide: programs
state it wrongly, and one stray cell in a far corner makes it billions.
"""

import io
import re
from collections.abc import Iterator
from string import ascii_uppercase
from typing import IO

from riskbudget.files import limits
from riskbudget.files.spelling import clean_name

_CHUNK_BYTES = 2**22

_ROWS_START = re.compile(rb"<(\w+:)?sheetData\b")
"""The group is the prefix that some programs give every tag, as in <x:c>."""

_COLUMN_OF_CELL = re.compile(rb"[^>]*?\sr=[\"']([A-Z]{1,3})\d")
"""The letters in the tag <c r="AB12">."""


def enforce_sheet_sizes(data: bytes, name: str, wanted: str | None) -> None:
    """Refuse the workbook if the `wanted` sheet, or else any, has too many cells."""
    from openpyxl.reader.excel import ExcelReader

    reader = ExcelReader(io.BytesIO(data), read_only=True, keep_links=False)
    reader.read_manifest()
    reader.read_workbook()
    for sheet, part in reader.parser.find_sheets():
        is_read = wanted is None or clean_name(sheet.name) == clean_name(wanted)
        if is_read and part.target in reader.valid_files:
            with reader.archive.open(part.target) as stream:
                for count in _running_counts(stream):
                    limits.enforce_sheet_cells(name, count)


def _running_counts(stream: IO[bytes]) -> Iterator[int]:
    """Yield the count of cells so far. A row counts up to its last, with the gaps."""
    text = stream.read(_CHUNK_BYTES)
    rows_start = _ROWS_START.search(text)
    prefix = (rows_start and rows_start[1]) or b""
    count = 0
    while text:
        *rows, rest = text.split(b"</" + prefix + b"row>")
        if len(rest) > _CHUNK_BYTES:
            # No true row is this long. Carrying it on would take quadratic time.
            rows.append(rest)
            rest = b""
        count += sum(_width(row, b"<" + prefix + b"c") for row in rows)
        yield count
        more = stream.read(_CHUNK_BYTES)
        text = rest + more if more else b""


def _width(row: bytes, cell_tag: bytes) -> int:
    """Return the number of the row's last column, or else its count of cells."""
    last_cell = row.rfind(cell_tag + b" ")
    column = _COLUMN_OF_CELL.match(row, last_cell) if last_cell >= 0 else None
    if column is None:
        return sum(row.count(cell_tag + ending) for ending in (b" ", b">", b"/"))
    number = 0
    for letter in column[1].decode():
        number = number * len(ascii_uppercase) + ascii_uppercase.index(letter) + 1
    return number
