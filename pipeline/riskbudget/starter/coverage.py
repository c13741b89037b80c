"""The holdings that have no prices: cash is riskless, and the rest is said aloud."""

import math
from collections.abc import Set

import polars as pl

from riskbudget.errors.wording import listing, near_misses, quoted
from riskbudget.load.holding_names import with_names
from riskbudget.load.position_rows import PositionRows
from riskbudget.load.records import Records, among
from riskbudget.starter.cash import cash_ids
from riskbudget.starter.draft import Setting, example, gap, remark

_MOST_UNCOVERED = 0.10
"""To leave out more than this of a portfolio is for its owner to decide."""

_STEPS = 1000
"""`max_uncovered` is rounded up to a tenth of a percent."""

_IDS_NAMED = 5


def coverage_settings(rows: PositionRows, priced: Set[str]) -> list[Setting]:
    """Return `riskless` and `max_uncovered`, each with what it stands for."""
    lines = _lines(rows)
    cash = cash_ids(rows.tables.current)
    cash_lines = lines.filter(among("listed_as", cash))
    is_priced = among("instrument", set(priced))
    riskless = cash_lines.filter(~is_priced)
    settings = [_riskless(riskless)]
    priced_cash = cash_lines.filter(is_priced)
    if len(priced_cash):
        settings.append(
            remark(
                f"{_in_words(priced_cash)} looks like cash, but has "
                "prices, which are used. If they are another's, add it to riskless."
            )
        )
    lacking = lines.filter(
        ~is_priced, ~among("instrument", set(riskless["instrument"]))
    )
    lacking = lacking.filter(pl.col("share") > 0)
    if len(lacking):
        settings.append(_max_uncovered(lacking, priced))
    return settings


def _lines(rows: PositionRows) -> pl.DataFrame:
    """Return each portfolio's instruments, named, with their `share` of its gross.

    Sleeves are left out, so that no holder's share exceeds the largest of these.
    """
    every_row = pl.concat(rows.by_portfolio.values())
    is_own_name = pl.col("instrument") == pl.col("portfolio")
    is_sleeve = among("instrument", set(rows.by_portfolio)) & ~is_own_name
    readable = every_row.filter(~is_sleeve, pl.col("exposure").is_finite())
    lines = readable.group_by("portfolio", "instrument").agg(
        pl.first("listed_as"), size=pl.sum("exposure").abs()
    )
    named = with_names(Records.of(rows.tables.current, ["instrument"])).frame
    names = named.select(listed_as="instrument", name="name").drop_nulls()
    lines = lines.join(names.unique("listed_as", keep="first"), "listed_as", "left")
    share = pl.col("size") / pl.sum("size").over("portfolio")
    return lines.with_columns(share=share.fill_nan(0))


def _largest_first(lines: pl.DataFrame) -> list[str]:
    ordered = lines.sort("share", "instrument", descending=[True, False])
    return ordered["instrument"].unique(maintain_order=True).to_list()


def _in_words(lines: pl.DataFrame) -> str:
    """Return the largest few ids, each with its name, and a count of the rest."""
    ids = _largest_first(lines)
    names = dict(lines.select("instrument", "name").rows())
    words = []
    for each in ids[:_IDS_NAMED]:
        is_telling = names[each] and names[each] not in each
        words.append(f"{quoted(each)} ({names[each]})" if is_telling else quoted(each))
    rest = f" and {len(ids) - _IDS_NAMED:,} more" if len(ids) > _IDS_NAMED else ""
    return ", ".join(words) + rest


def _largest_share(lines: pl.DataFrame) -> tuple[str, float]:
    """Return the portfolio of which these lines are the most, and that share."""
    shares = lines.group_by("portfolio").agg(pl.sum("share"))
    portfolio, share = shares.sort("share", "portfolio").row(-1)
    return portfolio, share


def _riskless(lines: pl.DataFrame) -> Setting:
    if lines.is_empty():
        return example("riskless", ["Cash"], "Lines of cash. None was found.")
    portfolio, share = _largest_share(lines)
    reason = (
        f"These look like cash and have no prices: {share:.2%} of {quoted(portfolio)}. "
        f"Largest first: {_in_words(lines)}. Cash in a foreign currency has an "
        "exchange risk, which this leaves out."
    )
    return Setting("riskless", _largest_first(lines), reason)


def _max_uncovered(lacking: pl.DataFrame, priced: Set[str]) -> Setting:
    """Return the share that lets the run go on, or a gap where that is large."""
    ids = _largest_first(lacking)
    portfolio, share = _largest_share(lacking)
    needed = (math.floor(share * _STEPS) + 1) / _STEPS
    found = (
        f"NO PRICES for {len(ids):,} of the holdings, {share:.2%} of the gross "
        f"exposure of {quoted(portfolio)}. Largest first: {_in_words(lacking)}."
        f"{near_misses(ids, priced)}"
    )
    remedies = "Add their prices, or a mapping or proxies"
    if share <= _MOST_UNCOVERED:
        reason = (
            f"{found} This leaves them out of every figure, and page one says so. "
            f"{remedies}, and then remove this line."
        )
        return Setting("max_uncovered", needed, reason)
    reason = f"{found} {remedies}, and write 0."
    if needed < 1:
        reason += f" Or write {needed} to leave them out of every figure."
    else:
        reason += f" The prices have {listing(sorted(priced), _IDS_NAMED) or 'no ids'}."
    return gap("max_uncovered", reason)
