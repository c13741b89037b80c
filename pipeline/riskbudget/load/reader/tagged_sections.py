"""A statement in which every line starts with its section's name and its kind.

For example:

    Statement,Header,Field Name,Field Value
    Statement,Data,Title,Activity Statement
    Open Positions,Header,Symbol,Value
    Open Positions,Data,A,600
    Open Positions,Total,,600
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from riskbudget.config.file_options import FileOptions
from riskbudget.domain.arrays import Indices
from riskbudget.errors import refusal
from riskbudget.errors.diagnostics import DataWarning
from riskbudget.errors.wording import listing, quoted
from riskbudget.files.spelling import clean_name
from riskbudget.load.reader.cells import is_figure
from riskbudget.load.reader.grid import ABSENT, Grid, line_spans
from riskbudget.load.reader.header import has_needed_columns
from riskbudget.load.reader.sections import ChosenSection, choose_name
from riskbudget.load.reader.shape import Shape

_HEADER = "header"
_DATA = "data"
_TOTALS = ("total", "subtotal")
_REMARKS = ("notes", "note", "metainfo", "footer", "trailer")

_TAG_CELLS = 2
"""A line's first cells: the name of its section, and its kind."""

_ROWS_SAMPLED = 100
_LEAST_TAGGED_SHARE = 0.5
"""More of a file's first rows than this have a kind. The rest may be titles."""


@dataclass(frozen=True)
class Block:
    """A header of the section `name`, and the rows under it, in the file's grid.

    `rows` are the data and the `totals`. The `strays` are of no known kind.
    """

    name: str
    header_row: int
    rows: list[int]
    totals: list[int]
    strays: list[int]


@dataclass(frozen=True)
class TaggedSection:
    """The `blocks` that are read, as one `section` without the tags.

    Its grid has the header first. `total_lines` are the lines that are tagged so.
    """

    section: ChosenSection
    blocks: list[Block]
    total_lines: Indices
    warnings: list[DataWarning]


def find_blocks(grid: Grid) -> list[Block]:
    """Return the blocks of a file whose lines are tagged, and none for any other."""
    sample = _kinds(grid, np.arange(min(len(grid), _ROWS_SAMPLED)))
    tagged = [kind for kind in sample if kind in (_HEADER, _DATA, *_TOTALS, *_REMARKS)]
    if _HEADER not in tagged or len(tagged) <= _LEAST_TAGGED_SHARE * len(sample):
        return []
    every_row = np.arange(len(grid))
    names = grid.column(every_row, 0).cells.fill_null("").to_list()
    blocks: list[Block] = []
    spellings: dict[str, str] = {}
    latest_block: dict[str, Block] = {}
    for index, kind in enumerate(_kinds(grid, every_row)):
        name = clean_name(names[index])
        name = spellings.setdefault(name.casefold(), name)
        if kind == _HEADER:
            latest_block[name] = Block(name, index, rows=[], totals=[], strays=[])
            blocks.append(latest_block[name])
        elif name in latest_block and kind in (_DATA, *_TOTALS):
            latest_block[name].rows.append(index)
            if kind in _TOTALS:
                latest_block[name].totals.append(index)
        elif blocks and kind not in _REMARKS:
            latest_block.get(name, blocks[-1]).strays.append(index)
    # In an ordinary table with a column of such words, no data follow their header.
    return blocks if any(block.rows for block in blocks) else []


def choose_blocks(
    grid: Grid, blocks: list[Block], file: str, shape: Shape, options: FileOptions
) -> TaggedSection:
    """Return the section that the options name, or the one with the needed columns."""
    names = list(dict.fromkeys(block.name for block in blocks))
    fitting = [
        block
        for block in blocks
        if has_needed_columns(_header(grid, block), shape, options)
    ]
    if options.section:
        name = choose_name(options.section, {name: [name] for name in names}, file)
    else:
        name = _only_fitting_name(fitting, names, file, shape)
    of_section = [block for block in blocks if block.name == name]
    taken = [block for block in fitting if block.name == name] or of_section
    _refuse_stray_figures(grid, of_section, file)
    others = [other for other in names if other != name]
    totals = [index for block in taken for index in block.totals]
    return TaggedSection(
        section=ChosenSection(name, _as_one_table(grid, taken), others),
        blocks=taken,
        total_lines=grid.lines[totals],
        warnings=list(_check_left_out(grid, of_section, taken, file)),
    )


def _kinds(grid: Grid, rows: Indices) -> list[str]:
    return grid.column(rows, 1).cells.str.to_lowercase().fill_null("").to_list()


def _header(grid: Grid, block: Block) -> list[str]:
    return [clean_name(cell) for cell in grid.row(block.header_row)[_TAG_CELLS:]]


def _only_fitting_name(
    fitting: list[Block], names: list[str], file: str, shape: Shape
) -> str:
    """Return the name of the section that fits. None, or several, are refused."""
    fitting_names = list(dict.fromkeys(block.name for block in fitting)) or names
    if len(fitting_names) == 1:
        return fitting_names[0]
    if fitting:
        raise refusal(
            file,
            f"the sections {listing(fitting_names)} each have the needed columns",
            f"Choose one: section = {quoted(fitting_names[0])}.",
        )
    raise refusal(
        file,
        f"expected a section with the columns {shape.forms_in_words}; "
        f"found none among {listing(names)}",
        'Name the columns with columns = { instrument = "Symbol" }, or set section.',
    )


def _as_one_table(grid: Grid, blocks: list[Block]) -> Grid:
    """Return a header and the blocks' rows, with their columns matched by header."""
    header_places: dict[tuple[str, int], int] = {}
    for block in blocks:
        for key, position in _positions(grid, block).items():
            header_places.setdefault(key, grid.starts[block.header_row] + position)
    places = [np.array([list(header_places.values())], dtype=np.intp)]
    rows = [blocks[0].header_row]
    for block in blocks:
        own = _positions(grid, block)
        positions = np.array([own.get(key, ABSENT) for key in header_places], np.intp)
        places.append(grid.places(np.array(block.rows, dtype=np.intp), positions))
        rows += block.rows
    return grid.rearranged(np.array(rows), np.vstack(places))


def _positions(grid: Grid, block: Block) -> dict[tuple[str, int], int]:
    """Return each column's position, by its header and which of that header it is."""
    seen: Counter[str] = Counter()
    positions = {}
    for position, header in enumerate(_header(grid, block), start=_TAG_CELLS):
        seen[header] += 1
        positions[header, seen[header]] = position
    return positions


def _refuse_stray_figures(grid: Grid, blocks: list[Block], file: str) -> None:
    """Refuse a line among the blocks that has figures, but not their name or a kind."""
    for block in blocks:
        for index in block.strays:
            row = grid.row(index)
            if any(map(is_figure, row)):
                raise refusal(
                    f"{file}, line {grid.lines[index]}",
                    f"expected {quoted(block.name)} and then Data or Total, "
                    f"found {listing(row[:_TAG_CELLS])}",
                    "Correct the start of the line, or remove it.",
                )


def _check_left_out(
    grid: Grid, of_section: list[Block], taken: list[Block], file: str
) -> Iterator[DataWarning]:
    """Yield warnings of the chosen section's lines that are not read."""
    section = quoted(taken[0].name)
    unfit = [
        index for block in of_section if block not in taken for index in block.rows
    ]
    if unfit:
        yield DataWarning(
            f"{file}: left out {line_spans(grid.lines[unfit])} of {section}, under a "
            "header that lacks the needed columns."
        )
    strays = [index for block in of_section for index in block.strays]
    if strays:
        yield DataWarning(
            f"{file}: left out {line_spans(grid.lines[strays])} of {section}, marked "
            "neither Data nor Total."
        )
