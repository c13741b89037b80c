"""The classifications of `classify_by`: text columns of instruments or positions."""

from collections.abc import Mapping, Sequence

import polars as pl

from riskbudget.config.settings import Settings
from riskbudget.errors import refusal
from riskbudget.errors.diagnostics import Diagnostics
from riskbudget.errors.wording import listing, quoted, suggestion
from riskbudget.load.classifications import BUILT_IN_NAMES, Memberships
from riskbudget.load.holding_names import lacks_id, with_names
from riskbudget.load.input_files import DatedTables
from riskbudget.load.letter_case import check_group_case
from riskbudget.load.reader.table import Table
from riskbudget.load.records import Records, among, distinct_texts
from riskbudget.load.shared_ids import SEVERAL_COLUMNS, with_several_names
from riskbudget.load.total_labels import is_label

_NO_GROUP = ("-", "--", "---", "N/A", "#N/A")


def with_text_columns(
    given: Memberships,
    settings: Settings,
    inputs: Sequence[DatedTables],
    mapping: Mapping[str, str],
) -> Memberships:
    """Return the memberships, with those of `classify_by` put first.

    Each column is taken from the first of `inputs` that has it. The last of them is the
    positions, whose log gets a warning of any groups that differ only in letter case.
    """
    faults = Diagnostics()
    rows = [given.rows]
    known_groups: dict[str, set[str]] = {}
    for name in settings.inputs.classify_by:
        where = f"config, inputs.classify_by, {quoted(name)}"
        if name in (*BUILT_IN_NAMES, *given.known_groups, *known_groups):
            faults.refuse(
                where,
                "that name is taken",
                "Give each classification once, "
                f"and none of {listing(BUILT_IN_NAMES)}.",
            )
            continue
        with faults.collecting():
            tables = _first_with_column(inputs, name, where)
            known_groups[name] = distinct_texts(tables.every_date, name)
            rows.append(membership_rows(tables, name, mapping))
    faults.stop_if_refused()
    every_row = pl.concat(rows)
    positions = inputs[-1].current
    positions[0].diagnostics.record(check_group_case(every_row, positions, mapping))
    return Memberships(every_row, {**known_groups, **given.known_groups})


def _first_with_column(
    inputs: Sequence[DatedTables], column: str, where: str
) -> DatedTables:
    for tables in inputs:
        if any(table.find(column) is not None for table in tables.current):
            return tables
    every_table = [table for tables in inputs for table in tables.current]
    headers = [header for table in every_table for header in table.headers]
    raise refusal(
        where,
        "neither instruments nor positions has that column",
        suggestion(column, headers),
    )


def membership_rows(
    tables: DatedTables, column: str, mapping: Mapping[str, str]
) -> pl.DataFrame:
    """Return a row for each instrument that has a group there. It may have only one.

    An id that stands for several things, which are in different groups, is in none.
    """
    instrument = pl.col("instrument")
    records = Records.of(tables.current, ["instrument", column])
    records = records.with_columns(instrument=instrument.replace(mapping))
    has_group = pl.col(column).is_not_null() & ~among(column, _NO_GROUP)
    records = records.filter(instrument.is_not_null() & has_group)
    records = records.filter(pl.struct("instrument", column).is_first_distinct())
    if tables.lists_holdings and records.frame["instrument"].is_duplicated().any():
        is_several = among("instrument", _ids_of_several(tables.current, mapping))
        records = records.filter(~(is_several & instrument.is_duplicated()))
    records.refuse(
        instrument.is_duplicated(),
        column,
        "one group for each instrument",
        "Make the rows agree. If they are different securities, take the id from "
        f"several columns: {SEVERAL_COLUMNS}.",
    )
    records.diagnostics.stop_if_refused()
    return records.frame.select(
        classification=pl.lit(column), id="instrument", group=column, weight=pl.lit(1.0)
    )


def _ids_of_several(tables: list[Table], mapping: Mapping[str, str]) -> set[str]:
    """Return the ids with several names, those of totals, and those that were made."""
    rows = with_names(Records.of(tables, ["portfolio", "instrument"])).frame
    shared = with_several_names(rows, "instrument")["instrument"]
    distinct = rows.select("instrument").unique()
    others = distinct.filter(lacks_id() | is_label(distinct["instrument"]))
    return {mapping.get(name, name) for name in [*shared, *others["instrument"]]}
