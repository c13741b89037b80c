"""Delimited text to a grid."""

import csv
import io
import itertools
import re
from dataclasses import dataclass

from riskbudget.config.file_options import FileOptions
from riskbudget.errors import refusal
from riskbudget.errors.wording import quoted
from riskbudget.files import limits
from riskbudget.load.reader.grid import Grid, GridBuilder
from riskbudget.load.reader.header import SEARCHED_ROWS, find_header
from riskbudget.load.reader.shape import Shape
from riskbudget.load.reader.unpack import SAVE_AS

SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}
"""Each separator with its name. Of two that fit a file equally, the earlier wins."""

_OPENING_CHARACTERS = 500
"""How much of a text is searched for the start of a web page or of JSON."""

_MARKUP_START = re.compile(r"(?i)<(!doctype|html|head|body|table|\?xml|!--)")
_JSON_START = re.compile(r'\[?\s*\{\s*"')
"""An object or a list of them, such as [{"instrument": …"""

_LINE = re.compile(r".*\n?")


@dataclass(frozen=True, order=True)
class _Fitness:
    """How well a separator suits a file. The fields count in this order.

    Best is a header of known names, then the header nearest the top, then the most
    lines that split. The first two are zero where no header is found.
    """

    header_score: int = 0
    header_height: int = 0
    lines_split: int = 0


def find_separator(text: str, name: str, shape: Shape, options: FileOptions) -> str:
    """Return the separator that the options give, or that suits the first lines best.

    A text that is no table, or has too many columns, is refused.
    """
    _refuse_other_formats(text, name)
    first_lines = itertools.islice(_LINE.finditer(text), SEARCHED_ROWS)
    sample = [line[0] for line in first_lines]
    for line in sample:
        separator_count = max(line.count(separator) for separator in SEPARATORS)
        limits.enforce(name, separator_count, limits.COLUMNS, "columns")
    if options.separator:
        return options.separator
    return max(
        SEPARATORS, key=lambda separator: _fitness(separator, sample, shape, options)
    )


def split_text(text: str, name: str, separator: str) -> Grid:
    """Return the text's grid. A quote that is never closed is refused."""
    stream = io.StringIO(_without_padding_after_quotes(text, separator))
    reader = csv.reader(stream, delimiter=separator, skipinitialspace=True, strict=True)
    builder = GridBuilder()
    line = 1
    try:
        for row in reader:
            builder.add_row(line, row)
            # A quoted cell may run over several lines.
            line = reader.line_num + 1
    except csv.Error as error:
        raise refusal(
            f"{name}, line {line}",
            f"a quote or a cell does not end ({quoted(error)})",
            'Close the quote. A quote inside a quoted cell is written twice: "".',
        ) from None
    # The stream holds a copy of the text, which need not outlast the reading.
    stream.close()
    return builder.build()


def _refuse_other_formats(text: str, name: str) -> None:
    """Refuse HTML, XML and JSON."""
    opening = text[:_OPENING_CHARACTERS].lstrip()
    if _MARKUP_START.match(opening):
        fix = (
            "A download often leaves a sign-in or error page. Fetch the file again. "
            + SAVE_AS
        )
        raise refusal(name, "expected a table, found an HTML or XML page", fix)
    if _JSON_START.match(opening):
        raise refusal(name, "expected a table, found JSON", SAVE_AS)


def _fitness(
    separator: str, sample: list[str], shape: Shape, options: FileOptions
) -> _Fitness:
    """Return how much of a table the sample of lines is, when split this way."""
    lines_split = sum(separator in line for line in sample)
    if not lines_split:
        return _Fitness()
    try:
        grid = _split_sample(sample, separator)
    except csv.Error:
        return _Fitness(lines_split=lines_split)
    header = find_header(grid, shape, options)
    if header is None:
        return _Fitness(lines_split=lines_split)
    return _Fitness(
        header_score=1 + header.known_columns,
        header_height=-int(grid.lines[header.row]),
        lines_split=lines_split,
    )


def _split_sample(sample: list[str], separator: str) -> Grid:
    """Return the grid of a file's first lines, which may end inside a quoted cell."""
    reader = csv.reader(sample, delimiter=separator, skipinitialspace=True)
    builder = GridBuilder()
    for line, row in enumerate(reader, start=1):
        builder.add_row(line, row)
    return builder.build()


def _without_padding_after_quotes(text: str, separator: str) -> str:
    """Return `"Alpha",600` for `"Alpha"   ,600`, which strict CSV does not allow."""
    if '" ' not in text:
        return text
    padded_closing_quote = rf'" +(?=[{separator}\n]|\Z)'
    return re.sub(padded_closing_quote, '"', text)
