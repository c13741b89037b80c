"""A file of trades: each instrument, and the weight or value to buy or sell."""

from dataclasses import dataclass
from pathlib import Path

from riskbudget.config.file_options import FileOptions
from riskbudget.domain.portfolio import Portfolio
from riskbudget.errors import refusal
from riskbudget.errors.diagnostics import DataWarning, Diagnostics
from riskbudget.errors.wording import quoted
from riskbudget.files.sources import LiveSource
from riskbudget.load.input_files import InputFiles
from riskbudget.load.reader.shape import Shape
from riskbudget.load.records import Records

_TRADES = Shape(
    name="trades", forms=(("instrument", "value"), ("instrument", "weight"))
)


@dataclass(frozen=True)
class TradeFile:
    """`sizes` are negative for a sale: amounts if `in_money`, and else weights."""

    name: str
    sizes: dict[str, float]
    in_money: bool
    warnings: tuple[DataWarning, ...]

    def weights(self, portfolio: Portfolio) -> dict[str, float]:
        """Return each trade as a fraction of the portfolio's net asset value."""
        if not self.in_money:
            if max(map(abs, self.sizes.values())) > 1:
                raise refusal(
                    self.name,
                    "a trade is more than the whole portfolio",
                    "Weights are fractions: write 0.02, or 2%.",
                )
            return self.sizes
        value = portfolio.net_asset_value
        if value is None:
            raise refusal(
                self.name,
                f"has values, but {quoted(portfolio.name)} has no value",
                "Give weights, or value under [[portfolios]].",
            )
        return {name: amount / value for name, amount in self.sizes.items()}


def read_trades(path: Path) -> TradeFile:
    """Return the trades in a file, summed by instrument."""
    files = InputFiles(LiveSource(Path()), None, Diagnostics())
    tables = files.open((FileOptions(path=str(path)),), _TRADES)
    records = Records.of(tables, ["instrument"], numbers=["weight"], amounts=["value"])
    has_values = records.frame["value"].is_not_null().any()
    in_money = has_values or tables[0].find("weight") is None
    column = "value" if in_money else "weight"
    records.require_text("instrument")
    records.require_number(column)
    records.diagnostics.stop_if_refused()

    sizes: dict[str, float] = {}
    for name, size in records.frame.select("instrument", column).iter_rows():
        sizes[name] = sizes.get(name, 0) + size
    return TradeFile(str(path), sizes, in_money, tuple(files.diagnostics.warnings))
