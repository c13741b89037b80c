"""What cannot be priced, and what is priced with a doubt."""

import numpy as np
import polars as pl
import pytest

from riskbudget import analyse
from tests.pricing.oracle import Oracle
from tests.pricing.synthetic import (
    AS_OF,
    BOOK,
    TERMS,
    after,
    bond,
    cash_flows,
    config_on,
    duration,
    files_of,
    forward,
    future,
    lines,
    market,
    option,
    rows,
    swap,
    table,
    tenors_of,
    valued,
)
from tests.support import by, refusal, warnings_of

LEVELS = market(30)
TODAY = LEVELS.iloc[-1]
FACE = 1e6


def put(**more):
    return option("Euro share", "put", 50) | more


def worth(quantity, value):
    return {"quantity": float(quantity), "value": float(value)}


FLAWED = {
    "No type": ({"type": None}, 1, "has no type"),
    "Odd type": (bond(type="bnod"), 1, 'has the type "bnod"'),
    "No coupon": (bond(coupon=None), 1, "has no coupon"),
    "No maturity": (swap(maturity=None), 1, "has no maturity"),
    "Percent": (bond(coupon=4.25), 1, "coupon above 0.5"),
    "Negative": (bond(coupon=-0.01), 1, "negative coupon"),
    "Matures today": (bond(maturity=AS_OF), 1, "has matured"),
    "Matured swap": (swap(maturity=after(-1)), 1, "has matured"),
    "Five a year": (bond(frequency=5), 1, "has a frequency other than"),
    "Odd days": (bond(day_count="BUS/252"), 1, "unknown day_count"),
    "Odd basis": (bond(value_basis="net"), 1, "unknown value_basis"),
    "No rate": (bond("CHF", curve="EUR"), 1, 'an exchange rate for "CHF"'),
    "No curve": (bond("GBP"), 1, 'needs the curve "GBP"'),
    "No spreads": (bond(spread_series="HY"), 1, 'the spread series "HY"'),
    "A price": (bond(), worth(FACE, 101.5), "no plausible spread"),
    "Too dear": (bond(), worth(FACE, 2.5 * FACE), "no plausible spread"),
    "Wrong sign": (bond(), worth(-FACE, FACE), "no plausible spread"),
    "All paid": (cash_flows({AS_OF: 5.0}), 1, "has no payment after"),
    "No value": (duration(5.0), 1, "has no value"),
    "In days": (duration(1825.0), {"value": 1.0}, "duration over 100"),
    "Half": (duration(5.0, spread_series="IG"), {"value": 1.0}, "no spread_duration"),
    "No notional": (swap(), {"value": 100.0}, "has no quantity"),
    "Old future": (future("Euro share", 1, "EUR", maturity=after(-1)), 1, "expired"),
    "No size": (future("Euro share", 0, "EUR"), 1, "multiplier of zero"),
    "No price": (future("Gold", 1, "EUR"), 1, 'needs a price for "Gold"'),
    "Quanto": (future("US share", 1, "EUR"), 1, "another currency than its"),
    "On a flaw": (future("No coupon", 1e5, "EUR"), 1, "which cannot be priced"),
    "Old forward": (forward("USD", "EUR", 0.9, maturity=after(-1)), 1, "expired"),
    "Inverted": (forward("JPY", "EUR", 166.0), 1, "over three times from"),
    "One leg": (forward("USD", "USD", 1.0), 1, "one currency on both legs"),
    "Old option": (put(maturity=after(-1)), 1, "expired"),
    "Odd right": (put(right="straddle"), 1, "unknown right"),
    "In cents": (put(strike=5000.0), 1, "strike over 50 times"),
    "No volatility": (put(volatility_series=None), 1, "neither a value nor a"),
    "No series": (put(volatility_series="V2X"), 1, 'volatility series "V2X"'),
    "Over its strike": (put(), worth(1, 51), "no volatility can give"),
    "Under exercise": (put(strike=60.0), worth(1, 5), "no volatility can give"),
    "Dividends": (put(dividend_yield=2.5), 1, "dividend_yield above 0.5"),
    "On a bond": (put(underlying="Bund"), 1, "no option on a bond"),
}


def test_one_refusal_names_every_instrument_with_its_flaw():
    terms = TERMS | {name: each[0] for name, each in FLAWED.items()}
    terms["Not held"] = bond(coupon=None)
    held = BOOK | {name: each[1] for name, each in FLAWED.items()}
    said = refusal(config_on(LEVELS, held, inputs=files_of(terms))).splitlines()

    subjects = [line.partition(": ")[::2] for line in said if line[0] != " "]
    for name, (_, _, flaw) in FLAWED.items():
        assert any(f'"{name}"' in who and flaw in what for who, what in subjects), name
    for name in [*BOOK, "Not held"]:
        assert not any(f'"{name}"' in who for who, _ in subjects), name


def as_text(*records, **options):
    columns = ["instrument", "type", "currency", "coupon", "maturity", "day_count"]
    frame = pl.DataFrame(records, schema=columns, orient="row")
    return {"terms": {"path": frame} | options}


def test_cells_that_are_unreadable_or_given_twice():
    inputs = as_text(
        ("A", "bond", "EUR", "four", "2034-02-15", None),
        ("B", "bond", "EUR", "0.04", "perpetual", None),
        ("C", "bond", "EUR", "0.04", "2034-02-15", None),
        ("C", "bond", "EUR", "0.05", "2034-02-15", None),
    )
    said = refusal(config_on(LEVELS, dict.fromkeys("ABC", FACE), inputs=inputs))
    assert '"A": has the coupon "four", which cannot be read' in said
    assert '"B": has the maturity "perpetual", which cannot be read' in said
    assert '"C": has rows in terms that differ in coupon' in said


@pytest.mark.parametrize(
    ("cell", "options", "coupon"),
    [
        ("4.25", {"percent": True}, 0.0425),
        ("4.25%", {}, 0.0425),
        ("0.6", {"percent": False}, 0.6),
    ],
)
def test_terms_as_people_write_them(cell, options, coupon):
    row = ("Bond", "Bond", "usd", cell, "02/15/2034", "Actual/Actual")
    unheld = ("Other", "warrant", "XXX", "none", "never", "-")
    inputs = as_text(row, row, unheld, **options)
    tables = analyse(config_on(LEVELS, {"Bond": FACE}, inputs=inputs))
    oracle = Oracle(TODAY, {"Bond": bond("USD", coupon=coupon, day_count="ACT/ACT")})
    assert valued(tables, "value") == pytest.approx(oracle.values({"Bond": FACE}))


def test_a_small_coupon_among_percentages_gets_a_warning():
    """An eighth of a percent would pass for 12.5%, as the others are not held."""
    coupons = {"Low": 0.125, "Zero": 0.0, "B": 4.5, "C": 3.0}
    terms = {name: bond(coupon=coupon) for name, coupon in coupons.items()}
    held = {"Low": FACE, "Zero": FACE}
    said = warnings_of(analyse(config_on(LEVELS, held, inputs=files_of(terms))))
    assert 'In "Fund", "Low" has a coupon that is read as a fraction' in said


def test_payments_are_never_left_out_in_silence():
    def config(*payments):
        frame = pl.DataFrame(payments, ["instrument", "payment_date"], orient="row")
        entry = {"path": frame.with_columns(amount=1.0), "date_format": "%d/%m/%y"}
        terms = {"Owed": cash_flows({})}
        return config_on(LEVELS, {"Owed": 1}, terms, {"cash_flows": entry})

    first = ("Owed", "15/01/30")
    assert 'found "15/01/75"' in refusal(config(first, ("Owed", "15/01/75")))
    slip = config(first, ("Oewd", "15/01/68"), ("Paid", "15/01/20"))
    assert 'payments of "Oewd" in cash_flows are left' in warnings_of(analyse(slip))


def test_a_price_or_quote_may_be_ten_weekdays_old_and_no_more():
    stale = ["US share", "JPY", *tenors_of("EUR"), "IG spread", "VIX volatility"]
    names = ("US future", "Cross forward", "Bund", "Credit", "Call")
    held = {name: BOOK[name] for name in names}

    levels = LEVELS.copy()
    levels.loc[levels.index[-10] :, stale] = np.nan
    tables = analyse(config_on(levels, held, TERMS))
    oracle = Oracle(levels.ffill().iloc[-1], TERMS)
    assert valued(tables, "value") == pytest.approx(oracle.values(held))
    old = tables["data_quality"].filter(check="old_quote")["instrument"]
    assert set(old) == {"JPY", "EUR rates", "IG spread", "VIX volatility"}
    assert "rests on a price that is more than three weekdays" in warnings_of(tables)

    levels.loc[levels.index[-11], stale] = np.nan
    said = refusal(config_on(levels, held, TERMS))
    assert said.count("the latest is of 2026-09-15, more than ten weekdays") == len(
        held
    )


@pytest.mark.slow
def test_values_for_one_unit_that_differ_between_portfolios():
    def config(other):
        held = lines(
            A={"Bund": worth(FACE, FACE)}, B={"Bund": worth(FACE, other * FACE)}
        )
        return config_on(LEVELS, held, TERMS)

    assert "another value for one unit" not in warnings_of(analyse(config(1.004)))
    assert "another value for one unit" in warnings_of(analyse(config(1.006)))
    assert "very different values for one unit" in refusal(config(1.3))


def test_a_foreign_future_with_no_terms_is_refused():
    held = {"Euros": 1e6, "US share": {"value": 0.0, "exposure": 1e6}}
    assert "Give it terms as a future" in refusal(config_on(LEVELS, held))


def test_a_derivative_on_cash_is_refused():
    """Its underlying's price is always 1, so a currency future would have no risk."""
    terms = {
        "F": future("Dollars", 125_000, "USD"),
        "O": option("Dollars", "call", 0.9),
    }
    said = refusal(config_on(LEVELS, {"Euros": 1e6, "F": 8, "O": 1e6}, terms))
    assert '"F"' in said
    assert '"O"' in said


def test_a_currency_in_instruments_that_contradicts_another_is_not_passed_over():
    known = {"instrument": ["UK share", "X"], "currency": ["GBp", "USD"]}
    inputs = {"instruments": pl.DataFrame(known)}
    quanto = config_on(LEVELS, {"X": 8}, {"X": future("UK share", 100, None)}, inputs)
    assert '"X": is in another currency than its underlying' in refusal(quanto)
    said = warnings_of(analyse(config_on(LEVELS, {"X": 8}, {"X": bond("EUR")}, inputs)))
    assert '"X" has one currency in instruments, and another in terms' in said


def test_a_bond_with_another_exposure_than_its_value_is_refused():
    line = {"value": 1e6, "exposure": 7e6}
    held = {"Bare": line, "With a face": line | {"quantity": FACE}}
    said = refusal(config_on(LEVELS, held, dict.fromkeys(held, bond())))
    assert '"Bare", "With a face": each is exposed by its value' in said


def test_a_curve_must_say_what_it_quotes():
    config = config_on(LEVELS, {"Bund": FACE}, TERMS)
    del config["market"]["curves"][0]["quotes"]
    assert "nothing says what the curve's rates are" in refusal(config)


DOUBTED = {
    "Distressed": (bond(spread_series="IG"), worth(FACE, 4e5), "spread under −1% or"),
    "Credit alone": (bond(), worth(FACE, 9e5), "has no spread_series"),
    "Quarter": (bond(coupon=0.25), FACE, "coupon of over 20%"),
    "Clean": (bond(), worth(FACE, 1.08e6) | {"price": 108.0}, 'value_basis = "clean"'),
    "Points": (future("Bund", 1000, "EUR"), 1, "multiplier under 10,000"),
    "Upside down": (forward("USD", "EUR", 1.11), 1, "looks upside down"),
    "Dear": (put(), worth(1, 20), "implies a volatility under 2%, over 150%"),
    "Payer": (swap(coupon=0.06), worth(FACE, -2e5), "or of the other sign"),
    "Unsigned": (put(), {"value": 1e4, "exposure": 1e5}, "or of the other sign"),
    "Repeated": (cash_flows({after(50): 5.0}), 1, "more than once"),
}


def test_each_doubt_names_its_instrument_and_a_sound_book_has_none():
    terms = TERMS | {name: each[0] for name, each in DOUBTED.items()}
    held = lines(Sound=BOOK, Fund={name: each[1] for name, each in DOUBTED.items()})
    config = config_on(LEVELS, held, terms)
    payments = config["inputs"]["cash_flows"]
    config["inputs"]["cash_flows"] = pl.concat([payments, payments[-1]])

    said = warnings_of(analyse(config)).splitlines()
    for name, (_, _, doubt) in DOUBTED.items():
        assert any(f'"{name}"' in line and doubt in line for line in said), name
    assert not any(line.startswith('In "Sound"') for line in said)


def test_a_quantity_on_a_past_date_is_valued_at_that_dates_price_with_a_warning():
    past = LEVELS.index[-6]
    held = {"US share": 100, "Credit": FACE}
    tables = analyse(config_on(LEVELS, held, TERMS, as_of=past.date()))
    oracle = Oracle(LEVELS.loc[past], TERMS, past.date())
    assert valued(tables, "value") == pytest.approx(oracle.values(held))
    assert "adjusted for later dividends" in warnings_of(tables)


def test_a_holdings_file_serves_as_the_terms():
    holdings = rows(
        [
            {"instrument": "Bond", "quantity": FACE, "strike": "none"} | bond("USD"),
            {"instrument": "Fund of bonds", "value": 5e5, "coupon": 7.0}
            | duration(4.0),
        ]
    ).with_columns(portfolio=pl.lit("Fund"))
    tables = analyse(config_on(LEVELS, holdings, inputs={"terms": holdings}))
    value = Oracle(TODAY, {"Bond": bond("USD")}).value("Bond", FACE)
    assert valued(tables, "value") == pytest.approx(
        {"Bond": value, "Fund of bonds": 5e5}
    )


def test_findings_on_quotes():
    levels = market(70)
    middle = levels.index[30]
    levels.loc[middle:, "USD"] *= 1.2
    levels.loc[middle:, "VIX volatility"] *= 3
    levels.loc[middle:, tenors_of("EUR")] += 0.015
    levels["IG spread"] = 0.012
    levels.loc[middle, "USD 5Y"] = np.nan
    findings = analyse(config_on(levels, BOOK, TERMS))["data_quality"]

    jumps = by(findings, "instrument", "date", check="quote_jump")
    assert set(jumps.values()) == {middle.date()}
    assert {name.split()[0] for name in jumps} == {"USD", "VIX", "EUR"}
    still = findings.filter(check="still_quote")
    assert still["instrument"].to_list() == ["IG spread"]
    interpolated = findings.filter(check="interpolated")
    assert interpolated["warning"].to_list() == [False]


def test_par_yields_that_no_curve_can_meet_are_refused():
    rates = LEVELS[[]].assign(**{"10Y": 0.01, "11Y": 0.4})
    quotes = {"curves": {"path": table(rates), "curve": "EUR", "quotes": "par"}}
    said = refusal(config_on(LEVELS, {"Bund": FACE}, TERMS, market=quotes))
    assert "no zero rates give its par yields" in said
