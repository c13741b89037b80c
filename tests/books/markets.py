"""Synthetic models and histories, all drawn from one three-factor economy."""

import numpy as np

from tests.books.book import AS_OF, PERIODS_A_YEAR, History, Market

FACTORS = ["Market", "Size", "Value"]
FACTOR_TYPES = {
    "Market": {"Broad": 1.0},
    "Size": {"Broad": 0.25, "Style": 0.75},
    "Value": {"Style": 1.0},
}
ANNUAL_FACTOR_COVARIANCE = np.array(
    [[0.0225, 0.001, -0.002], [0.001, 0.0025, 0], [-0.002, 0, 0.0036]]
)
KINDS = ["covariance", "correlation", "factor", *["history"] * 3, "regression"]
FUTURES = ["Equity future", "Bond future"]
# The market has these and no generated portfolio does. They are for lines of size zero.
VOLATILE, PATCHY, NO_FORECAST = "Volatile", "Patchy", "No forecast"
SPARES = [VOLATILE, PATCHY, NO_FORECAST]


def pick(random, choices):
    choices = list(choices)
    return choices[random.integers(len(choices))]


def some(random, choices, count):
    choices = list(choices)
    return [choices[at] for at in random.permutation(len(choices))[:count]]


def shares_of(market):
    return [each for each in market.instruments if each.startswith("Share")]


def unheld_by(book, portfolio):
    """The shares of which it has no line of its own."""
    held = {book.model_id(line.instrument) for line in portfolio.lines}
    return [share for share in shares_of(book.market) if share not in held]


def calendar(period, count):
    """That many ends of periods, up to the as-of date."""
    last = np.datetime64(AS_OF)
    back = np.arange(count)[::-1]
    if period == "day":
        return np.busday_offset(last, -back).tolist()
    if period == "week":
        return (last - 7 * back).tolist()
    next_months = last.astype("datetime64[M]") + 1 - back
    return (next_months.astype("datetime64[D]") - 1).tolist()


def new_market(random):
    shares = [f"Share {at}" for at in range(random.integers(6, 10))]
    instruments = shares + FUTURES + SPARES
    kind = pick(random, KINDS)
    history_period = pick(random, ["day", "week", "month"])
    period = pick(random, [history_period, "month", "year"])
    if kind in ("history", "regression"):
        period = history_period

    specific_risks = random.uniform(0.05, 0.25, len(instruments))
    specific_risks[instruments.index(VOLATILE)] = 0.7
    specific = np.diag(specific_risks**2)
    specific[0, 1] = specific[1, 0] = 0.5 * specific_risks[0] * specific_risks[1]
    market = Market(
        kind=kind,
        period=period,
        instruments=instruments,
        factors=FACTORS,
        exposures=random.normal([0.8, 0, 0], [0.4, 1, 1], (len(instruments), 3)),
        factor_covariance=ANNUAL_FACTOR_COVARIANCE / PERIODS_A_YEAR[period],
        specific_covariance=specific / PERIODS_A_YEAR[period],
        factor_types=FACTOR_TYPES,
    )
    if market.is_estimated or random.random() < 0.65:
        draw_history(market, history_period, random)
    return market


def draw_history(market, period, random):
    """Fat-tailed returns. The patchy series starts late and has a gap."""
    dates = calendar(period, int(random.integers(75, 121)))
    length = PERIODS_A_YEAR[market.period] / PERIODS_A_YEAR[period]
    root = np.linalg.cholesky(market.factor_covariance * length)
    factor_returns = 0.85 * random.standard_t(7, (len(dates), len(FACTORS))) @ root.T
    root = np.linalg.cholesky(market.specific_covariance * length)
    specific = random.normal(size=(len(dates), len(root))) @ root.T
    drift = 0.05 / PERIODS_A_YEAR[period]
    returns = np.maximum(drift + factor_returns @ market.exposures.T + specific, -0.6)

    market.factor_returns = by_date(FACTORS, dates, factor_returns)
    market.history = History(period, dates, by_date(market.instruments, dates, returns))
    for date in [*dates[:30], dates[-8]]:
        del market.history.series[PATCHY][date]


def by_date(names, dates, figures):
    return {
        name: dict(zip(dates, column.tolist(), strict=True))
        for name, column in zip(names, figures.T, strict=True)
    }


def prices(book, random):
    history = book.market.history
    if not history:
        return False
    for name, returns in history.series.items():
        levels = 100 * np.cumprod(1 + np.array(list(returns.values())))
        history.series[name] = dict(zip(returns, levels.tolist(), strict=True))
    history.holds_prices = True
    return True


def gaps(book, random):
    history = book.market.history
    if not history:
        return False
    for share in some(random, shares_of(book.market), 2):
        for date in some(random, history.dates[1:-1], 2):
            del history.series[share][date]
    return True


def late_start(book, random):
    history = book.market.history
    if not history:
        return False
    share = pick(random, shares_of(book.market))
    for date in history.dates[: random.integers(5, 20)]:
        history.series[share].pop(date, None)
    return True


def holidays(book, random):
    """Three markets, each closed on a few weekdays of its own."""
    history = book.market.history
    if not history or history.period != "day" or not history.holds_prices:
        return False
    closed = [some(random, history.dates[1:-1], 3) for _ in range(3)]
    for share in shares_of(book.market):
        for date in pick(random, closed):
            history.series[share].pop(date, None)
    return True


def listing_with_a_proxy(book, random):
    history = book.market.history
    if not history:
        return False
    share, proxy = some(random, shares_of(book.market), 2)
    for date in history.dates[: random.integers(15, 25)]:
        history.series[share].pop(date, None)
    book.gap_proxies[share] = proxy
    return True


def unsmoothing(book, random):
    history = book.market.history
    if not history or history.period == "day":
        return False
    taken = {*book.gap_proxies, *book.gap_proxies.values()}
    others = [share for share in shares_of(book.market) if share not in taken]
    history.unsmooth = some(random, others, 1)
    return True


def fill(book, random):
    if not book.market.history:
        return False
    book.market.history.is_filled = True
    return True


def window(book, random):
    history = book.market.history
    if not history:
        return False
    history.window = int(random.integers(60, len(history.dates) - 5))
    return True


def long_history(book, random):
    if not book.market.history:
        return False
    book.market.history.is_long = True
    return True


def shrinkage(book, random):
    if book.market.kind != "history":
        return False
    book.market.shrinkage = pick(random, ["ledoit-wolf", "correlation"])
    return True


def half_life(book, random):
    if book.market.kind != "history" or book.market.shrinkage:
        return False
    book.market.half_life = int(random.integers(15, 60))
    return True


def expected_returns(book, random):
    market = book.market
    for instrument in market.instruments:
        annual = random.uniform(0.01, 0.09)
        market.expected_returns[instrument] = annual / PERIODS_A_YEAR[market.period]
    del market.expected_returns[NO_FORECAST]
    return True
