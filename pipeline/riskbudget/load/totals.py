"""Total rows in a positions file: not positions, and checked against the rows that they sum."""

import numpy as np
import polars as pl

from riskbudget.load.records import Records
from riskbudget.risk.arrays import Vector

_BARE = r"(?i)^((grand|sub|portfolio|fund)[- ]?)?(totals?|sum|summe|gesamt|totale|totaal)[ :]*$"
_WITHIN = r"(?i)\b(sub)?(totals?|sum|summe|gesamt|totale|totaal)\b"


def without_totals(records: Records) -> tuple[Records, set[str]]:
    """Also gives the labels met in the instrument column, lest one of them be a real instrument."""
    candidates = pl.col("instrument").str.contains(_BARE).fill_null(True)
    if not records.frame.select(candidates.any()).item():
        return records, set()
    marks = [
        _total_rows(records.filter(pl.col("_table") == index), index, candidates)
        for index in range(len(records.tables))
    ]
    totals = pl.Series(np.concatenate(marks))
    return records.filter(~totals), set(records.frame["instrument"].filter(totals).drop_nulls())


def _total_rows(records: Records, index: int, candidates: pl.Expr) -> np.typing.NDArray[np.bool_]:
    table, frame = records.tables[index], records.frame
    suspect = frame.select(candidates).to_series().to_numpy() & table.options.total_rows
    totals, previous = np.zeros(len(frame), dtype=np.bool_), 0
    figures = {name: frame[name].to_numpy() for name in ("value", "weight") if frame[name].null_count() < len(frame)}
    owners = frame["portfolio"].rank("dense").fill_null(0).to_numpy()
    for row in map(int, np.flatnonzero(suspect)):
        labelled = any(table.text(at).slice(row, 1).str.contains(_WITHIN).any() for at in range(len(table.headers)))
        scopes = [
            np.arange(previous, row),
            np.flatnonzero(owners == (owners[row] or owners[row - 1])),
            np.arange(len(frame)),
        ]
        scopes = [scope[~suspect[scope]] for scope in scopes]
        stated = {name: column for name, column in figures.items() if np.isfinite(column[row])}
        agrees = any(all(_sums_to(column[scope], column[row]) for column in stated.values()) for scope in scopes)
        # With no label, a line that lacks its id could equal the sum by chance; it takes several rows to be sure.
        totals[row] = labelled or (agrees and bool(stated) and len(scopes[0]) > 2 and frame["portfolio"][row] is None)
        if labelled and not agrees:
            name, column = next(
                (name, column) for name, column in stated.items() if not _sums_to(column[scopes[0]], column[row])
            )
            what = (
                f"the total {name} is {column[row]:,.12g}, "
                f"but the rows sum to {np.nansum(column[scopes[0] if len(scopes[0]) else scopes[2]]):,.12g}"
            )
            fix = "Look for lost rows. If this row is a real position, set total_rows = false for the file."
            records.findings.refuse(table.where(row), what, fix)
        previous = row + 1
    if totals.any():
        table.reading.facts["total rows"] = f"{totals.sum()}, checked against the sum and left out"
    return totals


def _sums_to(parts: Vector, total: float) -> bool:
    """Within what rounding each figure to the digits shown can explain, and never more than 0.5%."""
    parts = parts[np.isfinite(parts)]
    every, gross = np.append(parts, total), np.abs(parts).sum()
    step = next(
        (10.0**-digits for digits in range(9) if np.allclose(every, every.round(digits), rtol=1e-13, atol=0)), 0
    )
    return bool(abs(parts.sum() - total) <= min(step * len(every) / 2, 0.005 * gross) + 1e-9 * gross)
