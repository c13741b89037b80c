"""The report as a value. Templates lay these out, and compute nothing."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import ClassVar, TypeAlias


@dataclass(frozen=True)
class Cell:
    """`value` is the exact figure behind `text`. `kind` is a CSS class, and `shade` a background colour."""

    text: str
    value: float | None = None
    kind: str = ""
    shade: str = ""
    link: str = ""


@dataclass(frozen=True)
class Row:
    cells: list[Cell]
    kind: str = ""


@dataclass(frozen=True)
class Heading:
    """`width` is in points; the first column takes what the others leave. `column` names the source of the figures."""

    label: str
    unit: str = ""
    width: float = 0
    is_text: bool = False
    column: str = ""


@dataclass(frozen=True)
class Table:
    """`data` gives every row and each group's members, for the HTML page's script."""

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
        """CSS classes: a table of long names is set smaller, and a short one is kept on one page."""
        lengths = [len(row.cells[0].text) for row in self.rows]
        return " ".join(
            ["wordy"] * (max(lengths, default=0) > 60)
            + ["short"] * (sum(1 + length // 50 for length in lengths) <= 12)
        )


@dataclass(frozen=True)
class Mark:
    """One SVG element. `tip` is shown on hover."""

    tag: str
    attributes: dict[str, object]
    text: str = ""
    tip: str = ""


@dataclass(frozen=True)
class Chart:
    template: ClassVar[str] = "chart.html"
    title: str
    note: str
    width: float
    height: float
    marks: list[Mark]


@dataclass(frozen=True)
class Text:
    """Paragraphs, each with an optional bold lead. `kind` is a CSS class."""

    template: ClassVar[str] = "text.html"
    paragraphs: list[tuple[str, str]]
    title: str = ""
    kind: str = ""

    @classmethod
    def of(cls, *paragraphs: str, title: str = "", kind: str = "") -> "Text":
        return cls([("", paragraph) for paragraph in paragraphs], title, kind)


Block: TypeAlias = Table | Chart | Text


@dataclass(frozen=True)
class Section:
    key: str
    question: str
    blocks: list[Block]


@dataclass(frozen=True)
class Report:
    title: str
    name: str
    subtitle: str
    date: str
    run: str
    sections: list[Section]
