"""Delimited text to a grid."""

import csv
import io
import itertools
import re
from collections.abc import Iterator

from riskbudget.config.base import FileOptions
from riskbudget.errors import refusal
from riskbudget.errors.wording import quoted
from riskbudget.files import limits
from riskbudget.load.reader.grid import Grid
from riskbudget.load.reader.header import SEARCHED_ROWS, Shape, find_header
from riskbudget.load.reader.unpack import SAVE_AS

SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}


def split_text(
    text: str, name: str, shape: Shape, options: FileOptions
) -> tuple[Grid, str]:
    start = text[:500].lstrip()
    if re.match(r"(?i)<(!doctype|html|head|body|table|\?xml|!--)", start):
        fix = (
            "A download often leaves a sign-in or error page. Fetch the file again. "
            + SAVE_AS
        )
        raise refusal(name, "expected a table, found an HTML or XML page", fix)
    if re.match(r'\[?\s*\{\s*"', start):
        raise refusal(name, "expected a table, found JSON", SAVE_AS)
    sample = [
        found[0]
        for found in itertools.islice(re.finditer(r".*\n?", text), SEARCHED_ROWS)
    ]
    for line in sample:
        limits.enforce(
            name, max(map(line.count, SEPARATORS)), limits.COLUMNS, "columns"
        )
    candidates: list[str] = (
        [options.separator] if options.separator else list(SEPARATORS)
    )
    separator = max(
        candidates, key=lambda candidate: _fitness(sample, candidate, shape, options)
    )
    return Grid.of(_rows(text, separator, name)), separator


def _fitness(
    sample: list[str], separator: str, shape: Shape, options: FileOptions
) -> tuple[int, int, int]:
    """Best is a header of known names, then the header nearest the top, then the most lines that split."""
    splitting = sum(separator in line for line in sample)
    if not splitting:
        return 0, 0, 0
    try:
        grid = Grid.of(
            enumerate(csv.reader(sample, delimiter=separator, skipinitialspace=True), 1)
        )
    except csv.Error:
        return 0, 0, splitting
    header = find_header(grid, shape, options)
    return (
        (0, 0, splitting)
        if header is None
        else (1 + header.known, -int(grid.lines[header.row]), splitting)
    )


def _rows(text: str, separator: str, name: str) -> Iterator[tuple[int, list[str]]]:
    aligned = re.sub(rf'" +(?=[{separator}\n]|\Z)', '"', text) if '" ' in text else text
    reader = csv.reader(
        io.StringIO(aligned), delimiter=separator, skipinitialspace=True, strict=True
    )
    line = 1
    try:
        for row in reader:
            yield line, row
            line = reader.line_num + 1
    except csv.Error as error:
        fix = 'Close the quote. A quote inside a quoted cell is written twice: "".'
        raise refusal(
            f"{name}, line {line}",
            f"a quote or a cell does not end ({quoted(error)})",
            fix,
        ) from None
