"""Total rows in a positions file: not positions, and checked against the rows that they sum."""

import re

import numpy as np
import polars as pl

from riskbudget.domain.arrays import Indices, Mask, Vector
from riskbudget.errors.diagnostics import Diagnostics
from riskbudget.load.records import Records

_BARE = r"(?i)^((grand|sub|portfolio|fund)[- ]?)?(totals?|sum|summe|gesamt|totale|totaal)[ :]*$"
_LOOSE = r"(?i)^totals?\s|\stotals?:?$"
"""Such as "Account Total", or "Total Return Fund": only its figure can tell."""
_WITHIN = r"(?i)\b(sub)?(totals?|sum|summe|gesamt|totale|totaal)\b"


def without_totals(records: Records) -> tuple[Records, set[str]]:
    """Also gives the labels met in the instrument column, lest one of them be a real instrument."""
    candidates = pl.col("instrument").str.contains(f"{_BARE}|{_LOOSE}").fill_null(True)
    if not records.frame.select(candidates.any()).item():
        return records, set()
    marks = [
        _total_rows(records.filter(pl.col("_table") == index), index, candidates)
        for index in range(len(records.tables))
    ]
    totals = pl.Series(np.concatenate(marks))
    return records.filter(~totals), set(
        records.frame["instrument"].filter(totals).drop_nulls()
    )


def _total_rows(records: Records, index: int, candidates: pl.Expr) -> Mask:
    table, frame = records.tables[index], records.frame
    suspect = frame.select(candidates).to_series().to_numpy() & table.options.total_rows
    loose = frame["instrument"].str.contains(_BARE).not_().fill_null(False).to_numpy()
    figures = {name: frame[name].to_numpy() for name in ("value", "weight")}
    owners = frame["portfolio"].rank("dense").fill_null(0).to_numpy()
    by_owner = np.split(
        np.argsort(owners, kind="stable"), np.cumsum(np.bincount(owners))[:-1]
    )
    totals, previous, last = (
        np.zeros(len(frame), dtype=np.bool_),
        0,
        np.flatnonzero(suspect)[-3:],
    )
    for row in map(int, np.flatnonzero(suspect)):
        # A total is of the rows since the one before, of its portfolio or, at the end, of the whole file.
        own = by_owner[owners[row] or owners[row - 1]]
        scopes = [
            own[(own >= previous) & (own < row)]
            if loose[row]
            else np.arange(previous, row),
            own,
        ]
        scopes += [np.arange(len(frame))] if row in last else []
        scopes = [
            scope[(~suspect[scope] | loose[scope]) & ~totals[scope] & (scope != row)]
            for scope in scopes
        ]
        stated = {
            name: column for name, column in figures.items() if np.isfinite(column[row])
        }
        agrees = any(
            all(_sums_to(column[scope], column[row]) for column in stated.values())
            for scope in scopes
        )
        if loose[row]:
            totals[row] = agrees and bool(stated) and len(scopes[0]) > 1
            if totals[row]:
                table.diagnostics.warn(
                    f"{table.where(row)} equals the sum of other rows, and is left out as their total."
                )
        elif any(
            re.search(_WITHIN if stated else _BARE, str(cells[int(table.rows[row])]))
            for cells in table.columns
        ):
            totals[row] = True
            if not agrees:
                _refuse_total(
                    records.diagnostics,
                    table.where(row),
                    stated,
                    row,
                    next((s for s in scopes if len(s)), scopes[0]),
                )
        else:
            # With no label, a line that lacks its id could equal the sum by chance; it takes several rows to be sure.
            totals[row] = (
                agrees and bool(stated) and len(scopes[0]) > 2 and not owners[row]
            )
        previous = row + 1 if totals[row] else previous
    if totals.any():
        table.reading.facts["total rows"] = (
            f"{totals.sum()}, checked against the sum and left out"
        )
    return totals


def _refuse_total(
    diagnostics: Diagnostics,
    where: str,
    stated: dict[str, Vector],
    row: int,
    scope: Indices,
) -> None:
    name, column = next(
        (name, column)
        for name, column in stated.items()
        if not _sums_to(column[scope], column[row])
    )
    what = f"the total {name} is {column[row]:,.12g}, but the rows sum to {np.nansum(column[scope]):,.12g}"
    diagnostics.refuse(
        where,
        what,
        "Look for lost rows. If this row is a real position, set total_rows = false for the file.",
    )


def _sums_to(parts: Vector, total: float) -> bool:
    """Within what rounding each figure to the digits shown can explain, and never more than 0.5%."""
    parts = parts[np.isfinite(parts)]
    every, gross = np.append(parts, total), np.abs(parts).sum()
    step = next(
        (
            10.0**-digits
            for digits in range(9)
            if np.allclose(every, every.round(digits), rtol=1e-13, atol=0)
        ),
        0,
    )
    return bool(
        abs(parts.sum() - total)
        <= min(step * len(every) / 2, 0.005 * gross) + 1e-9 * gross
    )
