"""The file of holdings: the entries that read it, and what they then give."""

import datetime as dt
from collections.abc import Sequence, Set
from dataclasses import dataclass, replace
from pathlib import PurePosixPath

import polars as pl

from riskbudget.errors import InputError, Problem
from riskbudget.errors.diagnostics import Diagnostics
from riskbudget.errors.wording import listing, quoted
from riskbudget.files.sources import Source
from riskbudget.load.input_files import InputFiles
from riskbudget.load.position_rows import PositionRows
from riskbudget.load.positions import read_positions
from riskbudget.load.reader.table import Table
from riskbudget.starter import headers
from riskbudget.starter.as_of import check_for_history
from riskbudget.starter.doubts import is_a_doubt, read_despite_doubts
from riskbudget.starter.draft import Setting, gap, options_of, remark
from riskbudget.starter.sections import Sections, choose_sections
from riskbudget.starter.sizes import size_settings

_ANY_DATE = dt.date(2000, 1, 1)
"""Rows with no date read the same on any."""

_PERCENT_SUM = 50
"""Weights that sum to more than this are taken for percentages."""

_PROBLEMS_SHOWN = 3
_DATES_IN_DOUBT = "If the dates are those of quotes"
_WARNINGS_PASSED_ON = ("left out line", "share an id", "dates of the quotes")


@dataclass(frozen=True)
class Holdings:
    """The `entries` of the input `positions`, and `remarks` on what they leave out.

    `table` is the main one, as it stands. `rows` are what a run would read, if the
    entries let it as yet. `mapping` leads from their ids to those of the prices.
    `date_doubts` tell of rows that are left out for their date, and may be held.
    `unsettled` are further entries, which the user has to complete or remove.
    """

    entries: list[list[Setting]]
    remarks: list[Setting]
    mapping: dict[str, str]
    table: Table | None = None
    rows: PositionRows | None = None
    date_doubts: Sequence[str] = ()
    unsettled: Sequence[list[Setting]] = ()


def look_at_holdings(source: Source, path: str, priced: Set[str]) -> Holdings:
    """Return how to read the holdings. A file that holds no table is refused."""

    def read(gaps: list[Setting], log: Diagnostics) -> Holdings:
        options = options_of([Setting("path", path), *gaps])
        sections = choose_sections(source.files(path)[0], options, priced)
        holdings = Holdings(
            entries=[_entry(table, sections, path) for table in sections.tables],
            remarks=sections.remarks,
            mapping=sections.ids.mapping,
            table=sections.tables[0],
            unsettled=[
                _unsettled_entry(table, why, sections, path)
                for table, why in sections.doubtful
            ],
        )
        settings = [setting for entry in holdings.entries for setting in entry]
        unknown = {each.key for each in settings if each.is_gap and each.value is None}
        if unknown - {"columns.exposure"}:
            return holdings
        return _in_percent(_with_rows(holdings, gaps, source, log))

    holdings, gaps = read_despite_doubts(read)
    holdings = holdings or _unseen(path)
    return replace(
        holdings,
        entries=[entry + gaps for entry in holdings.entries],
        unsettled=[entry + gaps for entry in holdings.unsettled],
    )


def _entry(table: Table, sections: Sections, path: str) -> list[Setting]:
    """Return the settings that read one section."""
    ids = sections.ids.setting
    entry = [Setting("path", path)]
    if table.options.section:
        reason = f"One of the file's tables, with {len(table):,} rows."
        entry.append(Setting("section", table.options.section, reason))
    columns = [_owner(table, sections, path)]
    if ids.value is not None or ids.is_gap:
        columns.append(ids)
    columns += size_settings(table)
    if table is not sections.tables[0]:
        # The reasons for these are those of the main section.
        columns[:2] = [
            each if each.is_gap else replace(each, reason="") for each in columns[:2]
        ]
    return entry + columns + check_for_history(table, sections.ids.parts)


def _unsettled_entry(
    table: Table, why: str, sections: Sections, path: str
) -> list[Setting]:
    """Return the entry for a section that may be held, with a gap for its title."""
    reason = (
        f"The section {quoted(table.options.section)} {why}. If it is held, write its "
        "title here. If not, remove this [[inputs.positions]] with all its lines."
    )
    return [
        gap("section", reason) if setting.key == "section" else setting
        for setting in _entry(table, sections, path)
    ]


def _owner(table: Table, sections: Sections, path: str) -> Setting:
    """Return the column of portfolios, or else a name for the one portfolio."""
    columns = _columns_of_owners(table, sections)
    if columns:
        header = next(iter(columns))
        if "account" in header.lower():
            # Two accounts may have one name, and then their numbers part them.
            accounts = [each for each in columns if "account" in each.lower()]
            header = max(accounts, key=lambda each: len(columns[each]))
        reason = f"It has {listing(columns[header], 5)}."
        return Setting("columns.portfolio", header, reason)
    name = PurePosixPath(path).name.split(".")[0].strip()
    is_an_id = any(name in table.text(each) for each in range(len(table.headers)))
    reason = "No column names a portfolio, so all rows are one. Call it what you like."
    return Setting("portfolio", "Portfolio" if is_an_id or not name else name, reason)


def _columns_of_owners(table: Table, sections: Sections) -> dict[str, list[str]]:
    """Return the names in each column that could be of portfolios, likeliest first."""
    columns = {}
    for position in headers.positions_named(table.headers, headers.PORTFOLIOS):
        header = table.headers[position]
        names = table.text(position).drop_nulls()
        # In a fund of funds, "Fund" names the holdings.
        is_one_each = len(names) > 1 and names.is_unique().all()
        names_holdings = is_one_each and "fund" in header.lower()
        if len(names) and header not in sections.ids.parts and not names_holdings:
            columns[header] = names.unique().sort().to_list()
    return columns


def _with_rows(
    holdings: Holdings, gaps: list[Setting], source: Source, log: Diagnostics
) -> Holdings:
    """Return the holdings as a run reads them, with a remark on what it will refuse."""
    entries = tuple(options_of(entry + gaps) for entry in holdings.entries)
    is_dated = holdings.table is not None and holdings.table.find("date") is not None
    is_dated = is_dated or "date" in entries[0].columns
    files = InputFiles(source, None if is_dated else _ANY_DATE, log)
    try:
        rows = read_positions(files, entries, holdings.mapping)
    except InputError as error:
        if is_a_doubt(error):
            raise
        return replace(holdings, remarks=holdings.remarks + _faults(error.problems))
    remarks = holdings.remarks + _faults(tuple(log.problems))
    doubts = [each.message for each in log.warnings if _DATES_IN_DOUBT in each.message]
    for warning in log.warnings:
        if any(words in warning.message for words in _WARNINGS_PASSED_ON):
            remarks.append(remark(warning.message))
    return replace(holdings, rows=rows, remarks=remarks, date_doubts=doubts)


def _faults(problems: tuple[Problem, ...]) -> list[Setting]:
    return [
        remark(f"A run will refuse {problem.where}: {problem.what}. {problem.fix}")
        for problem in problems[:_PROBLEMS_SHOWN]
    ]


def _in_percent(holdings: Holdings) -> Holdings:
    """Return the holdings with `percent` set, if every portfolio's weights need it."""
    if holdings.rows is None:
        return holdings
    every_row = pl.concat(holdings.rows.by_portfolio.values())
    sums = every_row.group_by("portfolio").agg(pl.sum("exposure"))["exposure"]
    if every_row["in_money"].any() or not (sums > _PERCENT_SUM).all():
        return holdings
    percent = Setting("percent", True, f"The weights sum to {max(sums):g}.")
    return replace(
        holdings,
        entries=[[*entry, percent] for entry in holdings.entries],
        unsettled=[[*entry, percent] for entry in holdings.unsettled],
    )


def _unseen(path: str) -> Holdings:
    """Return the entry for a file of which nothing could be seen."""
    entry = [
        Setting("path", path),
        Setting("portfolio", "Portfolio"),
        gap("columns.instrument", "The header of the ids that the prices have."),
        gap("columns.value", "The header of the market values."),
    ]
    return Holdings([entry], remarks=[], mapping={})
