"""The non-empty rows of a text file or a sheet, as cells of text, before any row is known to be the header."""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from riskbudget.domain.arrays import Indices, Vector


@dataclass(frozen=True)
class Grid:
    """Row r is `cells[starts[r]:starts[r + 1]]`, trimmed, with null for an empty cell.

    `lines` numbers the rows as the user's editor does, and `after_gap` marks those below an empty row. A workbook
    also has `figures`: each numeric cell's exact value, NaN for the others.
    """

    cells: pl.Series
    starts: Indices
    lines: Indices
    after_gap: np.typing.NDArray[np.bool_]
    figures: Vector | None = None

    @classmethod
    def of(
        cls,
        rows: Iterable[tuple[int, Sequence[str]]],
        figures: list[float] | None = None,
    ) -> "Grid":
        """`figures`, if given, is filled by the time `rows` is spent."""
        chunks, widths, lines = [], [], []
        pending: list[str] = []
        for line, row in rows:
            pending.extend(row or [""])
            widths.append(len(row) or 1)
            lines.append(line)
            if len(pending) > 500_000:
                chunks.append(_trimmed(pending))
                pending = []
        cells, sizes = (
            pl.concat([*chunks, _trimmed(pending)], rechunk=True),
            np.array(widths, dtype=np.intp),
        )
        owners = np.repeat(np.arange(len(sizes)), sizes)
        kept = (
            np.bincount(owners[cells.is_not_null().to_numpy()], minlength=len(sizes))
            > 0
        )
        return cls(
            cells=cells.filter(kept[owners]),
            starts=np.append(0, np.cumsum(sizes[kept])),
            lines=np.array(lines, dtype=np.intp)[kept],
            after_gap=np.append(False, ~kept)[:-1][kept],
            figures=None if figures is None else np.array(figures)[kept[owners]],
        )

    def __len__(self) -> int:
        return len(self.lines)

    @cached_property
    def widths(self) -> Indices:
        return np.diff(self.starts)

    @cached_property
    def extents(self) -> Indices:
        """Each row's width up to its last filled cell."""
        filled = np.flatnonzero(self.cells.is_not_null().to_numpy())
        return (
            filled[np.searchsorted(filled, self.starts[1:]) - 1] - self.starts[:-1] + 1
        )

    def row(self, index: int) -> list[str]:
        cells = self.cells.slice(
            int(self.starts[index]), int(self.extents[index])
        ).to_list()
        return [cell or "" for cell in cells]

    def head(self, count: int) -> list[list[str]]:
        return [self.row(index) for index in itertools.islice(range(len(self)), count)]

    def column(self, rows: Indices, position: int) -> tuple[pl.Series, Vector | None]:
        present = position < self.widths[rows]
        places = np.where(present, self.starts[rows] + position, 0)
        cells = self.cells.gather(places)
        if not present.all():
            cells = cells.scatter(np.flatnonzero(~present), None)
        return cells, None if self.figures is None else np.where(
            present, self.figures[places], np.nan
        )


def _trimmed(cells: list[str]) -> pl.Series:
    # ="005930" is how exports keep a spreadsheet from eating the zeros.
    text = (
        pl.Series(cells, dtype=pl.String)
        .str.strip_chars()
        .str.replace(r'^="(.*)"$', "$1")
    )
    return text.replace("", None)
