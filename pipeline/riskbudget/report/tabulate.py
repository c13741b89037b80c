"""A frame to a table: the largest rows, one for all the others, and a total that they add up to."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import polars as pl

from riskbudget.report.blocks import Cell, Heading, Row, Table
from riskbudget.report.canvas import WIDTH
from riskbudget.report.font import text_width
from riskbudget.report.portfolio_tables import Record
from riskbudget.report.style import Style

TABLE_POINTS = 8.5
_PADDING = 8.5


@dataclass(frozen=True)
class Figure:
    """A column. `adds` says that its rows sum to something meaningful."""

    column: str
    label: str
    unit: Literal["percent", "amount", "number", "text"] = "percent"
    decimals: int = 2
    adds: bool = True


@dataclass(frozen=True)
class _Format:
    figure: Figure
    scale: float
    decimals: int
    unit: str

    def cell(self, row: Record, style: Style) -> Cell:
        if self.figure.column not in row:
            return Cell("")
        value = row[self.figure.column]
        if self.figure.unit == "text":
            return Cell(value or "", kind="text")
        return Cell(
            style.number(None if value is None else value * self.scale, self.decimals),
            value,
        )


def tabulate(
    style: Style,
    title: str,
    label: str,
    frame: pl.DataFrame,
    figures: Sequence[Figure],
    *,
    most: int | None = None,
    by: str | pl.Expr | None = None,
    totals: Sequence[Mapping[str, object]] = ({"label": "Total"},),
    members: Callable[[], pl.DataFrame] | None = None,
    alike: bool = False,
    note: str = "",
    source: str = "",
) -> Table:
    """`frame` has a column `label`, and rows are ranked by the size of `by`. A column with no figure is left out.

    The first of `totals` is filled with sums. `members` gives the same columns and `group`, for rows that open.
    `alike` gives every column the same precision.
    """
    figures = [
        figure for figure in figures if frame[figure.column].null_count() < len(frame)
    ]
    if by is not None:
        frame = frame.sort(
            (pl.col(by) if isinstance(by, str) else by).abs(),
            descending=True,
            nulls_last=True,
            maintain_order=True,
        )
    shown = len(frame) if most is None or len(frame) <= most + 1 else most
    footer = [
        (_sums(frame, figures) if not at else {}) | dict(total)
        for at, total in enumerate(totals)
    ]
    formats = _formats(frame, figures, style, alike)

    def row(record: Record, kind: str = "") -> Row:
        return Row(
            [
                Cell(record["label"], kind="text"),
                *(form.cell(record, style) for form in formats),
            ],
            kind,
        )

    rows = [row(record) for record in frame.head(shown).iter_rows(named=True)]
    if shown < len(frame):
        rows.append(
            row(
                {"label": f"All other ({style.number(len(frame) - shown, 0)})"}
                | _sums(frame.slice(shown), figures),
                "other",
            )
        )
    closing = [
        row(record, "after" if at else "total") for at, record in enumerate(footer)
    ]
    headings = [Heading(label, is_text=True)]
    headings += [
        Heading(
            form.figure.label,
            form.unit,
            is_text=form.figure.unit == "text",
            column=form.figure.column,
        )
        for form in formats
    ]
    data = partial(_data, frame, formats, members)
    return Table(
        title, fitted(headings, rows + closing), rows, closing, note, source, data
    )


def _data(
    frame: pl.DataFrame,
    formats: list[_Format],
    members: Callable[[], pl.DataFrame] | None,
) -> dict[str, object]:
    columns = ["label", *(form.figure.column for form in formats)]
    inside = pl.DataFrame({"group": []}) if members is None else members()
    inside = inside.with_columns(
        pl.lit("").alias(name) for name in columns if name not in inside.columns
    )
    return {
        "formats": [[form.scale, form.decimals] for form in formats],
        "rows": frame.select(columns).rows(),
        "members": [
            [part["group"][0], part.select(columns).rows()]
            for part in inside.partition_by("group")
        ],
    }


def _sums(frame: pl.DataFrame, figures: Sequence[Figure]) -> Record:
    adding = (
        frame[figure.column]
        for figure in figures
        if figure.adds and figure.unit != "text"
    )
    return {
        column.name: None if column.null_count() else float(column.to_numpy().sum())
        for column in adding
    }


def _formats(
    frame: pl.DataFrame, figures: Sequence[Figure], style: Style, alike: bool
) -> list[_Format]:
    """One scale for the table's amounts, and for each column enough decimals to show its largest figure."""
    sizes = {
        figure: abs(frame[figure.column].drop_nulls().to_numpy()).max()
        for figure in figures
        if figure.unit != "text"
    }
    sizes = dict.fromkeys(sizes, max(sizes.values())) if alike and sizes else sizes
    scale, unit = style.unit_for(
        max(
            (size for figure, size in sizes.items() if figure.unit == "amount"),
            default=0,
        )
    )
    formats = []
    for figure in figures:
        factor, shown = {"amount": (scale, unit), "percent": (100, "%")}.get(
            figure.unit, (1, "")
        )
        decimals, size = figure.decimals, sizes.get(figure, 0) * factor
        if figure.unit == "amount":
            decimals = 1 if size >= 10 else 2
        while (
            figure.unit != "number" and 1e-7 < size < 20 / 10**decimals and decimals < 4
        ):
            decimals += 1
        formats.append(_Format(figure, factor, decimals, shown))
    return formats


def fitted(headings: list[Heading], rows: list[Row]) -> list[Heading]:
    """Sets the widths, so that the PDF's layout need not measure every cell. A heading may wrap between words.

    What the first column does not need is shared among the others.
    """

    def widest(at: int, *others: str) -> float:
        longest = sorted((row.cells[at].text for row in rows), key=len)[-3:]
        return (
            max(
                text_width(text, TABLE_POINTS, bold=True)
                for text in (*longest, *others)
            )
            + _PADDING
        )

    needed = [
        min(widest(at, *f"{heading.label} {heading.unit}".split(" ")), 150)
        for at, heading in enumerate(headings)
    ][1:]
    spare = min(max(WIDTH - widest(0) - sum(needed), 0) / max(len(needed), 1), 32)
    return [
        headings[0],
        *(
            replace(heading, width=round(width + spare, 1))
            for heading, width in zip(headings[1:], needed, strict=True)
        ),
    ]


def plain_table(
    title: str,
    headings: list[Heading],
    rows: list[Row],
    note: str = "",
    source: str = "",
) -> Table:
    """A table of ready-made cells. A column with nothing in it is left out."""
    kept = [
        at for at in range(len(headings)) if any(row.cells[at].text for row in rows)
    ]
    rows = [Row([row.cells[at] for at in kept], row.kind) for row in rows]
    return Table(
        title,
        fitted([headings[at] for at in kept], rows),
        rows,
        note=note,
        source=source,
    )
