"""Which holdings are cash. In doubt one is not, and shows as lacking prices."""

import polars as pl

from riskbudget.domain.portfolio import DERIVATIVE_LEVERAGE
from riskbudget.load.holding_names import NO_ID, with_names
from riskbudget.load.reader.table import Table
from riskbudget.load.records import Records
from riskbudget.starter import headers

_CASH = "(?:cash|liquidität|liquidités|kasse|kontoguthaben|barbestand)"
_BESIDE_CASH = (
    f"(?:{headers.CURRENCY_CODE}|and|at|bank|balances?|account|net|collateral|margins?"
    f"|equivalents?|investments|committed|sweep|us|dollars?|euros?|{_CASH})"
)
_ONLY_CASH = (
    rf"(?i)^\W*(?:{_BESIDE_CASH}\W+)*{_CASH}(?:\W+{_BESIDE_CASH})*\W*$"
    r"|^pending activity$|^money market(?: funds?)?$"
)
"""Such as "EUR cash" or "Cash & equivalents", but not "Cash Converters Ltd"."""

_MONEY_FUND = r"(?i)\bmoney (?:market|mkt)\b"

_CURRENCY_NAME = (
    rf"(?i)^(?:{headers.CURRENCY_CODE}|(?:[\w.]+ ){{0,2}}"
    r"(?:dollars?|euros?|pounds?|sterling|francs?|yen|krona|krone))$"
)

_MAJOR_CURRENCIES = ("USD", "EUR", "GBP", "CHF", "JPY", "CAD", "AUD")
"""These need no name beside them. NOK and PEN are companies' tickers too."""

_MOSTLY = 0.99
"""An id is cash if this much of it is. Downloads put small currency deals under it."""


def cash_ids(tables: list[Table]) -> set[str]:
    """Return the ids whose own text, name or asset class says that they are cash."""
    records = Records.of(tables, ["instrument"], ["weight"], ["value", "exposure"])
    rows = with_names(records).frame
    classes = pl.concat([_asset_classes(table) for table in tables])
    rows = rows.with_columns(asset_class=classes)

    label = pl.col("instrument").str.strip_prefix(NO_ID).str.strip_chars()
    name = pl.col("name")
    is_currency = label.str.contains(f"^{headers.CURRENCY_CODE}$")
    is_major = label.is_in(_MAJOR_CURRENCIES)
    is_currency &= name.str.contains(_CURRENCY_NAME).fill_null(is_major)
    # An id such as CASH may be a ticker, and then the row has a company's name.
    is_named = pl.coalesce(name, label).str.contains(f"{_ONLY_CASH}|{_MONEY_FUND}")
    is_classed = pl.col("asset_class").str.contains(_ONLY_CASH).fill_null(False)
    size = pl.coalesce("exposure", "value", "weight", pl.lit(0.0)).abs()
    value = pl.col("value").fill_null(0).abs()
    is_derivative = pl.col("exposure").abs() > DERIVATIVE_LEVERAGE * value
    is_cash = (is_currency | is_named | is_classed) & ~is_derivative.fill_null(False)

    by_id = rows.group_by("instrument").agg(
        is_cash=is_cash.any() & (size.filter(is_cash).sum() >= _MOSTLY * size.sum())
    )
    return set(by_id.filter("is_cash")["instrument"])


def _asset_classes(table: Table) -> pl.Series:
    positions = headers.positions_named(table.headers, headers.ASSET_CLASSES)
    if not positions:
        return pl.repeat(None, len(table), dtype=pl.String, eager=True)
    return table.text(positions[0])
