"""A file of trades: instrument, and the weight or value to buy (negative to sell)."""

import math
from dataclasses import dataclass
from pathlib import Path

from riskbudget.config.base import FileOptions
from riskbudget.errors import refusal
from riskbudget.errors.diagnostics import Diagnostics
from riskbudget.errors.wording import quoted
from riskbudget.files.sources import LiveSource
from riskbudget.load.input_files import InputFiles
from riskbudget.load.portfolios import Portfolio
from riskbudget.load.reader.header import Shape
from riskbudget.load.records import Records

_TRADES = Shape("trades", (("instrument", "value"), ("instrument", "weight")))


@dataclass(frozen=True)
class Trades:
    name: str
    sizes: dict[str, float]
    are_amounts: bool
    reading: Diagnostics

    def weights(
        self, portfolio: Portfolio, diagnostics: Diagnostics
    ) -> dict[str, float]:
        diagnostics.warnings += self.reading.warnings
        scale = portfolio.value if self.are_amounts else 1
        if scale is None:
            raise refusal(
                self.name,
                f"has values, but {quoted(portfolio.name)} has no value",
                "Give weights, or value under [[portfolios]].",
            )
        if not self.are_amounts and max(map(abs, self.sizes.values())) > 1:
            raise refusal(
                self.name,
                "a trade is more than the whole portfolio",
                "Weights are fractions: write 0.02, or 2%.",
            )
        if abs(net := math.fsum(self.sizes.values()) / scale) > 1e-9:
            diagnostics.warn(
                f"The trades net to {net:+.2%} of the portfolio. The difference is taken as riskless cash."
            )
        return {name: size / scale for name, size in self.sizes.items()}


def read_trades(path: Path) -> Trades:
    files = InputFiles(LiveSource(Path()), None, Diagnostics())
    tables = files.open((FileOptions(path=str(path)),), _TRADES)
    records = Records.of(tables, ["instrument"], ["weight"], ["value"])
    column = (
        "value"
        if records.frame["value"].is_not_null().any()
        or tables[0].find("weight") is None
        else "weight"
    )
    records.require_text("instrument")
    records.require_number(column)
    records.diagnostics.stop_if_refused()
    sizes: dict[str, float] = {}
    for name, size in records.frame.select("instrument", column).iter_rows():
        sizes[name] = sizes.get(name, 0) + size
    return Trades(str(path), sizes, column == "value", files.diagnostics)
