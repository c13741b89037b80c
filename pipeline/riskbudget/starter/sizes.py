"""The columns that say how much is held: value or weight, and exposure."""

import re

import numpy as np

from riskbudget.domain.arrays import Mask, Vector
from riskbudget.domain.portfolio import is_derivative
from riskbudget.errors import InputError
from riskbudget.errors.wording import listing, quoted
from riskbudget.load.position_checks import has_title_of_shorts, unsigned_shorts
from riskbudget.load.reader.cells import MISSING
from riskbudget.load.reader.column_names import normalised
from riskbudget.load.reader.number_columns import read_column
from riskbudget.load.reader.table import Table
from riskbudget.starter import headers
from riskbudget.starter.draft import Setting, gap

_IN_BASE = re.compile(r"(?i)base|reporting|fund")
_IN_LOCAL = re.compile(r"(?i)local")

_DERIVATIVES = r"(?i)\b(?:futures?|fut|swaps?|options?|opt|forwards?|cfds?)\b"

_WEIGHT_ROUNDING = 0.005
"""Weights may be shown in whole percent."""

_NOTIONAL_NEAR_VALUE = 0.01
"""A notional that is further from the value, as a bond's par is, is another thing."""


def value_positions(table: Table) -> list[int]:
    """Return the columns that could be the value, in the fund's currency if any."""
    positions = headers.amounts_named(table.headers, headers.VALUES)
    positions = [each for each in positions if not _is_empty(table, each)]
    in_base = [each for each in positions if _is_in_one_currency(table.headers[each])]
    not_local = [
        each for each in positions if not _IN_LOCAL.search(table.headers[each])
    ]
    return in_base or not_local or positions


def weight_position(table: Table) -> int | None:
    """Return the column of weights, if there is one."""
    positions = headers.positions_named(table.headers, headers.WEIGHTS)
    return positions[0] if positions else None


def size_position(table: Table) -> int | None:
    """Return the likeliest column of values, or else that of weights."""
    values = value_positions(table)
    return values[0] if values else weight_position(table)


def figures(table: Table, position: int) -> Vector:
    """Return a column's figures, and NaN for each cell that cannot be read."""
    try:
        numbers = read_column(table, position, table.marked_percent(position))
    except InputError:
        # If the config comes to use this column, the refusal is met again.
        return np.full(len(table), np.nan)
    return np.where(np.isfinite(numbers), numbers, np.nan)


def size_settings(table: Table) -> list[Setting]:
    """Return the settings for the value and exposure, or for the weight."""
    values = value_positions(table)
    weight = weight_position(table)
    if values:
        value = _value(table, values)
        return [value, *_exposure(table, values[0]), *_missing(table, values[0])]
    if weight is not None:
        reason = "There are weights but no values, so the report has no amounts."
        setting = Setting("columns.weight", table.headers[weight], reason)
        return [setting, *_missing(table, weight)]
    found = listing(filter(None, table.headers), 30)
    reason = (
        "The header of the market values, which a quantity is not. For weights, "
        f"write columns.weight. The file has {found}."
    )
    return [gap("columns.value", reason)]


def _value(table: Table, positions: list[int]) -> Setting:
    """Return the column of values, or a gap unless it is sure to be in one currency."""
    first, *others = positions
    header = table.headers[first]
    values = figures(table, first)
    if not all(np.array_equal(values, figures(table, each), True) for each in others):
        choices = listing(table.headers[each] for each in positions)
        reason = f"Which of {choices} is the market value in the fund's currency?"
        return gap("columns.value", reason, meanwhile=header)
    if _has_unsigned_shorts(table, values):
        reason = (
            f"Some rows seem to be shorts, but {quoted(header)} is positive in them. "
            "Make a short's value negative, and then write that header."
        )
        return gap("columns.value", reason, meanwhile=header)
    is_sure = _is_in_one_currency(header) or not _may_be_local(table, header)
    if is_sure:
        return Setting("columns.value", header, "The market value.")
    if _agree_with_weights(table, values):
        reason = "The market value. It agrees with the weights, so is in one currency."
        return Setting("columns.value", header, reason)
    reason = (
        f"The holdings may be in several currencies. If {quoted(header)} is in one "
        "currency all the same, write that header. Values are not converted."
    )
    return gap("columns.value", reason, meanwhile=header)


def _has_unsigned_shorts(table: Table, values: Vector) -> bool:
    """Return whether the section's title or a column says short of a positive value.

    Beside a column of exposures, such a value may be a derivative's running profit.
    """
    if has_title_of_shorts(table):
        return bool((values > 0).any())
    if headers.amounts_named(table.headers, headers.EXPOSURES):
        return False
    return any(unsigned_shorts(table, values))


def _is_in_one_currency(header: str) -> bool:
    return bool(_IN_BASE.search(header) or headers.currency_in(header))


def _may_be_local(table: Table, header: str) -> bool:
    """Return whether values could be in each holding's own currency."""
    currencies = headers.positions_named(table.headers, headers.CURRENCIES)
    if not currencies:
        return bool(_IN_LOCAL.search(header))
    return any(len(currencies_in(table, position)) > 1 for position in currencies)


def currencies_in(table: Table, position: int) -> list[str]:
    """Return the distinct currencies of a column, less dashes and the like."""
    texts = table.text(position).drop_nulls().unique().sort()
    return [text for text in texts if text.casefold() not in MISSING]


def _agree_with_weights(table: Table, values: Vector) -> bool:
    position = weight_position(table)
    if position is None:
        return False
    weights = figures(table, position)
    has_both = np.isfinite(values) & np.isfinite(weights)
    values = values[has_both]
    weights = weights[has_both]
    if not values.any() or not weights.any():
        return False
    differences = values / np.abs(values).sum() - weights / np.abs(weights).sum()
    return bool(np.abs(differences).max() <= _WEIGHT_ROUNDING)


def _exposure(table: Table, value_position: int) -> list[Setting]:
    """Return the column of notionals, where some lines are derivatives."""
    positions = headers.amounts_named(table.headers, headers.EXPOSURES)
    if not positions:
        return _check_for_derivatives(table)
    header = table.headers[positions[0]]
    notionals = figures(table, positions[0])
    if normalised(header) == "exposure":
        return [
            Setting("columns.exposure", header, "A line that has one counts by it.")
        ]
    values = np.nan_to_num(figures(table, value_position))
    derivatives = is_derivative(notionals, values)
    if not derivatives.any():
        return []
    found = f"{derivatives.sum():,} of the lines have a large {quoted(header)}"
    found += " and little value, as futures do"
    differs = np.abs(notionals - values) > _NOTIONAL_NEAR_VALUE * np.abs(values)
    doubt = None
    if len(positions) > 1:
        doubt = f"{quoted(table.headers[positions[1]])} could be the exposure too"
    elif (differs & ~derivatives).any():
        doubt = "on other lines it is not the value either"
    elif (derivatives & (notionals > 0) & _is_short(table)).any():
        doubt = "it is positive where the quantity is negative"
    if doubt is None:
        return [Setting("columns.exposure", header, f"{found}. They count by it.")]
    reason = (
        f"{found}, but {doubt}. Name a column with each line's signed exposure, in the "
        "fund's currency. Without this key, derivatives count by their value alone."
    )
    return [gap("columns.exposure", reason, meanwhile=header)]


def _check_for_derivatives(table: Table) -> list[Setting]:
    """Return a gap if the asset classes show derivatives, whose value is no size."""
    for position in headers.positions_named(table.headers, headers.ASSET_CLASSES):
        classes = table.text(position).drop_nulls().unique().sort()
        derivatives = classes.filter(classes.str.contains(_DERIVATIVES))
        if len(derivatives):
            reason = (
                f"Some lines are {listing(derivatives)}, but no column seems to have "
                "their exposure. Name it, or remove this line to count them by their "
                "value alone, which leaves out most of their risk."
            )
            return [gap("columns.exposure", reason)]
    return []


def _is_short(table: Table) -> Mask:
    positions = headers.positions_named(table.headers, headers.QUANTITIES)
    quantities = figures(table, positions[0]) if positions else np.zeros(len(table))
    return np.asarray(quantities < 0)


def _missing(table: Table, position: int) -> list[Setting]:
    """Return the markers that stand in place of some rows' size."""
    cells = table.text(position)
    markers = cells.filter(cells.str.to_lowercase().is_in(MISSING))
    if markers.is_empty():
        return []
    reason = (
        f"{len(markers):,} of {len(table):,} rows have no figure in "
        f"{quoted(table.headers[position])}. They are left out, and each run warns."
    )
    return [Setting("missing", markers.unique().sort().to_list(), reason)]


def _is_empty(table: Table, position: int) -> bool:
    return table.cells(position).null_count() == len(table)
