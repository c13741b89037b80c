"""Total rows in a file of positions: left out, and checked against what they sum.

A row is a candidate if its instrument is empty or reads like a total. Then:

    The row                         Is a total
    Fund,Total,1000  Total,,1000    always, and is refused if its figure is not the sum
    Fund,Account Total,1000         if it is the sum of several rows, with a warning
    ,,1000                          if it is the sum of more than two rows
"""

import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl

from riskbudget.domain.arrays import Indices, Mask, Vector
from riskbudget.errors import Problem
from riskbudget.load.reader.table import Table
from riskbudget.load.records import Records
from riskbudget.load.rounding import rounding_step

_WORD_FOR_TOTAL = "(totals?|sum|summe|gesamt|totale|totaal)"

_TOTAL_LABEL = rf"(?i)^((grand|sub|portfolio|fund)[- ]?)?{_WORD_FOR_TOTAL}[ :]*$"
"""A cell that says nothing else, such as "Total", "Grand total:" or "Summe"."""

_NAME_LIKE_TOTAL = r"(?i)^totals?\s|\stotals?:?$"
"""Such as "Account Total", or "Total Return Fund": only its figure can tell."""

_MENTION_OF_TOTAL = rf"(?i)\b(sub)?{_WORD_FOR_TOTAL}\b"
"""The word anywhere in a cell, as in "Equity subtotal (USD)"."""

_FIGURE_COLUMNS = ("value", "weight")

_CLOSING_CANDIDATES = 3
"""How many of a file's last candidates may be the total of the whole file."""

_FEWEST_ROWS_FOR_NAMED_TOTAL = 2
_FEWEST_ROWS_FOR_UNLABELLED_TOTAL = 3
"""A line that lacks its id could equal a sum by chance; it takes several to be sure."""

_DECIMALS_TRIED = range(9)
"""Figures with more decimals than these are taken as not rounded."""

_MOST_ROUNDING = 0.005
"""The share of the gross sum past which rounding explains no difference."""

_SUMMING_ERROR = 1e-9
"""The relative error allowed to a sum in floating point."""


class WithoutTotals(NamedTuple):
    """The `records` that are positions, and the `labels` of the totals left out.

    The labels are those in the instrument column, lest one be a real instrument.
    """

    records: Records
    labels: set[str]


def without_totals(records: Records) -> WithoutTotals:
    """Return the records less their totals. A wrong total is logged as a problem."""
    if not _candidates(records.frame).any():
        return WithoutTotals(records, labels=set())
    totals_by_table = []
    for index, table in enumerate(records.tables):
        rows_of_table = records.filter(pl.col("_table") == index)
        totals_by_table.append(_find_totals(table, rows_of_table))
    is_total = pl.Series(np.concatenate(totals_by_table))
    labels = records.frame["instrument"].filter(is_total).drop_nulls()
    return WithoutTotals(records.filter(~is_total), set(labels))


def _candidates(frame: pl.DataFrame) -> Mask:
    """Return which rows have no instrument, or one that reads like a total."""
    ids = frame["instrument"]
    reads_like_total = ids.str.contains(f"{_TOTAL_LABEL}|{_NAME_LIKE_TOTAL}")
    return reads_like_total.fill_null(True).to_numpy()


@dataclass(frozen=True)
class _Candidate:
    """A `row` that may be a total.

    `figures` has the whole of each column in which the row states one. Each of `scopes`
    is a set of rows that it may sum; the first is the rows since the total before.
    """

    row: int
    is_named: bool
    has_portfolio: bool
    figures: dict[str, Vector]
    scopes: list[Indices]

    def agrees(self) -> bool:
        """Return whether some scope sums to every figure that the row states."""
        return any(not self._wrong_columns(scope) for scope in self.scopes)

    def is_sum(self, fewest_rows: int) -> bool:
        """Return whether it states a figure, follows enough rows, and agrees."""
        follows_enough_rows = len(self.scopes[0]) >= fewest_rows
        return bool(self.figures) and follows_enough_rows and self.agrees()

    def mismatch(self, where: str) -> Problem:
        """Return the problem of a wrong total, against its first scope with rows."""
        scopes_with_rows = [scope for scope in self.scopes if len(scope)]
        scope = scopes_with_rows[0] if scopes_with_rows else self.scopes[0]
        name = self._wrong_columns(scope)[0]
        stated = self.figures[name][self.row]
        summed = np.nansum(self.figures[name][scope])
        return Problem(
            where,
            f"the total {name} is {stated:,.12g}, but the rows sum to {summed:,.12g}",
            "Look for lost rows. "
            "If this row is a real position, set total_rows = false for the file.",
        )

    def _wrong_columns(self, scope: Indices) -> list[str]:
        return [
            name
            for name, column in self.figures.items()
            if not _sums_to(column[scope], column[self.row])
        ]


@dataclass(frozen=True)
class _Rows:
    """One file's rows, as the search for totals needs them.

    `is_named` marks those whose instrument is neither empty nor a total's label.
    `portfolios` numbers each row's from 1, with 0 for none, and `rows_by_portfolio`
    has the rows of each number.
    """

    figures: dict[str, Vector]
    is_named: Mask
    portfolios: Indices
    rows_by_portfolio: list[Indices]

    @classmethod
    def of(cls, frame: pl.DataFrame) -> "_Rows":
        """Return the rows of one table's records."""
        is_label = frame["instrument"].str.contains(_TOTAL_LABEL)
        portfolios = frame["portfolio"].rank("dense").fill_null(0).to_numpy()
        in_order_of_portfolio = np.argsort(portfolios, kind="stable")
        ends = np.cumsum(np.bincount(portfolios))
        return cls(
            figures={name: frame[name].to_numpy() for name in _FIGURE_COLUMNS},
            is_named=is_label.not_().fill_null(False).to_numpy(),
            portfolios=portfolios,
            rows_by_portfolio=np.split(in_order_of_portfolio, ends[:-1]),
        )

    def candidate(
        self, row: int, section_start: int, is_closing: bool, is_total: Mask
    ) -> _Candidate:
        """Return a row with all that it may be the total of.

        That is the rows from `section_start`, its portfolio or, if it `is_closing`, the
        whole file. Only named rows count, and not those already found to be totals.
        """
        # A total that names no portfolio has that of the row above.
        portfolio = self.portfolios[row] or self.portfolios[row - 1]
        own_rows = self.rows_by_portfolio[portfolio]
        if self.is_named[row]:
            section = own_rows[(own_rows >= section_start) & (own_rows < row)]
        else:
            section = np.arange(section_start, row)
        scopes = [section, own_rows]
        if is_closing:
            scopes.append(np.arange(len(is_total)))
        return _Candidate(
            row=row,
            is_named=bool(self.is_named[row]),
            has_portfolio=bool(self.portfolios[row]),
            figures=self._columns_stated_in(row),
            scopes=[self._holdings_among(scope, row, is_total) for scope in scopes],
        )

    def _columns_stated_in(self, row: int) -> dict[str, Vector]:
        columns = self.figures.items()
        return {name: column for name, column in columns if np.isfinite(column[row])}

    def _holdings_among(self, rows: Indices, candidate: int, is_total: Mask) -> Indices:
        is_holding: Mask = self.is_named[rows] & ~is_total[rows] & (rows != candidate)
        return rows[is_holding]


def _find_totals(table: Table, records: Records) -> Mask:
    """Return which of one table's records are totals, and record their count."""
    is_total = np.zeros(len(records.frame), dtype=np.bool_)
    if not table.options.total_rows:
        return is_total
    rows = _Rows.of(records.frame)
    candidate_rows = np.flatnonzero(_candidates(records.frame)).tolist()
    closing_rows = candidate_rows[-_CLOSING_CANDIDATES:]
    section_start = 0
    for row in candidate_rows:
        is_closing = row in closing_rows
        candidate = rows.candidate(row, section_start, is_closing, is_total)
        if _judge(candidate, table, records):
            is_total[row] = True
            section_start = row + 1
    if is_total.any():
        fact = f"{is_total.sum()}, checked against the sum and left out"
        table.reading.facts["total rows"] = fact
    return is_total


def _judge(candidate: _Candidate, table: Table, records: Records) -> bool:
    """Return whether the candidate is a total, by the rules at the top of this file.

    A warning goes to the table's log, and a problem to that of the records.
    """
    where = table.where(candidate.row)
    if candidate.is_named:
        is_total = candidate.is_sum(_FEWEST_ROWS_FOR_NAMED_TOTAL)
        if is_total:
            table.diagnostics.warn(
                f"{where} equals the sum of other rows, and is left out as their total."
            )
        return is_total
    if _is_labelled_total(candidate, table):
        if not candidate.agrees():
            records.diagnostics.record([candidate.mismatch(where)])
        return True
    if candidate.has_portfolio:
        return False
    return candidate.is_sum(_FEWEST_ROWS_FOR_UNLABELLED_TOTAL)


def _is_labelled_total(candidate: _Candidate, table: Table) -> bool:
    """Return whether any cell of the row calls it a total.

    With no figure to check it by, the cell must say nothing else.
    """
    label = _MENTION_OF_TOTAL if candidate.figures else _TOTAL_LABEL
    for position in range(len(table.columns)):
        cell = table.cell(candidate.row, position)
        if re.search(label, str(cell)):
            return True
    return False


def _sums_to(parts: Vector, total: float) -> bool:
    """Return whether rounding to the digits shown can explain any difference.

    Each figure may be off by half a last digit, but all of them by no more than 0.5%.
    """
    parts = parts[np.isfinite(parts)]
    figures = np.append(parts, total)
    gross = np.abs(parts).sum()
    rounding = rounding_step(figures, _DECIMALS_TRIED) * len(figures) / 2
    tolerance = min(rounding, _MOST_ROUNDING * gross) + _SUMMING_ERROR * gross
    return bool(abs(parts.sum() - total) <= tolerance)
