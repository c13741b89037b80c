"""Positions whose value is one of the markers that the option `missing` names."""

import numpy as np
import polars as pl

from riskbudget.domain.arrays import Mask
from riskbudget.errors.diagnostics import DataWarning
from riskbudget.errors.wording import listing, quoted
from riskbudget.load.reader.forms import position_of
from riskbudget.load.records import Records

_HOLDINGS_NAMED = 5


def without_unvalued(records: Records) -> Records:
    """Return the rows less those whose size is such a marker, and warn of them.

    The size is the value where a row is `in_money`, and else the weight. A row that
    has an exposure or a quantity needs no value, and stays.
    """
    if not any(table.options.missing for table in records.tables):
        return records
    frame = records.frame
    in_money = frame["in_money"].to_numpy()
    lacks_value = _is_marked(records, "value") & frame["exposure"].is_null().to_numpy()
    is_left_out = np.where(in_money, lacks_value, _is_marked(records, "weight"))
    if "quantity" in frame.columns:
        is_left_out &= frame["quantity"].is_null().to_numpy()
    is_left_out &= frame["portfolio"].is_not_null().to_numpy()
    kept = records.filter(pl.Series(~is_left_out))

    valued_portfolios = set(kept.frame["portfolio"].unique())
    for rows in frame.filter(is_left_out).partition_by("_table", "portfolio"):
        table = records.tables[rows["_table"][0]]
        portfolio = rows["portfolio"][0]
        if portfolio not in valued_portfolios:
            records.diagnostics.refuse(
                table.name,
                f"every value of {quoted(portfolio)} is marked as missing",
                "Export it again, or remove its rows.",
            )
        ids = listing(rows["instrument"].unique().sort(), _HOLDINGS_NAMED)
        message = (
            f"{table.name} marks the value of {ids} in {quoted(portfolio)} as missing. "
            "Such rows are left out of every figure, and of the net asset value."
        )
        table.diagnostics.record([DataWarning.about(portfolio, message)])
    for index, count in frame.filter(is_left_out).group_by("_table").len().rows():
        records.tables[index].reading.facts["no value"] = f"{count:,} rows, left out"
    return kept


def _is_marked(records: Records, column: str) -> Mask:
    """Return which rows have a marker of their file's `missing` in that column."""
    frame = records.frame
    is_marked = np.zeros(len(frame), dtype=np.bool_)
    for index, table in enumerate(records.tables):
        position = position_of(table, column)
        if position is None or not table.options.missing:
            continue
        places = ((frame["_table"] == index) & frame[column].is_null()).arg_true()
        cells = table.text(position).gather(frame["_row"].gather(places)).fill_null("")
        markers = [str(marker) for marker in table.options.missing]
        # Digits are read as missing only where the option names that number.
        is_named = cells.is_in(markers) | cells.str.contains(r"\d")
        is_marked[places.filter(is_named).to_numpy()] = True
    return is_marked
