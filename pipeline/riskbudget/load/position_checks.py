"""Signs that the positions are not all that they seem: a column that changes their meaning, or a file left behind."""

import datetime as dt
from collections.abc import Mapping
from contextlib import suppress

import numpy as np
import polars as pl

from riskbudget.domain.arrays import Vector
from riskbudget.errors import InputError
from riskbudget.errors.diagnostics import Diagnostics
from riskbudget.errors.wording import listing, quoted
from riskbudget.load.reader.dates import parse_dates
from riskbudget.load.reader.header import normalised
from riskbudget.load.reader.table import Table
from riskbudget.load.records import Records

_SIDES = (
    "longshort",
    "side",
    "ls",
    "direction",
    "position",
    "positiontype",
    "longshortindicator",
)


def check_unread_columns(
    table: Table, values: Vector, sizes: Vector, diagnostics: Diagnostics
) -> None:
    """`values` and `sizes` are by the table's rows, and NaN where there is none."""
    for at, header in enumerate(table.headers):
        name = normalised(header)
        if "notional" in name and table.find("exposure") is None:
            notionals = np.zeros(len(table))
            with suppress(InputError):
                notionals = np.nan_to_num(table.numbers([at], [False])[:, 0], posinf=0)
            # A bond's notional is near its value; a derivative's is many times that.
            if np.any(np.abs(notionals) > 5 * np.abs(np.nan_to_num(values))):
                diagnostics.warn(
                    f"{table.name} has lines with little value but a large {quoted(header)}, which is not used. "
                    f"For derivatives to count, set columns = {{ exposure = {quoted(header)} }}."
                )
        elif (
            name in ("currency", "ccy")
            and "value" not in table.options.columns
            and not np.isnan(values).all()
        ):
            if table.text(at).drop_nulls().n_unique() > 1:
                diagnostics.warn(
                    f"{table.name} has several currencies in {quoted(header)}, and its values are added as they stand. "
                    'If they are all in one currency, confirm that with columns = { value = "its header" }.'
                )
        elif name in _SIDES:
            short = (
                table.text(at)
                .str.to_lowercase()
                .is_in(["short", "s"])
                .fill_null(False)
                .to_numpy()
            )
            with diagnostics.collecting():
                table.refuse(
                    short & (sizes > 0),
                    at,
                    "no short with a positive figure",
                    "Make a short's figure negative.",
                )


def check_dates(
    tables: list[Table],
    dated: Mapping[int, pl.Series],
    as_of: dt.date,
    diagnostics: Diagnostics,
) -> None:
    earlier = max(
        (date for dates in dated.values() for date in dates.unique() if date < as_of),
        default=None,
    )
    for at, table in enumerate(tables):
        # Yesterday's file in a folder of days has its date in its name. One that missed tonight's update does not.
        alone = (
            sum(
                other.options is table.options
                for other in tables[max(at - 1, 0) : at + 2]
            )
            == 1
        )
        is_stale = (
            at in dated
            and dated[at].max() == earlier
            and f"{earlier or as_of:%m}" not in table.name
        )
        if not alone and (is_stale or not len(table)):
            diagnostics.warn(
                f"{table.name} has no rows dated {as_of}, so nothing was taken from it."
            )
        with suppress(ValueError):
            (stated,) = parse_dates(
                [table.reading.facts.get("title says as of", "")]
            ).values()
            if stated and stated != as_of and (at not in dated or as_of in dated[at]):
                diagnostics.warn(
                    f"{table.name} says in its title that it is as of {stated}, not {as_of}."
                )
    if earlier and (
        gone := _owners(tables, dated, earlier) - _owners(tables, dated, as_of)
    ):
        diagnostics.warn(
            f"{listing(sorted(gone))} had positions on {earlier} but none on {as_of}.",
            (),
        )


def _owners(
    tables: list[Table], dated: Mapping[int, pl.Series], date: dt.date
) -> set[str]:
    then = [tables[at].only((dates == date).to_numpy()) for at, dates in dated.items()]
    return set(
        Records.of(then, ["portfolio", "instrument"])
        .frame.drop_nulls()["portfolio"]
        .unique()
    )
