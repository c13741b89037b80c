"""The options `where` and `exclude`, which keep some of a table's rows and series."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from riskbudget.domain.arrays import Mask
from riskbudget.errors import Problem
from riskbudget.errors.diagnostics import DataWarning, Diagnostic
from riskbudget.errors.wording import listing, quoted, suggestion
from riskbudget.load.reader.cells import TOTAL_WORD
from riskbudget.load.reader.column_names import without_percent_mark
from riskbudget.load.reader.forms import long_form
from riskbudget.load.reader.number_columns import read_column
from riskbudget.load.reader.shape import Shape
from riskbudget.load.reader.table import Table

_ROUNDING_OF_A_TOTAL = 1e-4
"""The share of the gross sum by which a total of rounded figures may be off."""


def with_rows_where(table: Table, shape: Shape) -> Table:
    """Return the rows that have one of the wanted texts in each column of `where`."""
    if not table.options.where:
        return table
    is_kept = np.ones(len(table), dtype=np.bool_)
    texts_seen = {}
    for header, wanted in table.options.where.items():
        cells = table.text(_position(table, header))
        is_kept &= cells.is_in(wanted).fill_null(False).to_numpy()
        texts_seen[header] = frozenset(cells.drop_nulls().unique())
    if shape.has_totals and table.options.total_rows:
        is_kept &= ~_totals_of_more(table, is_kept)
    kept_count = np.count_nonzero(is_kept)
    fact = f"kept {kept_count:,} of the rows, and left out {len(table) - kept_count:,}"
    table.reading.facts["where"] = fact
    return replace(table.only(is_kept), texts_seen=texts_seen)


def without_excluded(table: Table, shape: Shape) -> Table:
    """Return a history less the series of `exclude`: their rows, or their columns."""
    excluded = set(table.options.exclude)
    if not excluded or not shape.is_history:
        return table
    if form := long_form(table, shape):
        _, id_position, _ = form.values()
        ids = table.text(id_position)
        seen = frozenset(ids.drop_nulls().unique())
        table = table.only(~ids.is_in(excluded).fill_null(False).to_numpy())
    else:
        date_position = table.find("date") or 0
        names = {
            position: header if header in excluded else without_percent_mark(header)
            for position, header in enumerate(table.headers)
            if header and position != date_position
        }
        seen = frozenset(names.values())
        # A column with no header is not read.
        headers = [
            "" if names.get(position) in excluded else header
            for position, header in enumerate(table.headers)
        ]
        rows = table.rows[:0] if seen <= excluded else table.rows
        table = replace(table, headers=headers, rows=rows)
    if left_out := sorted(excluded & seen):
        table.reading.facts["excluded"] = listing(left_out)
    return replace(table, series_seen=seen)


def check_exclude(tables: list[Table]) -> Iterator[Problem]:
    """Yield a problem for each name in one entry's `exclude` that no file of it has."""
    options = tables[0].options
    seen = {name for table in tables for name in table.series_seen}
    for name in options.exclude:
        if name not in seen:
            what = f"has no series {quoted(name)} to exclude"
            yield Problem(options.path, what, suggestion(name, sorted(seen)))
    if options.exclude and seen <= set(options.exclude):
        yield Problem(
            options.path, "exclude leaves no series", "Take one off the list."
        )


def check_where(tables: list[Table]) -> Iterator[Diagnostic]:
    """Yield what speaks for a slip in the `where` of one entry, over all its files."""
    options = tables[0].options
    for header, wanted in options.where.items():
        seen = sorted({text for table in tables for text in table.texts_seen[header]})
        unmatched = [text for text in wanted if text not in seen]
        if unmatched:
            what = f"no row has {listing(unmatched)} in the column {quoted(header)}"
            if len(unmatched) == len(wanted):
                fix = suggestion(unmatched[0], seen)
                yield Problem(options.path, f"{what}, as where asks", fix)
                return
            # A warning reaches reports, so it shows nothing of the rows left out.
            yield DataWarning(f"{options.path}: {what}. Check its spelling in where.")
        folded = {text.casefold() for text in wanted}
        alike = [text for text in seen if text.casefold() in folded]
        if in_other_case := [text for text in alike if text not in wanted]:
            yield DataWarning(
                f"{options.path}: where left out the rows with {listing(in_other_case)}"
                f" in {quoted(header)}, which differs only in letter case from a text "
                "that it keeps. Add that spelling to keep them."
            )
    if options.where and not options.exclude and not any(map(len, tables)):
        what = "no row meets all the conditions of where"
        yield Problem(options.path, what, "Correct one, or remove it.")


def _position(table: Table, name: str) -> int:
    """Return the column with that header, or else the one that we know by that name."""
    position = None if table.positions_headed(name) else table.find(name)
    return table.require_header(name) if position is None else position


def _totals_of_more(table: Table, is_kept: Mask) -> Mask:
    """Return the totals that `where` would keep, though they sum rows that it does not.

    Such a total agrees with the file, and would be refused against what is left of it.
    """
    is_wider = np.zeros(len(table), dtype=np.bool_)
    ids = table.find("instrument")
    figures = table.find("value")
    if figures is None:
        figures = table.find("weight")
    if ids is None or figures is None or is_kept.all():
        return is_wider
    is_total = table.text(ids).str.contains(TOTAL_WORD).fill_null(True).to_numpy()
    if not (is_total & is_kept).any():
        return is_wider
    sizes = np.nan_to_num(read_column(table, figures, in_percent=False), posinf=0)
    parts = np.where(is_total, 0, sizes)
    block_start = 0
    for row in np.flatnonzero(is_total).tolist():
        for summed in (slice(block_start, row), slice(None)):
            tolerance = _ROUNDING_OF_A_TOTAL * np.abs(parts[summed]).sum()
            agrees = abs(parts[summed].sum() - sizes[row]) <= tolerance
            sums_others = parts[summed][~is_kept[summed]].any()
            sums_several = np.count_nonzero(parts[summed]) > 1
            is_wider[row] |= agrees and sums_others and sums_several
        block_start = row + 1
    return is_wider
