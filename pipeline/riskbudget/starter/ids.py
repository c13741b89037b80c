"""The column of ids: the one, or the two, by which the prices know the holdings."""

from collections.abc import Iterator, Set
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from riskbudget.domain.arrays import Mask
from riskbudget.errors.wording import listing, quoted
from riskbudget.load.holding_names import name_position
from riskbudget.load.reader.table import Table
from riskbudget.starter import headers
from riskbudget.starter.draft import Setting, gap
from riskbudget.starter.sizes import size_position

_KEY = "columns.instrument"


@dataclass(frozen=True)
class IdChoice:
    """The ids are under the headers `parts`. `mapping` leads some to the prices'."""

    setting: Setting
    parts: list[str]
    mapping: dict[str, str] = field(default_factory=dict)


def choose_ids(table: Table, priced: Set[str]) -> IdChoice:
    """Return the column in which most rows have an id of the prices.

    A second column joins it where the prices have more of the ids with that one added.
    """
    known = pl.Series(sorted(priced), dtype=pl.String)
    usual = headers.positions_named(table.headers, headers.IDS)
    others = [each for each in range(len(table.headers)) if each not in usual]
    # On a tie the first wins, and a first column may have the ids without a header.
    candidates = [
        position
        for position in usual + others
        if position != size_position(table)
        and (table.headers[position] or not position)
    ]
    if not candidates:
        return _unmatched(table, usual)
    best = max(candidates, key=lambda each: _count(table.text(each), known))
    best_count = _count(table.text(best), known)
    choice = _single(table, best, known) if best_count else _unmatched(table, usual)
    for first, second in _pairs(table, candidates, known):
        joined = _joined(table, first, second)
        ids = joined.zip_with(pl.Series(_is_in(joined, known)), table.text(first))
        if (count := _count(ids, known)) > best_count:
            best_count = count
            choice = _pair(table, first, second, known)
    return choice


def _count(ids: pl.Series, known: pl.Series) -> int:
    """Return how many distinct ids are known."""
    return int(_is_in(ids.unique(), known).sum())


def _is_in(ids: pl.Series, known: pl.Series) -> Mask:
    return ids.is_in(known.implode()).fill_null(False).to_numpy()


def _joined(table: Table, first: int, second: int) -> pl.Series:
    return (table.text(first) + " " + table.text(second)).fill_null(table.text(first))


def _pairs(
    table: Table, candidates: list[int], known: pl.Series
) -> Iterator[tuple[int, int]]:
    """Yield two columns where some id starts as a cell of one, ending as the other."""
    starts = set()
    ends = set()
    for name in known.filter(known.str.contains(" ", literal=True)):
        words = name.split(" ")
        for cut in range(1, len(words)):
            starts.add(" ".join(words[:cut]))
            ends.add(" ".join(words[cut:]))
    named = [position for position in candidates if table.headers[position]]
    firsts = [each for each in named if not starts.isdisjoint(table.text(each))]
    seconds = [each for each in named if not ends.isdisjoint(table.text(each))]
    for first in firsts:
        yield from ((first, second) for second in seconds if second != first)


def _single(table: Table, position: int, known: pl.Series) -> IdChoice:
    header = table.headers[position]
    count = _is_in(table.text(position), known).sum()
    reason = f"The prices have this id for {count:,} of {len(table):,} rows."
    if not header:
        return IdChoice(Setting(_KEY, None), parts=[])
    return IdChoice(Setting(_KEY, header, reason), [header])


def _pair(table: Table, first: int, second: int, known: pl.Series) -> IdChoice:
    """Return both columns, with a mapping for the ids that need only the first."""
    joined = _joined(table, first, second)
    alone = table.text(first)
    is_known = _is_in(joined, known)
    # An id that stands for several rows may be any of them, unless just one is left.
    rest = pl.DataFrame({"joined": joined, "alone": alone}).filter(~is_known).unique()
    is_plain = _is_in(rest["alone"], known) & rest["alone"].is_unique().to_numpy()
    mapping = dict(rest.filter(is_plain).sort("joined").rows())
    is_mapped = _is_in(joined, pl.Series(list(mapping), dtype=pl.String))
    count = np.count_nonzero(is_known | is_mapped)
    parts = [table.headers[first], table.headers[second]]
    reason = (
        f"The prices tell ids apart by {quoted(parts[1])}, "
        f"and have {count:,} of {len(table):,} rows."
    )
    return IdChoice(Setting(_KEY, parts, reason), parts, mapping)


def _unmatched(table: Table, usual: list[int]) -> IdChoice:
    """Return the likeliest column by its header, since none has the prices' ids."""
    position = usual[0] if usual else name_position(table)
    if position is None:
        found = listing(filter(None, table.headers), 30)
        reason = f"The header of the ids that the prices have. The file has {found}."
        return IdChoice(gap(_KEY, reason), parts=[])
    header = table.headers[position]
    reason = "By its header alone: no column has the ids of the prices."
    return IdChoice(Setting(_KEY, header, reason), [header])
