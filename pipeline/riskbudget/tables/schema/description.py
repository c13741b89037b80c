"""The tables that say what the figures are of."""

import riskbudget.tables.schema.columns as shared
from riskbudget.tables.schema.columns import (
    amount,
    count,
    date,
    flag,
    fraction,
    number,
    table,
    text,
)

DESCRIPTION_TABLES = {
    "portfolios": table(
        "Each portfolio and the data behind it",
        [
            shared.FUNDING_RATIO,
            amount("value", "The net asset value"),
            text("benchmark", "Its benchmark"),
            text("liabilities", "Its liabilities"),
            count("positions", "Instruments held, looking through sleeves"),
            fraction(
                "coverage",
                "The share of gross weight that the model covers, proxies included",
            ),
            number("information_ratio", "The ratio that scales implied alphas"),
            text("model", "The kind of model"),
            text("estimator", "How an estimated model was estimated"),
            text("model_period", "The period that the model's figures cover"),
            date("model_date", "The date of the oldest part in use, if it has one"),
            text("history_period", "The period of the history"),
            date("history_start", "The first date used"),
            date("history_end", "The last date used"),
            count("observations", "The number of dates used"),
            number("dates_per_year", "How many of those dates a year has"),
            text("currency", "That of its amounts, in a run that converts or prices"),
            number("duration", "Its loss on a rise of all quoted rates, in years"),
            number("liability_duration", "The same of its liabilities, on their value"),
            shared.HEDGE_RATIO,
            text("duration_caveat", "What the durations and that ratio leave out"),
        ],
    ),
    "measures": table(
        "The definition of each measure",
        [
            shared.MEASURE,
            text("kind", "volatility, var or es"),
            text(
                "method",
                "normal, lognormal, cornish-fisher, historical, bootstrap or "
                "monte-carlo",
            ),
            fraction("confidence", "The confidence"),
            text("horizon", "The horizon"),
            flag("mean", "Whether expected returns count"),
            text("smoothing", "The smoothing, if any"),
            flag("scaled", "Whether it is scaled from a period of another length"),
            number("degrees", "Of Student's t, if Monte Carlo draws from that"),
        ],
    ),
    "instruments": table(
        "The instruments involved",
        [
            shared.INSTRUMENT,
            text("name", "Its name, or else its id"),
            fraction("expected_return", "Its annual expected return"),
            fraction("r_squared", "The fit of a regression model"),
            count("observations", "The dates of that fit"),
            fraction(
                "capital_share",
                "What the portfolio's position in it is worth, over its value",
            ),
        ],
    ),
    "memberships": table(
        "The classification matrices",
        [
            shared.CLASSIFICATION,
            shared.GROUP,
            shared.INSTRUMENT,
            fraction("fraction", "How much of the instrument is in the group"),
        ],
    ),
    "coverage": table(
        "Holdings that the model lacks",
        [
            shared.INSTRUMENT,
            text(
                "side", "Who holds it: the portfolio, its benchmark or its liabilities"
            ),
            fraction("weight", "Its weight there"),
            text("proxy", "What stands in for it; empty if it is left out"),
            text("name", "Its name, or else its id"),
        ],
    ),
    "data_quality": table(
        "What is doubtful in the history, or was done to it",
        [
            text("check", "The kind of finding, as the page on histories lists them"),
            flag("warning", "False where it only records what was done"),
            text("instrument", "The series that it is about, if it is about one"),
            text("view", "The view that it is about, if it is about one"),
            date("date", "The date that it is about, if any"),
            number("figure", "Its size: a move, a correlation, a count or a share"),
            fraction(
                "largest_weight", "The series' weight, in the view where it is largest"
            ),
            text("finding", "The finding in words"),
            text("remedy", "What to do about it"),
        ],
    ),
    "warnings": table(
        "What the reader should know",
        [
            text("message", "The warning"),
        ],
    ),
}
