"""Tables that stand one above another, each under its title.

For example:

    Equity,as of 09/30/2026
    instrument,sector,value
    A,Energy,600

    Fixed income,as of 09/30/2026
    instrument,coupon,value
    B,4%,400
"""

import re
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from riskbudget.errors import refusal
from riskbudget.errors.wording import listing, quoted
from riskbudget.files.spelling import clean_name
from riskbudget.load.reader.cells import is_date, is_figure, is_prose, mentions_total
from riskbudget.load.reader.grid import Grid

_MOST_TITLE_CELLS = 2
"""A title is a name, and at most one more cell such as its date."""

_AFTER_THE_NAME = re.compile(r"(?i)[ ,:(-]*\b(as[ _](of|at)\b|continued\b|cont'?d\b).*")
"""What follows a table's name in its title, and changes from night to night."""


@dataclass(frozen=True)
class Section:
    """The `rows` of a grid from a table's `titles` down to those of the next table."""

    titles: list[str]
    header_row: int
    rows: range


def find_sections(grid: Grid) -> list[Section]:
    """Return each table that has a title, from the top down."""
    filled = grid.filled_counts
    may_be_header = (filled[1:-1] > 1) & (filled[:-2] <= _MOST_TITLE_CELLS)
    header_rows: list[int] = []
    title_rows: list[range] = []
    for index in (np.flatnonzero(may_be_header) + 1).tolist():
        titles = _titles_above(grid, index)
        if titles and _is_header(grid, index, header_rows):
            header_rows.append(index)
            title_rows.append(titles)
    edges = [titles.start for titles in title_rows] + [len(grid)]
    return [
        Section(
            titles=[_text(grid.row(index)) for index in title_rows[number]],
            header_row=header_row,
            rows=range(edges[number], edges[number + 1]),
        )
        for number, header_row in enumerate(header_rows)
    ]


def section_names(sections: list[Section]) -> list[str]:
    """Return a name for each: its last title that no other has, less any date."""
    names_by_section = [_names(section) for section in sections]
    uses = Counter(name for names in names_by_section for name in set(names))
    chosen = []
    for names in names_by_section:
        own_names = [name for name in names if uses[name] == 1]
        chosen.append((own_names or names)[-1])
    return chosen


def choose_name(wanted: str, titles: dict[str, list[str]], file: str) -> str:
    """Return the name of the one section that has a title which starts as `wanted`.

    `titles` has those of each name. A whole name comes before the start of a longer.
    """
    start = wanted.casefold()
    named = [name for name in titles if name.casefold() == start]
    started = [
        name
        for name in titles
        if any(title.casefold().startswith(start) for title in titles[name])
    ]
    matches = named or started
    if len(matches) == 1:
        return matches[0]
    if matches:
        what = f"has several sections that start {quoted(wanted)}: {listing(matches)}"
        raise refusal(file, what, "Give more of the title in section.")
    what = f"has no section whose title starts {quoted(wanted)}"
    if titles:
        raise refusal(file, what, f"Choose from {listing(titles)}.")
    raise refusal(file, what, "No table in it has a title. Remove section.")


@dataclass(frozen=True)
class ChosenSection:
    """The section `name` as a `grid` of its own, and the names of the `others`.

    `opening` has the rows above the file's first table, which may date them all.
    """

    name: str
    grid: Grid
    others: list[str]
    opening: list[list[str]] = field(default_factory=list)

    @property
    def in_words(self) -> str:
        """Return what `riskbudget check` says of the choice."""
        if not self.others:
            return quoted(self.name)
        return f"{quoted(self.name)}; left out {listing(self.others)}"


def choose_section(grid: Grid, wanted: str, file: str) -> ChosenSection:
    """Return the section whose title starts so, with any later pages of that name."""
    sections = find_sections(grid)
    names = section_names(sections)
    titles: dict[str, list[str]] = {}
    for name, section in zip(names, sections, strict=True):
        titles.setdefault(name, []).extend(section.titles)
    chosen = choose_name(wanted, titles, file)
    first, *later_pages = [
        section for name, section in zip(names, sections, strict=True) if name == chosen
    ]
    rows = list(first.rows)
    for page in later_pages:
        if grid.row(page.header_row) != grid.row(first.header_row):
            raise refusal(
                f"{file}, line {grid.lines[page.header_row]}",
                f"a second section {quoted(chosen)} has other columns than the first",
                "Give each its own title, or its own file.",
            )
        rows += range(page.header_row + 1, page.rows.stop)
    others = [name for name in titles if name != chosen]
    opening = grid.head(sections[0].header_row)
    return ChosenSection(chosen, grid.only(np.array(rows)), others, opening)


def _names(section: Section) -> list[str]:
    names = [_AFTER_THE_NAME.sub("", title) for title in section.titles]
    return [name for name in names if name] or section.titles


def _text(row: list[str]) -> str:
    return clean_name(" ".join(row))


def _titles_above(grid: Grid, header_row: int) -> range:
    """Return the run of titles that ends just above a row."""
    top = header_row
    while top > 0 and _is_title(grid, top - 1, grid.filled_counts[header_row]):
        top -= 1
    return range(top, header_row)


def _is_title(grid: Grid, index: int, header_cells: int) -> bool:
    """Return whether a row is like "Equity", "Equity,as of …" or "Account,12345"."""
    if grid.filled_counts[index] > _MOST_TITLE_CELLS:
        return False
    name, *rest = [cell for cell in grid.row(index) if cell]
    if is_figure(name) or is_date(name):
        return False
    if not rest or _AFTER_THE_NAME.match(rest[0]):
        return True
    if header_cells <= _MOST_TITLE_CELLS or mentions_total(name):
        return False
    # The last row of the table above may have two cells too, but it opens no block.
    return index == 0 or grid.after_gap[index] or grid.filled_counts[index - 1] == 1


def _is_header(grid: Grid, index: int, earlier_headers: list[int]) -> bool:
    """Return whether a row is all words, some of which stand above figures.

    A table with no figures shows itself by the first header of the file, or its repeat.
    """
    row = grid.row(index)
    if any(is_figure(cell) or is_date(cell) for cell in row):
        return False
    if earlier_headers and row == grid.row(earlier_headers[0]):
        return True
    if _titles_above(grid, index + 1):
        return False
    below = grid.row(index + 1)
    pairs = zip(row, below, strict=False)
    if any(word and (is_figure(cell) or is_date(cell)) for word, cell in pairs):
        return True
    return not earlier_headers and len(row) == len(below) and not is_prose(row[0])
