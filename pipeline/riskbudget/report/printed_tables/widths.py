"""The widths of columns, set here so that the PDF's layout need not measure cells."""

from dataclasses import replace

from riskbudget.report.blocks import Heading, Row
from riskbudget.report.font import text_width, wrapped
from riskbudget.report.look import CONTENT_WIDTH

# All in points. The size of the type is that of `table` in print.css.
_TYPE_SIZE = 8.5
_PADDING = 8.5
_MOST_NEEDED_WIDTH = 150
_MOST_SPARE_WIDTH = 32

_TEXTS_MEASURED = 3
"""Of each column, only so many are measured: those with the most characters."""


def with_widths(headings: list[Heading], rows: list[Row]) -> list[Heading]:
    """Return the headings with their widths set, but for the first.

    What the first column does not need is shared among the others.
    """
    label_heading, *other_headings = headings
    needed_widths = [
        _needed_width(heading, _longest_texts(rows, index))
        for index, heading in enumerate(other_headings, start=1)
    ]
    label_width = _width_to_fit(_longest_texts(rows, 0))
    unused_width = max(CONTENT_WIDTH - label_width - sum(needed_widths), 0)
    equal_share = unused_width / max(len(other_headings), 1)
    spare_width = min(equal_share, _MOST_SPARE_WIDTH)
    widened = [
        replace(heading, width=round(needed_width + spare_width, 1))
        for heading, needed_width in zip(other_headings, needed_widths, strict=True)
    ]
    return [label_heading, *widened]


def shortened_heading(name: str, *, width: float, most_lines: int) -> str:
    """Return a user's name, cut to fit so many lines that are `width` points wide."""
    lines = wrapped(name, points=_TYPE_SIZE, width=width, most_lines=most_lines)
    return " ".join(lines)


def _needed_width(heading: Heading, texts: list[str]) -> float:
    """Return the width for a column's texts. Its heading may wrap between words."""
    heading_words = f"{heading.label} {heading.unit}".split(" ")
    return min(_width_to_fit(texts + heading_words), _MOST_NEEDED_WIDTH)


def _longest_texts(rows: list[Row], column_index: int) -> list[str]:
    texts = [row.cells[column_index].text for row in rows]
    return sorted(texts, key=len)[-_TEXTS_MEASURED:]


def _width_to_fit(texts: list[str]) -> float:
    """Return the width of a cell that holds any of the texts, even in bold."""
    widest = max(text_width(text, _TYPE_SIZE, bold=True) for text in texts)
    return widest + _PADDING
