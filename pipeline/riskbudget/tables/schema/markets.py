"""The tables of a run that converts currencies or prices instruments."""

import riskbudget.tables.schema.columns as shared
from riskbudget.tables.schema.columns import (
    amount,
    count,
    flag,
    fraction,
    number,
    table,
    text,
)

_RISK_TYPE = text("risk_type", "price, currency, rates, spread or volatility")

MARKET_TABLES = {
    "valuations": table(
        "What each instrument is worth",
        [
            shared.INSTRUMENT,
            text(
                "side", "The first of portfolio, liabilities and benchmark to list it"
            ),
            text("type", "Its type in terms; empty for what has none"),
            flag("derivative", "Whether it needs no funding"),
            flag("inverse", "Whether buying it lowers its weight, as with a put"),
            text("currency", "The currency of its price"),
            amount("value", "What that side's position is worth"),
            amount("exposure", "That position's exposure"),
            fraction("weight", "Its exposure over the portfolio's value"),
            number("price", "The value of one unit of quantity, in its own currency"),
            number("exchange_rate", "One unit of that currency, in the reporting one"),
            fraction("yield", "To maturity, compounded at its frequency"),
            number("modified_duration", "By that yield, in years"),
            fraction("spread", "Over its curve's zero rates, continuous"),
            fraction("implied_volatility", "The volatility that it is priced at"),
            number("delta", "Of an option on one unit, for a move of 1 in the price"),
            number("gamma", "The change in that delta, for the same move"),
            number("vega", "Of an option on one unit, for a move of 1 in volatility"),
        ],
    ),
    "sensitivities": table(
        "The first-order profit on a rise of 1% (price, currency, volatility) or one "
        "basis point (rates, spread)",
        [
            shared.VIEW,
            _RISK_TYPE,
            text("driver", "The driver's id"),
            text("series", "Its series or curve"),
            number("tenor", "For a rate, its tenor in years"),
            shared.PROFIT,
            shared.PROFIT_AMOUNT,
            fraction("unhedged_profit", "The same profit without the derivatives"),
        ],
    ),
    "risk_types": table(
        "Risk by the kind of driver",
        [
            shared.VIEW,
            shared.MEASURE,
            text("risk_type", f"{_RISK_TYPE.meaning}; interaction holds the rest"),
            shared.STANDALONE,
            shared.CONTRIBUTION,
            shared.CONTRIBUTION_AMOUNT,
            shared.SHARE,
        ],
    ),
    "approximations": table(
        "What the pricing leaves out",
        [
            text("approximation", "The approximation in words"),
            count("instruments", "How many instruments rest on it, on any side"),
            fraction("gross_weight", "The sum of their weights, without their signs"),
        ],
    ),
}
