"""The report as a value. Templates lay these out, and compute nothing.

Users' own templates read these attributes, so their names and meanings are fixed.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import ClassVar, TypeAlias

_LONGEST_PLAIN_LABEL = 60
"""In characters. A table with a longer label is set smaller."""

_LABEL_CHARACTERS_A_LINE = 50
_MOST_LINES_KEPT_TOGETHER = 12


@dataclass(frozen=True)
class Cell:
    """One cell of a table. `value` is the exact figure behind `text`.

    `kind` is a CSS class, and `shade` a background colour.
    """

    text: str
    value: float | None = None
    kind: str = ""
    shade: str = ""
    link: str = ""


@dataclass(frozen=True)
class Row:
    """One row of a table, with its label first. `kind` is a CSS class."""

    cells: list[Cell]
    kind: str = ""


@dataclass(frozen=True)
class Heading:
    """The head of a column. `column` names the source of the figures.

    `width` is in points; the first column takes what the others leave.
    """

    label: str
    unit: str = ""
    width: float = 0
    is_text: bool = False
    column: str = ""


@dataclass(frozen=True)
class Table:
    """A table as it is printed. `source` names where its figures come from.

    `data` gives every row and each group's members, for the HTML page's script.
    """

    template: ClassVar[str] = "table.html"
    title: str
    headings: list[Heading]
    rows: list[Row]
    totals: list[Row] = field(default_factory=list)
    note: str = ""
    source: str = ""
    data: Callable[[], dict[str, object]] | None = None

    @property
    def kind(self) -> str:
        """Return the table's CSS classes.

        A table of long names is set smaller, and a short one is kept on one page.
        """
        label_lengths = [len(row.cells[0].text) for row in self.rows]
        lines = sum(1 + length // _LABEL_CHARACTERS_A_LINE for length in label_lengths)
        classes = []
        if max(label_lengths, default=0) > _LONGEST_PLAIN_LABEL:
            classes.append("wordy")
        if lines <= _MOST_LINES_KEPT_TOGETHER:
            classes.append("short")
        return " ".join(classes)


@dataclass(frozen=True)
class Mark:
    """One SVG element. `tip` is shown on hover."""

    tag: str
    attributes: dict[str, object]
    text: str = ""
    tip: str = ""


@dataclass(frozen=True)
class Chart:
    """A drawing, sized in points. Later marks lie over earlier ones."""

    template: ClassVar[str] = "chart.html"
    title: str
    note: str
    width: float
    height: float
    marks: list[Mark]


@dataclass(frozen=True)
class Text:
    """Paragraphs, each a bold lead (or "") and its text. `kind` is a CSS class."""

    template: ClassVar[str] = "text.html"
    paragraphs: list[tuple[str, str]]
    title: str = ""
    kind: str = ""

    @classmethod
    def of(cls, *paragraphs: str, title: str = "", kind: str = "") -> "Text":
        """Return paragraphs that have no lead."""
        return cls([("", paragraph) for paragraph in paragraphs], title, kind)


Block: TypeAlias = Table | Chart | Text


@dataclass(frozen=True)
class Section:
    """The blocks that answer one question. `key` is its name in the config."""

    key: str
    question: str
    blocks: list[Block]


@dataclass(frozen=True)
class Report:
    """One document. `title` is the config's, and `name` the portfolio's."""

    title: str
    name: str
    subtitle: str
    date: str
    run: str
    sections: list[Section]
