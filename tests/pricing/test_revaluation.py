"""A book with one of everything, under past moves, against QuantLib's repricing."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from riskbudget import analyse
from tests.pricing.oracle import Oracle
from tests.pricing.synthetic import (
    ABSOLUTE,
    BOOK,
    CURRENCIES,
    PENSIONS,
    RATES,
    SHARES,
    TERMS,
    amounts,
    cash_flows,
    config_on,
    lines,
    market,
    measure,
    past_moves,
    shortfall,
    tenors_of,
    valued,
)
from tests.support import by

LEVELS = market(41)
MOVES = past_moves(LEVELS)
DRIVERS = {
    "price": list(SHARES),
    "currency": list(CURRENCIES),
    "rates": RATES,
    "spread": ["IG spread"],
    "volatility": ["VIX volatility"],
}
MEASURES = [
    measure("historical", confidence=0.9),
    measure("historical", "var", "var", confidence=0.9),
    measure("historical", name="ten days", horizon="10 days"),
    measure("historical", name="no mean", horizon="10 days", mean=False),
    measure("normal", horizon="10 days"),
    measure("normal", name="with mean", horizon="10 days", mean=True),
    measure("cornish-fisher", "var"),
    measure("bootstrap", horizon="2 days", draws=500),
]


@pytest.fixture(scope="module")
def oracle():
    return Oracle(LEVELS.iloc[-1], TERMS)


@pytest.fixture(scope="module")
def past(oracle):
    return oracle.history(BOOK, MOVES)


@pytest.fixture(scope="module")
def slopes(oracle):
    return oracle.slopes(BOOK, list(LEVELS))


@pytest.fixture(scope="module")
def tables():
    return analyse(config_on(LEVELS, BOOK, TERMS, measures=MEASURES))


def parts(tables, table, key, name, column="contribution_amount"):
    return by(tables[table], key, column, measure=name, view="absolute")


def test_values_add_up_to_the_net_asset_value(tables, oracle):
    values = oracle.values(BOOK)
    assert valued(tables, "value") == pytest.approx(values, rel=1e-10)
    assert tables["portfolios"]["value"].item() == pytest.approx(sum(values.values()))


def test_volatility_and_its_contributions(tables, past):
    covariance = 252 * past.cov()
    total = np.sqrt(covariance.sum().sum())
    assert amounts(tables)["volatility"] == pytest.approx(total, rel=1e-10)
    assert parts(tables, "contributions", "instrument", "volatility") == pytest.approx(
        dict(covariance.sum() / total), rel=1e-8
    )


def test_historical_measures_and_their_contributions(tables, past):
    whole = past.sum(axis=1)
    assert amounts(tables)["var"] == pytest.approx(-whole.quantile(0.1), rel=1e-10)
    worst = past.loc[whole.nsmallest(4).index]
    assert parts(tables, "contributions", "instrument", "historical") == pytest.approx(
        dict(-worst.mean()), rel=1e-8
    )
    alone = parts(
        tables, "contributions", "instrument", "historical", "standalone_amount"
    )
    assert alone == pytest.approx(dict(past.apply(shortfall, confidence=0.9)), rel=1e-8)


@pytest.mark.parametrize(
    ("name", "periods_of_mean"), [("ten days", 10), ("no mean", 0)]
)
def test_a_horizon_scales_the_moves_before_revaluing(
    tables, oracle, name, periods_of_mean
):
    scaled = 10**0.5 * (MOVES - MOVES.mean()) + periods_of_mean * MOVES.mean()
    expected = shortfall(oracle.history(BOOK, scaled).sum(axis=1))
    assert amounts(tables)[name] == pytest.approx(expected, rel=1e-10)


def test_normal_and_cornish_fisher_measures_scale_the_profits(tables, past):
    whole = past.sum(axis=1)
    z = stats.norm.ppf(0.05)
    normal = 10**0.5 * whole.std() * stats.norm.pdf(z) / 0.05
    assert amounts(tables)["normal"] == pytest.approx(normal)
    assert amounts(tables)["with mean"] == pytest.approx(normal - 10 * whole.mean())

    standard = (whole - whole.mean()) / whole.std()
    skew, excess = (standard**3).mean(), (standard**4).mean() - 3
    adjusted = z + (z**2 - 1) * skew / 6 + (z**3 - 3 * z) * excess / 24
    adjusted -= (2 * z**3 - 5 * z) * skew**2 / 36
    assert amounts(tables)["cornish-fisher"] == pytest.approx(-adjusted * whole.std())


@pytest.mark.slow
def test_the_bootstrap_compounds_relative_moves_and_adds_absolute_ones():
    """One date has large moves, and that date drawn twice fills the tail."""
    levels = market(22)
    for name, size in [("US share", -0.2), ("USD", -0.15), ("VIX volatility", 0.3)]:
        levels.loc[levels.index[10] :, name] *= 1 + size
    levels.loc[levels.index[10] :, "IG spread"] += 0.02
    held = {name: BOOK[name] for name in ("US share", "Credit")} | {"Put": -20}
    worst = past_moves(levels).iloc[9]
    twice = (1 + worst) ** 2 - 1
    twice[ABSOLUTE] = 2 * worst[ABSOLUTE]

    # That pair has a chance of 1 in 441, which is over twice the tail.
    drawn = measure("bootstrap", horizon="2 days", confidence=0.999, draws=10_000)
    tables = analyse(config_on(levels, held, TERMS, measures=[drawn]))
    expected = Oracle(levels.iloc[-1], TERMS).profits(held, twice)
    assert amounts(tables)["bootstrap"] == pytest.approx(-sum(expected.values()))


def test_each_risk_type_is_the_profit_when_its_drivers_move_alone(tables, oracle, past):
    whole = past.sum(axis=1)
    alone = pd.DataFrame(
        {
            kind: oracle.history(BOOK, MOVES[drivers]).sum(axis=1)
            for kind, drivers in DRIVERS.items()
        }
    )
    alone["interaction"] = whole - alone.sum(axis=1)
    value = sum(oracle.values(BOOK).values())

    of_volatility = 252**0.5 * alone.apply(whole.cov) / whole.std()
    of_shortfall = -alone.loc[whole.nsmallest(4).index].mean()
    for name, contributions, standalone in [
        ("volatility", of_volatility, 252**0.5 * alone.std()),
        ("historical", of_shortfall, alone.apply(shortfall, confidence=0.9)),
    ]:
        found = parts(tables, "risk_types", "risk_type", name)
        assert found == pytest.approx(dict(contributions), rel=1e-7)
        found = parts(tables, "risk_types", "risk_type", name, "standalone")
        assert found == pytest.approx(dict(standalone / value), rel=1e-7)


def test_each_sensitivity_is_quantlibs_finite_difference(tables, oracle, slopes):
    rises = pd.Series(0.01, slopes.index).mask(slopes.index.isin(ABSOLUTE), 0.0001)
    found = tables["sensitivities"]
    assert by(found, "driver", "profit_amount") == pytest.approx(
        dict(slopes.sum(axis=1) * rises), rel=1e-6, abs=1e-5
    )
    assert by(found, "driver", "risk_type") == {
        name: kind for kind, names in DRIVERS.items() for name in names
    }

    derivatives = ["Swap", "US future", "Note future", "Put", "Call"]
    funded = slopes.drop(columns=[*derivatives, "Dollar forward", "Cross forward"])
    value = sum(oracle.values(BOOK).values())
    assert by(found, "driver", "unhedged_profit") == pytest.approx(
        dict(funded.sum(axis=1) * rises / value), rel=1e-6, abs=1e-12
    )


@pytest.mark.slow
def test_each_instruments_own_sensitivities(slopes):
    """Each is held alone, beside cash, so that no error hides in a sum."""
    held = {f"Of {name}": {name: BOOK[name], "Euros": 1e7} for name in TERMS}
    found = analyse(config_on(LEVELS, lines(**held), TERMS))["sensitivities"]
    for name in TERMS:
        own = by(found, "driver", "profit_amount", portfolio=f"Of {name}")
        for driver, slope in slopes[name].items():
            rise = 0.0001 if driver in ABSOLUTE else 0.01
            assert own.get(driver, 0) == pytest.approx(slope * rise, rel=1e-6, abs=1e-5)


def test_durations_the_hedge_ratio_and_the_surplus(oracle, past):
    owed = {
        "Owed": cash_flows({date: 3 * each for date, each in PENSIONS.items()}, "USD")
    }
    of_owed = Oracle(LEVELS.iloc[-1], owed)
    config = config_on(
        LEVELS,
        lines(Fund=BOOK, Members={"Owed": 1}),
        TERMS | owed,
        portfolios=[{"name": "Fund", "liabilities": "Members"}],
    )
    tables = analyse(config)

    def loss_on_a_rise(oracle, held, rates=RATES):
        up, down = (
            sum(oracle.profits(held, dict.fromkeys(rates, step)).values())
            for step in (1e-6, -1e-6)
        )
        return (down - up) / 2e-6

    assets, liabilities = sum(oracle.values(BOOK).values()), of_owed.value("Owed", 1)
    losses = loss_on_a_rise(oracle, BOOK), loss_on_a_rise(of_owed, {"Owed": 1})
    expected = {
        "funding_ratio": assets / liabilities,
        "duration": losses[0] / assets,
        "liability_duration": losses[1] / liabilities,
        "hedge_ratio": loss_on_a_rise(oracle, BOOK, tenors_of("USD")) / losses[1],
    }
    found = tables["portfolios"].select(*expected).row(0, named=True)
    assert found == pytest.approx(expected, rel=1e-7)

    surplus = past.sum(axis=1) - of_owed.history({"Owed": 1}, MOVES)["Owed"]
    volatility = amounts(tables, "surplus")["volatility"]
    assert volatility == pytest.approx(252**0.5 * surplus.std(), rel=1e-10)


def test_the_types_and_the_instruments_add_up_under_every_measure(tables):
    for name, total in amounts(tables).items():
        for table, key in [
            ("risk_types", "risk_type"),
            ("contributions", "instrument"),
        ]:
            assert sum(parts(tables, table, key, name).values()) == pytest.approx(total)
