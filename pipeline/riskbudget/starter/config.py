"""The draft of a config for a file of holdings and the files of their prices."""

import datetime as dt
import re
from dataclasses import dataclass

import polars as pl

from riskbudget.files.sources import Source
from riskbudget.starter.as_of import as_of_from_elsewhere, as_of_from_rows
from riskbudget.starter.coverage import coverage_settings
from riskbudget.starter.descriptions import classify_by, currency, instrument_blocks
from riskbudget.starter.draft import Block, Setting, example, gap, options_of
from riskbudget.starter.holdings import Holdings, look_at_holdings
from riskbudget.starter.prices import Prices, look_at_prices, period_of
from riskbudget.starter.toml_text import as_toml

CONFIG_FILE = "config.toml"
_MAPPING_FILE = "mapping.csv"

_OPENING = [
    "Written by riskbudget init. Each comment says why a setting is as it is.",
    "  riskbudget check config.toml     shows how each file is read",
    "  riskbudget run config.toml       writes the reports",
    "Paths are relative to this file. Figures are fractions: 0.15, not 15.",
    "Prices must be in the fund's currency, and adjusted for dividends and splits.",
]

_LIKE_A_BENCHMARK = re.compile(r"(?i)bench|index|policy")


@dataclass(frozen=True)
class Draft:
    """The config's `blocks`, and the `mapping` of ids that it needs beside it."""

    blocks: list[Block]
    mapping: dict[str, str]

    def files(self) -> dict[str, bytes]:
        """Return the files to write, by name."""
        files = {CONFIG_FILE: as_toml(_OPENING, self.blocks).encode()}
        if self.mapping:
            columns = ["instrument", "model_instrument"]
            rows = pl.DataFrame(list(self.mapping.items()), columns, orient="row")
            files[_MAPPING_FILE] = rows.write_csv().encode()
        return files


def draft_config(source: Source, positions_path: str, prices_path: str) -> Draft:
    """Return the draft for those two paths, as the config will give them."""
    prices = look_at_prices(source, prices_path)
    holdings = look_at_holdings(source, positions_path, prices.ids())
    as_of = _as_of(holdings, prices)

    inputs = [*holdings.remarks, *classify_by(holdings)]
    held: set[str] = set()
    if holdings.mapping:
        reason = "It leads the joined ids to the prices that go by the first column."
        inputs.append(Setting("mapping", _MAPPING_FILE, reason))
    if holdings.rows and prices.series is not None:
        date = as_of.value if isinstance(as_of.value, dt.date) else None
        inputs += coverage_settings(holdings.rows, prices.ids(date))
        held = set(pl.concat(holdings.rows.by_portfolio.values())["instrument"])

    reason = "Late starts and gaps are estimated from the other series, with a warning."
    history = [period_of(prices, held), Setting("fill", "regression", reason)]
    blocks = [
        Block("", [Setting("title", "Risk budget"), currency(holdings.table), as_of]),
        Block("[inputs]", inputs),
        *(Block("[[inputs.positions]]", entry) for entry in holdings.entries),
        *(Block("[[inputs.positions]]", entry) for entry in holdings.unsettled),
        *instrument_blocks(holdings, source),
        Block("[model]", [Setting("kind", "history")]),
        Block("[history]", history),
        Block("[history.prices]", prices.entry),
        *_oversight(holdings),
    ]
    return Draft(blocks, holdings.mapping)


def _as_of(holdings: Holdings, prices: Prices) -> Setting:
    table = holdings.table
    if table is None or table.find("date") is None:
        return as_of_from_elsewhere(table, prices)
    if holdings.date_doubts:
        return gap("as_of", f"{holdings.date_doubts[0]} If not, write that date.")
    is_sure = not options_of(holdings.entries[0]).date_format
    return as_of_from_rows(holdings.rows.as_of if holdings.rows and is_sure else None)


def _oversight(holdings: Holdings) -> list[Block]:
    """Return a benchmark and a budget, commented out."""
    names = list(holdings.rows.by_portfolio) if holdings.rows else ["Portfolio"]
    benchmarks = [name for name in names if _LIKE_A_BENCHMARK.search(name)]
    funds = [name for name in names if name not in benchmarks]
    fund = (funds or names)[0]
    benchmark = benchmarks[0] if funds and benchmarks else "Benchmark"
    how = (
        "A benchmark is another portfolio of the positions, from this file or another."
    )
    level = 'A limit on annual volatility. For tracking error, add view = "relative".'
    return [
        Block(
            "[[portfolios]]",
            [example("name", fund), example("benchmark", benchmark, how)],
            is_example=True,
        ),
        Block(
            "[[budgets]]",
            [
                example("portfolio", fund),
                example("warn", 0.18, level),
                example("limit", 0.2),
            ],
            is_example=True,
        ),
    ]
