"""Total rows in a file of holdings: left out, and checked against what they sum.

`total_labels` says how surely a row's words make it a total. Then:

    The row                         Is a total
    Fund,Total,1000  Total,,1000    always, and is refused if its figure is not the sum
    Fund,Account Total,1000         if it is the sum, with a warning; and else it is
                                    refused, unless the model has such an instrument
    Fund,Total Equities,1000        if it is the sum of several rows, with a warning
    ,,1000                          if it is the sum of more than two rows
    Fund,,1000                      never; but if it is such a sum, it is refused
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl

from riskbudget.domain.arrays import Indices, Mask, Vector
from riskbudget.errors import Problem
from riskbudget.load.holding_names import NO_ID
from riskbudget.load.reader.table import Table
from riskbudget.load.records import Records
from riskbudget.load.sums import sums_to
from riskbudget.load.total_labels import Sign, may_have_totals, signs_of

_FIGURE_COLUMNS = ("value", "weight")

_CLOSING_CANDIDATES = 3
"""How many of a file's last candidates may be the total of the whole file."""

_FEWEST_ROWS_FOR_NAMED_TOTAL = 2
_FEWEST_ROWS_FOR_UNLABELLED_TOTAL = 3
"""A line that lacks its id could equal a sum by chance; it takes several to be sure."""

_IF_A_POSITION = "If this row is a real position, set total_rows = false for the file."


class WithoutTotals(NamedTuple):
    """The `records` that are positions, and the `labels` of the totals left out.

    The labels are those in the instrument column, lest one be a real instrument.
    `wrong_totals` has a problem for each id that is kept though it reads as a total.
    """

    records: Records
    labels: set[str]
    wrong_totals: dict[str, Problem]


def without_totals(records: Records) -> WithoutTotals:
    """Return the records less their totals. A wrong total is logged as a problem."""
    if not may_have_totals(records.frame):
        return WithoutTotals(records, labels=set(), wrong_totals={})
    portfolios = set(records.frame["portfolio"].drop_nulls().unique())
    portfolios |= {table.options.portfolio or "" for table in records.tables}
    totals_by_table = []
    wrong_totals: dict[str, Problem] = {}
    for index, table in enumerate(records.tables):
        rows_of_table = records.filter(pl.col("_table") == index)
        found = _find_totals(table, rows_of_table, portfolios)
        totals_by_table.append(found.is_total)
        wrong_totals |= found.wrong_totals
    is_total = pl.Series(np.concatenate(totals_by_table))
    labels = records.frame["instrument"].filter(is_total)
    return WithoutTotals(records.filter(~is_total), set(labels), wrong_totals)


@dataclass(frozen=True)
class _Candidate:
    """A `row` that may be a total, and `where` it stands.

    `figures` has the whole of each column in which the row states one. Each of `scopes`
    is a set of rows that it may sum; the first is the rows since the total before.
    """

    row: int
    where: str
    sign: Sign
    has_portfolio: bool
    has_name: bool
    figures: dict[str, Vector]
    scopes: list[Indices]

    @property
    def has_rows(self) -> bool:
        """Return whether it states a figure, and there are rows that it could sum."""
        return bool(self.figures) and any(len(scope) for scope in self.scopes)

    def agrees(self) -> bool:
        """Return whether some scope sums to every figure that the row states."""
        return any(not self._wrong_columns(scope) for scope in self.scopes)

    def is_sum(self, fewest_rows: int) -> bool:
        """Return whether it states a figure, follows enough rows, and agrees."""
        follows_enough_rows = len(self.scopes[0]) >= fewest_rows
        has_size = any(column[self.row] for column in self.figures.values())
        return has_size and follows_enough_rows and self.agrees()

    def mismatch(self) -> Problem:
        """Return the problem of a wrong total, against its first scope with rows."""
        scopes_with_rows = [scope for scope in self.scopes if len(scope)]
        scope = scopes_with_rows[0] if scopes_with_rows else self.scopes[0]
        name = self._wrong_columns(scope)[0]
        stated = self.figures[name][self.row]
        parts = self.figures[name][scope]
        summed = parts[np.isfinite(parts)].sum()
        return Problem(
            self.where,
            f"the total {name} is {stated:,.12g}, but the rows sum to {summed:,.12g}",
            f"Look for lost rows. {_IF_A_POSITION}",
        )

    def _wrong_columns(self, scope: Indices) -> list[str]:
        return [
            name
            for name, column in self.figures.items()
            if not sums_to(column[scope], column[self.row])
        ]


@dataclass(frozen=True)
class _Rows:
    """One file's rows, as the search for totals needs them.

    `may_be_holding` marks all but those that are plainly totals. `portfolios` numbers
    each row's from 1, with 0 for none, and `rows_by_portfolio` has the rows of each.
    """

    frame: pl.DataFrame
    figures: dict[str, Vector]
    signs: Indices
    has_id: Mask
    may_be_holding: Mask
    portfolios: Indices
    rows_by_portfolio: list[Indices]

    @classmethod
    def of(cls, frame: pl.DataFrame, signs: Indices) -> "_Rows":
        """Return the rows of one table's records."""
        portfolios = frame["portfolio"].rank("dense").fill_null(0).to_numpy()
        in_order_of_portfolio = np.argsort(portfolios, kind="stable")
        ends = np.cumsum(np.bincount(portfolios))
        return cls(
            frame=frame,
            figures={name: frame[name].to_numpy() for name in _FIGURE_COLUMNS},
            signs=signs,
            has_id=~frame["instrument"].str.starts_with(NO_ID).to_numpy(),
            may_be_holding=signs != Sign.SURE,
            portfolios=portfolios,
            rows_by_portfolio=np.split(in_order_of_portfolio, ends[:-1]),
        )

    def candidate(
        self,
        row: int,
        table: Table,
        section_start: int,
        is_closing: bool,
        is_total: Mask,
    ) -> _Candidate:
        """Return a row with all that it may be the total of.

        That is the rows from `section_start`, its portfolio or, if it `is_closing` or
        the first row, the whole file. Rows that are found to be totals do not count.
        """
        own_rows = self.rows_by_portfolio[self._portfolio_of(row)]
        if self.has_id[row] and self.may_be_holding[row]:
            section = own_rows[(own_rows >= section_start) & (own_rows < row)]
        else:
            section = np.arange(section_start, row)
        wide_scopes = [own_rows]
        if is_closing or row == 0:
            wide_scopes.append(np.arange(len(is_total)))
        scopes = [section, *wide_scopes]
        # Subtotals further down have not been judged as yet.
        scopes += [self._without_later_candidates(each, row) for each in wide_scopes]
        if self.signs[0] >= Sign.LIKELY:
            scopes.append(self._rows_headed_by(row))
        return _Candidate(
            row=row,
            where=table.where(self.frame["_row"][row]),
            sign=Sign(self.signs[row]),
            has_portfolio=bool(self.portfolios[row]),
            has_name=self.frame["name"][row] is not None,
            figures=self._columns_stated_in(row),
            scopes=[self._holdings_among(scope, row, is_total) for scope in scopes],
        )

    def _portfolio_of(self, row: int) -> int:
        """Return its own, or else that of the row above; for the first, below."""
        neighbour = row - 1 if row else min(1, len(self.portfolios) - 1)
        return int(self.portfolios[row] or self.portfolios[neighbour])

    def _without_later_candidates(self, rows: Indices, candidate: int) -> Indices:
        is_kept: Mask = (rows < candidate) | (self.signs[rows] == Sign.NONE)
        return rows[is_kept]

    def _rows_headed_by(self, row: int) -> Indices:
        """Return the rows down to the next total, where totals stand above theirs."""
        later_totals = row + 1 + np.flatnonzero(self.signs[row + 1 :] >= Sign.LIKELY)
        end = later_totals[0] if len(later_totals) else len(self.signs)
        return np.arange(row + 1, end)

    def _columns_stated_in(self, row: int) -> dict[str, Vector]:
        columns = self.figures.items()
        return {name: column for name, column in columns if np.isfinite(column[row])}

    def _holdings_among(self, rows: Indices, candidate: int, is_total: Mask) -> Indices:
        is_holding = self.may_be_holding[rows] & ~is_total[rows] & (rows != candidate)
        return np.asarray(rows[is_holding])


class _Found(NamedTuple):
    is_total: Mask
    wrong_totals: dict[str, Problem]


def _find_totals(table: Table, records: Records, portfolios: set[str]) -> _Found:
    """Return which of one table's records are totals, and record their count."""
    is_total = np.zeros(len(records.frame), dtype=np.bool_)
    wrong_totals: dict[str, Problem] = {}
    if not table.options.total_rows:
        return _Found(is_total, wrong_totals)
    rows = _Rows.of(records.frame, signs_of(records.frame, table, portfolios))
    candidate_rows = np.flatnonzero(rows.signs).tolist()
    closing_rows = candidate_rows[-_CLOSING_CANDIDATES:]
    section_start = 0
    for row in candidate_rows:
        is_closing = row in closing_rows
        candidate = rows.candidate(row, table, section_start, is_closing, is_total)
        if _judge(candidate, table, records):
            is_total[row] = True
            section_start = row + 1
        elif candidate.sign is Sign.LIKELY and candidate.has_rows:
            wrong_totals[records.frame["instrument"][row]] = candidate.mismatch()
    if is_total.any():
        fact = f"{is_total.sum()}, checked against the sum and left out"
        table.reading.facts["total rows"] = fact
    return _Found(is_total, wrong_totals)


def _judge(candidate: _Candidate, table: Table, records: Records) -> bool:
    """Return whether the candidate is a total, by the rules at the top of this file.

    A warning goes to the table's log, and a problem to that of the records.
    """
    if candidate.sign is Sign.SURE:
        if not candidate.agrees():
            records.diagnostics.record([candidate.mismatch()])
        return True
    if candidate.sign is Sign.LIKELY:
        is_total = candidate.has_rows and candidate.agrees()
    elif candidate.sign is Sign.POSSIBLE:
        is_total = candidate.is_sum(_FEWEST_ROWS_FOR_NAMED_TOTAL)
    else:
        is_total = _is_unlabelled_total(candidate, records)
    is_plain = candidate.sign is Sign.BLANK and not candidate.has_name
    if is_total and not is_plain:
        table.diagnostics.warn(
            f"{candidate.where} equals the sum of other rows, "
            "and is left out as their total."
        )
    return is_total


def _is_unlabelled_total(candidate: _Candidate, records: Records) -> bool:
    """Return whether a row with no id is a total, and refuse one that may be either."""
    is_long_sum = candidate.is_sum(_FEWEST_ROWS_FOR_UNLABELLED_TOTAL)
    if is_long_sum and not candidate.has_portfolio:
        return True
    is_nameless = not candidate.has_name
    if is_long_sum or (is_nameless and candidate.is_sum(_FEWEST_ROWS_FOR_NAMED_TOTAL)):
        records.diagnostics.refuse(
            candidate.where,
            "has no id and equals the sum of other rows, so it may be a total",
            f'If it is a total, write "Total" for its id. {_IF_A_POSITION}',
        )
    return False
