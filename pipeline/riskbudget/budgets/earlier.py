"""What a run takes from earlier runs, joined to tonight's ids."""

import datetime as dt
from dataclasses import dataclass

import numpy as np
import polars as pl
import pyarrow as pa

from riskbudget.domain.arrays import Indices
from riskbudget.load.book import Book
from riskbudget.load.classifications import Classification
from riskbudget.load.ids import positions_in


@dataclass(frozen=True)
class Bridge:
    """The previous book and tonight's, over both's ids. `codes` leads from a joint code to each book's, or −1."""

    book: Book
    ids: pa.Array
    codes: tuple[Indices, Indices]
    classifications: dict[str, Classification]

    @classmethod
    def between(cls, earlier: Book, book: Book) -> "Bridge":
        then, now = earlier.ids.to_pylist(), book.ids.to_pylist()
        ids = sorted({*then, *now})
        held = np.zeros(len(now), dtype=np.bool_)
        for portfolio in book.portfolios.values():
            held[portfolio.universe(book.covered)] = True
        classifications = {}
        for name, current in book.classifications.items():
            # Tonight's groups hold for both dates. Only what has vanished from them keeps its earlier group.
            rows = _rows(current, book).filter(
                pl.Series((held | ~current.unclassified)[current.members.tocoo().row])
            )
            if name in earlier.classifications:
                rows = pl.concat(
                    [
                        rows,
                        _rows(earlier.classifications[name], earlier).join(
                            rows, on="id", how="anti", maintain_order="left"
                        ),
                    ]
                )
            classifications[name] = Classification.of(
                rows, ids, set(current.groups.to_pylist())
            )
        return cls(
            earlier,
            pa.array(ids, pa.string()),
            (positions_in(then, ids), positions_in(now, ids)),
            classifications,
        )


def _rows(classification: Classification, book: Book) -> pl.DataFrame:
    cells = classification.members.tocoo()
    return pl.DataFrame(
        {
            "id": pl.Series(book.ids.take(cells.row)),
            "group": pl.Series(classification.groups.take(cells.col)),
            "weight": cells.data,
        }
    )


@dataclass(frozen=True)
class Earlier:
    """`trend` has each portfolio's earlier totals with their measures' definitions, as they were reported."""

    bridge: Bridge | None
    trend: dict[str, pl.DataFrame]
    breached_since: dict[tuple[str | None, ...], dt.date]
