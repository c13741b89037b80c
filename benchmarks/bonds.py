"""A fund of corporate bonds, revalued in full, beside QuantLib's repricing loop.

The fund is synthetic. It has the size and the files of a large listed fund: bonds with
half-yearly coupons and given values, and ten years of par yields in a file a tenor.

`python bonds.py CONFIG` times any config of that kind beside QuantLib.
"""

import datetime as dt
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import polars as pl
import QuantLib as ql
from timing import report, whole_run

AS_OF = dt.date(2026, 9, 30)
TENORS = {"1MO": 1, "3MO": 3, "6MO": 6} | {
    str(years): 12 * years for years in (1, 2, 3, 5, 7, 10, 20, 30)
}
"""In months, by the ends of their files' names."""

DAYS = 2610
MOST_MEBIBYTES = 4096
CONFIG = """as_of = 2026-09-30
currency = "USD"
[inputs]
positions = {{ path = "holdings.csv", portfolio = "Fund" }}
classify_by = ["Sector"]
[inputs.terms]
path = "holdings.csv"
constants = {{ type = "bond", spread_series = "IG" }}
[market]
curves = {{ path = "curve", curve = "USD", quotes = "par", percent = true }}
spreads = {{ path = "spread.csv", percent = true }}
[model]
kind = "history"
[history]
period = "day"
window = {window}
[[measures]]
name = "es"
kind = "es"
confidence = 0.975
{method}
"""
HISTORICAL = 'method = "historical"'
MONTE_CARLO = 'method = "monte-carlo"\ndraws = 100_000\nhorizon = "10 days"'


def build(folder, bonds, window, method):
    random = np.random.default_rng(0)
    (folder / "curve").mkdir(parents=True)
    dates = np.busday_offset(AS_OF, np.arange(1 - DAYS, 1))

    def walk(daily):
        path = np.cumsum(random.normal(0, daily, DAYS))
        return path - path[-1]

    level, slope = walk(0.04), walk(0.025)
    for name, months in TENORS.items():
        rates = 4.8 + level + np.exp(-months / 80) * (slope - 1.2)
        rates += random.normal(0, 0.01, DAYS)
        series = pl.DataFrame({"observation_date": dates, f"DGS{name}": rates.round(2)})
        series.write_csv(folder / "curve" / f"DGS{name}.csv")
    spreads = (0.8 * np.exp(walk(0.015))).round(2)
    pl.DataFrame({"date": dates, "IG": spreads}).write_csv(folder / "spread.csv")

    is_long = random.random(bonds) < 0.42
    years = np.where(
        is_long, random.uniform(12, 33, bonds), random.uniform(3, 11, bonds)
    )
    coupons = random.uniform(2, 7, bonds).round(2)
    yields = random.uniform(4.6, 5.8, bonds)
    annuities = (1 - np.exp(-yields / 100 * years)) / yields
    faces = random.uniform(1e6, 2e7, bonds).round(-3)
    holdings = {
        "instrument": [f"B{number:06}" for number in range(bonds)],
        "Sector": [f"Sector {each}" for each in random.integers(18, size=bonds)],
        "quantity": faces,
        "value": (faces * (1 + (coupons - yields) * annuities + coupons / 400)).round(
            2
        ),
        "Coupon (%)": coupons,
        "maturity": np.datetime64(AS_OF) + (365 * years).astype(int),
    }
    pl.DataFrame(holdings).write_csv(folder / "holdings.csv")
    (folder / "config.toml").write_text(CONFIG.format(window=window, method=method))
    return folder / "config.toml"


def as_date(date):
    return ql.Date(date.day, date.month, date.year)


def quantlib_loop(config, tables):
    """The seconds of the repricing alone, and the volatility that its profits give.

    QuantLib bootstraps each moved curve, and prices each bond at its spread. This is
    its quickest way: a pricing engine, or `CashFlows.npv`, takes longer.
    """
    from riskbudget.config.parse import parse_config
    from riskbudget.domain.drivers import RiskType, Source
    from riskbudget.errors.diagnostics import Diagnostics
    from riskbudget.files.sources import LiveSource
    from riskbudget.load.inputs import load_inputs
    from riskbudget.pricing.levels import QuoteBook

    settings = parse_config(config.read_bytes(), config.name).settings
    inputs = load_inputs(settings, LiveSource(config.parent), None, Diagnostics())
    curve = QuoteBook(inputs.quotes).levels(Source(RiskType.RATES, "USD"), "USD")
    spread = inputs.quotes.spreads["IG"]
    _, on_curve, on_spread = np.intersect1d(
        curve.dates, spread.dates, return_indices=True
    )
    levels = np.vstack([curve.values[:, on_curve], spread.values[on_spread]])
    moves = np.diff(levels)[:, -settings.history.window :].T

    today = as_date(inputs.as_of)
    ql.Settings.instance().evaluationDate = today
    quotes = [ql.SimpleQuote(rate) for rate in levels[:-1, -1]]
    months = [round(12 * driver.tenor.years) for driver in curve.drivers]
    zero_curve = par_curve(today, months, quotes)

    found = pl.read_parquet(tables / "valuations.parquet").join(
        inputs.terms.frame, on="instrument"
    )
    bonds = [fixed_bond(today, *row) for row in found["coupon", "maturity"].rows()]
    spreads = found["spread"].to_list()
    convention = (ql.Actual365Fixed(), ql.Continuous, ql.Annual)

    def values(move):
        for quote, rate in zip(quotes, levels[:-1, -1] + move[:-1], strict=True):
            quote.setValue(rate)
        return [
            ql.BondFunctions.cleanPrice(bond, zero_curve, own + move[-1], *convention)
            for bond, own in zip(bonds, spreads, strict=True)
        ]

    now = np.array(values(np.zeros(len(levels))))
    start = time.perf_counter()
    moved = [values(move) for move in moves]
    seconds = time.perf_counter() - start

    dirty = now + [bond.accruedAmount() for bond in bonds]
    profits = (np.array(moved) - now) / dirty @ found["weight"].to_numpy()
    return seconds, profits.std(ddof=1) * 252**0.5


def schedule(today, end):
    start = today - ql.Period(1, ql.Years)
    rules = (ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward, False)
    return ql.Schedule(start, end, ql.Period(ql.Semiannual), ql.NullCalendar(), *rules)


def fixed_bond(today, coupon, maturity):
    day_count = ql.Thirty360(ql.Thirty360.BondBasis)
    dates = schedule(today, as_date(maturity))
    return ql.FixedRateBond(0, 100, dates, [coupon], day_count)


def par_curve(today, months, quotes):
    day_count = ql.Thirty360(ql.Thirty360.BondBasis)
    calendar = ql.NullCalendar()
    helpers = []
    for count, quote in zip(months, quotes, strict=True):
        tenor, rate = ql.Period(count, ql.Months), ql.QuoteHandle(quote)
        if count <= 6:
            rules = (calendar, ql.Unadjusted, False, day_count)
            helpers.append(ql.DepositRateHelper(rate, tenor, 0, *rules))
        else:
            # A swap's rate on one curve is the par yield.
            rules = (ql.USDCurrency(), calendar, ql.Unadjusted, False, day_count)
            index = ql.IborIndex("Floating", ql.Period(6, ql.Months), 0, *rules)
            fixed_leg = (calendar, ql.Semiannual, ql.Unadjusted, day_count)
            helpers.append(ql.SwapRateHelper(rate, tenor, *fixed_leg, index))
    curve = ql.PiecewiseLinearZero(today, helpers, ql.Actual365Fixed())
    curve.enableExtrapolation()
    return curve


def beside_quantlib(config, output):
    options = ("--formats", "none", "--restate", "--output", str(output))

    # In turns, as a shared machine's speed drifts.
    rounds = []
    for _ in range(3):
        seconds = whole_run(config, *options, fresh=False).seconds
        tables = next(output.glob("*/tables"))
        rounds.append((seconds, *quantlib_loop(config, tables)))
    ours, seconds, volatility = np.median(rounds, axis=0)

    own = pl.read_parquet(tables / "totals.parquet").filter(measure="volatility")[
        "risk"
    ]
    assert abs(own.item() / volatility - 1) < 0.005, (own.item(), volatility)
    ratio = seconds / ours
    report(
        "3,002 bonds × 500 days, from start-up to tables",
        f"{ours:.1f} s, {ratio:.1f}× faster than QuantLib's {seconds:.0f} s; "
        f"volatility {own.item():.4%} and {volatility:.4%}",
        "6×",
        ratio >= 6,
    )


def bonds(folder):
    beside_quantlib(build(folder / "fund", 3002, 500, HISTORICAL), folder / "output")
    large = {
        "30,000 bonds × 2,500 days": (30_000, 2500, HISTORICAL),
        "100,000 Monte Carlo draws on 3,000 bonds": (3000, 500, MONTE_CARLO),
    }
    for number, (job, sizes) in enumerate(large.items()):
        config = build(folder / str(number), *sizes)
        cost = whole_run(config, "--formats", "none", repeats=1)
        found = f"{cost.seconds:.0f} s, {cost.mebibytes:,.0f} MiB"
        report(job, found, "4 GiB", cost.mebibytes < MOST_MEBIBYTES)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        beside_quantlib(Path(sys.argv[1]), Path(scratch))
