"""Bonds, cash flows, swaps and the par bootstrap, against QuantLib on random terms."""

import calendar
import datetime as dt
import itertools

import numpy as np
import polars as pl
import pytest
import QuantLib as ql

from riskbudget import analyse
from tests.pricing.oracle import (
    DAY_COUNTS,
    DAYS,
    Oracle,
    bootstrap,
    day,
    schedule,
    zero_curve,
)
from tests.pricing.synthetic import (
    AS_OF,
    RATES,
    after,
    bond,
    cash_flows,
    config_on,
    market,
    mostly_slow,
    profits,
    shock,
    swap,
    table,
    valued,
)
from tests.support import by

FREQUENCIES = [1, 2, 3, 4, 6, 12]
FACE = 1e6

# A 30th, a 31st, both ends of February, and the middle of a month.
DAYS_OF_A_RUN = ["2026-09-30", "2026-08-31", "2028-02-29", "2025-02-28", "2026-07-15"]


def on_day(as_of, months_later, wanted):
    year, month = divmod(12 * as_of.year + as_of.month - 1 + int(months_later), 12)
    last = calendar.monthrange(year, month + 1)[1]
    return dt.date(year, month + 1, min(wanted, last))


def random_bonds(as_of, seed=0):
    """Returns, for each day count and frequency, bonds with awkward maturities."""
    random = np.random.default_rng(seed)
    terms = {}
    for day_count, frequency in itertools.product(DAY_COUNTS, FREQUENCIES):
        period = 12 // frequency
        maturities = [
            *(on_day(as_of, random.integers(1, 150), end) for end in (28, 29, 30, 31)),
            as_of + dt.timedelta(days=int(random.integers(400, 15_000))),
            as_of + dt.timedelta(days=int(random.integers(4, 28 * period))),
            on_day(as_of, period * random.integers(1, 20), as_of.day),
        ]
        for maturity in maturities:
            terms[f"B{len(terms):03}"] = bond(
                str(random.choice(["EUR", "USD"])),
                coupon=round(random.uniform(0, 0.09), 4) * (random.random() > 0.1),
                maturity=maturity,
                frequency=frequency,
                day_count=day_count,
                spread_series="IG" if random.random() < 0.5 else None,
            )
    return terms


def yield_and_duration(oracle, name, day_count, frequency):
    today = day(oracle.as_of)
    leg = oracle.leg(name)
    basis = (day_count, ql.Compounded, frequency, False, today, today)
    rate = ql.CashFlows.yieldRate(leg, oracle.price(name), *basis, 1e-13, 200, 0.02)
    duration = ql.CashFlows.duration(
        leg, rate, *basis[:3], ql.Duration.Modified, False, today, today
    )
    return rate, duration


def assert_figures(tables, oracle):
    expected = {}
    for name, own in oracle.terms.items():
        day_count = DAY_COUNTS[own.get("day_count", "ACT/365")]
        figures = yield_and_duration(oracle, name, day_count, own.get("frequency", 1))
        expected[name] = (oracle.price(name), *figures, oracle.spread(name))
    for place, column in enumerate(["price", "yield", "modified_duration", "spread"]):
        wanted = {name: figures[place] for name, figures in expected.items()}
        assert valued(tables, column) == pytest.approx(wanted, rel=1e-10, abs=1e-10)


@pytest.mark.parametrize("date", mostly_slow(DAYS_OF_A_RUN, ["2026-08-31"]))
def test_values_yields_and_durations(date):
    as_of = dt.date.fromisoformat(date)
    levels = market(12, end=as_of)
    levels[RATES] -= 0.042 * (as_of.month == 8)  # In August, most rates are negative.
    terms = random_bonds(as_of, seed=as_of.toordinal())
    held = dict.fromkeys(terms, FACE)

    tables = analyse(config_on(levels, held, terms))
    oracle = Oracle(levels.iloc[-1], terms, as_of)
    assert_figures(tables, oracle)
    assert valued(tables, "value") == pytest.approx(oracle.values(held), rel=1e-11)
    assert valued(tables, "exposure") == pytest.approx(oracle.values(held), rel=1e-11)


@pytest.mark.parametrize("basis", mostly_slow(["dirty", "clean"], ["clean"]))
def test_a_value_implies_the_spread_that_quantlib_priced_it_at(basis):
    levels = market(12)
    terms = {
        name: own | {"value_basis": basis} for name, own in random_bonds(AS_OF).items()
    }
    spreads = np.random.default_rng(1).uniform(-0.005, 0.08, len(terms))
    oracle = Oracle(levels.iloc[-1], terms, own=zip(terms, spreads, strict=True))
    faces = dict(zip(terms, itertools.cycle([FACE, 2 * FACE, -FACE]), strict=False))
    dirty = oracle.values(faces)
    given = dict(dirty)
    if basis == "clean":
        for name, own in terms.items():
            rate = oracle.rate(own["currency"])
            given[name] -= faces[name] * oracle.accrued(name) * rate

    held = {name: {"quantity": faces[name], "value": given[name]} for name in terms}
    moves = {"IG spread": 0.02, "USD 5Y": -0.004, "EUR 10Y": 0.01, "USD": 0.1}
    tables = analyse(config_on(levels, held, terms, scenarios=[shock("S", moves)]))

    assert_figures(tables, oracle)
    assert valued(tables, "exposure") == pytest.approx(dirty, rel=1e-11)
    assert tables["portfolios"]["value"].item() == pytest.approx(sum(given.values()))
    assert profits(tables, "S") == pytest.approx(oracle.profits(faces, moves), abs=1e-5)


def test_a_bond_with_no_time_left_by_its_day_count_has_a_value_but_no_yield():
    as_of = dt.date(2026, 7, 30)
    levels = market(12, end=as_of)
    terms = {"Last day": bond(maturity=dt.date(2026, 7, 31))}
    tables = analyse(config_on(levels, {"Last day": FACE}, terms))

    price = Oracle(levels.iloc[-1], terms, as_of).price("Last day")
    assert valued(tables, "price") == pytest.approx({"Last day": price})
    assert valued(tables, "yield") == {"Last day": None}


def test_cash_flows_leave_out_what_has_been_paid():
    random = np.random.default_rng(2)
    terms = {}
    for number in range(30):
        days = sorted({-40, 0, *random.integers(1, 25_000, random.integers(1, 40))})
        payments = {after(count): random.uniform(1e3, 1e6) for count in days}
        terms[f"C{number}"] = cash_flows(
            payments,
            ["EUR", "USD"][number % 2],
            spread_series="IG" if number % 3 else None,
        )
    levels = market(12)
    held = {name: {"quantity": None} for name in terms} | {"C0": 2.5}

    tables = analyse(config_on(levels, held, terms))
    oracle = Oracle(levels.iloc[-1], terms)
    assert_figures(tables, oracle)
    multiples = dict.fromkeys(terms, 1) | {"C0": 2.5}
    assert valued(tables, "value") == pytest.approx(oracle.values(multiples))


def test_a_swap_is_its_fixed_leg_clean_less_the_notional():
    levels = market(12)
    terms = {
        name: own | {"type": "swap", "spread_series": None}
        for name, own in random_bonds(AS_OF, seed=3).items()
    }
    terms["Negative"] = swap(coupon=-0.004)
    held = dict(zip(terms, itertools.cycle([FACE, -FACE]), strict=False))

    tables = analyse(config_on(levels, held | {"Euros": 1e8}, terms))
    oracle = Oracle(levels.iloc[-1], terms)
    notionals = {
        name: held[name] * oracle.rate(terms[name]["currency"]) for name in held
    }
    values = valued(tables, "value", type="swap")
    assert values == pytest.approx(oracle.values(held), abs=1e-5)
    assert valued(tables, "exposure", type="swap") == pytest.approx(notionals)


def test_on_a_reset_date_a_swap_is_worth_both_of_quantlibs_legs():
    levels = market(12)
    terms = {
        f"S{years}": swap(
            "USD", maturity=AS_OF.replace(year=2026 + years), day_count=day_count
        )
        for years, day_count in zip([1, 4, 12, 40], DAY_COUNTS, strict=True)
    }
    held = dict.fromkeys(terms, FACE) | {"Euros": 1e7}
    prices = valued(analyse(config_on(levels, held, terms)), "price")

    curve = Oracle(levels.iloc[-1]).curves["USD"]
    conventions = (ql.USDCurrency(), ql.NullCalendar(), ql.Unadjusted, False, DAYS)
    index = ql.IborIndex("Synthetic", ql.Period("6M"), 0, *conventions, curve)
    for name, own in terms.items():
        dates = schedule(day(AS_OF), day(own["maturity"]), 6)
        fixed = (dates, own["coupon"], DAY_COUNTS[own["day_count"]])
        theirs = ql.VanillaSwap(ql.Swap.Receiver, 1, *fixed, dates, index, 0, DAYS)
        theirs.setPricingEngine(ql.DiscountingSwapEngine(curve))
        assert prices[name] == pytest.approx(theirs.NPV(), abs=1e-11)


def test_par_curves_of_any_shape_are_bootstrapped_as_quantlib_does():
    """A single payment's price is the curve's discount factor."""
    random = np.random.default_rng(4)
    levels = market(12)
    every_tenor = [1, 2, 3, 4, 6, 9, 12, 18, 21, 24, 36, 60, 84, 120, 240, 360, 600]
    entries, terms, expected = [], {}, {}
    for number in range(20):
        months = np.sort(random.choice(every_tenor, 1 + number % 13, replace=False))
        short, slope = random.uniform([-0.01, -0.015], [0.12, 0.015])
        yields = short + slope * np.log1p(months) / 6
        yields += random.normal(0, 0.0005, len(months))
        rates = levels[[]].assign(
            **{f"{count}M": rate for count, rate in zip(months, yields, strict=True)}
        )
        entries.append({"path": table(rates), "curve": f"K{number}", "quotes": "par"})

        months = tuple(months.tolist())
        curve = zero_curve(AS_OF, months, tuple(bootstrap(months, tuple(yields))))
        for days in [5, 100, 500, 2000, 9000, 22_000]:
            name = f"K{number} at {days}"
            terms[name] = cash_flows({after(days): 1.0}, curve=f"K{number}")
            expected[name] = curve.discount(days / 365)

    config = config_on(levels, dict.fromkeys(terms, 1), terms)
    tables = analyse(config | {"market": {"curves": entries}})
    assert valued(tables, "price") == pytest.approx(expected, rel=1e-10)


def test_one_instrument_in_two_portfolios_takes_their_mean_by_size():
    levels = market(12)
    terms = {"Bond": bond()}
    price = Oracle(levels.iloc[-1], terms, own={"Bond": 0.004}).price("Bond")
    held = pl.DataFrame(
        {
            "portfolio": ["Large", "Small"],
            "instrument": "Bond",
            "quantity": [3 * FACE, FACE],
            "value": [3 * FACE * (price + 0.001), FACE * (price - 0.003)],
        }
    )
    tables = analyse(config_on(levels, held, terms))
    assert tables["valuations"]["spread"].to_list() == pytest.approx([0.004] * 2)
    values = by(tables["portfolios"], "portfolio", "value")
    assert values == pytest.approx(by(held, "portfolio", "value"))
