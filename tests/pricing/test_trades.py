"""Budgets on a risk type and their cures, what-if by quantity, and change."""

import json

import pandas as pd
import pytest

import riskbudget
from riskbudget import analyse
from tests.pricing.oracle import Oracle
from tests.pricing.synthetic import (
    BOOK,
    CURRENCIES,
    TERMS,
    config_on,
    files_of,
    lines,
    market,
    measure,
    mostly_slow,
    past_moves,
    seen_from,
    valued,
)
from tests.support import by, cli, refusal, save, tables_of

LEVELS = market(41)
MOVES = past_moves(LEVELS)
YEAR = 252**0.5
THEN = LEVELS.index[-11]


def save_apart(config, folder):
    """Saves a config whose entries under [market] each need a file of their own."""
    folder.mkdir(exist_ok=True)
    quotes = config["market"]
    entries = [dict(each) for each in (quotes["fx"], *quotes["curves"])]
    for number, entry in enumerate(entries):
        entry["path"].write_parquet(folder / f"quotes{number}.parquet")
        entry["path"] = f"quotes{number}.parquet"
    quotes = quotes | {"fx": entries[0], "curves": entries[1:]}
    return save(config | {"market": quotes}, folder)


def currency_share(held):
    oracle = Oracle(LEVELS.iloc[-1], TERMS)
    whole = oracle.history(held, MOVES).sum(axis=1)
    alone = oracle.history(held, MOVES[list(CURRENCIES)]).sum(axis=1)
    return whole.cov(alone) / whole.var()


def on_type(group, **more):
    return {"portfolio": "Fund", "classification": "risk_type", "group": group} | more


def test_the_cure_of_a_budget_on_currency_risk_brings_it_to_its_limit():
    held = {"Euro share": 5000, "Treasury": 2e6, "Dollar forward": -1e5}
    budgets = [on_type("currency", basis="share", limit=0.15)]
    tables = analyse(config_on(LEVELS, held, TERMS, budgets=budgets))
    assert tables["budgets"]["actual", "status"].row(0) == (
        pytest.approx(currency_share(held)),
        "breach",
    )

    exposures = valued(tables, "exposure")
    trades = by(tables["remedy_trades"], "holding", "trade_amount")
    cured = {
        name: size * (1 + trades.get(name, 0) / exposures[name])
        for name, size in held.items()
    }
    assert currency_share(cured) == pytest.approx(0.15, abs=1e-5)
    assert tables["remedies"]["achieved"].item() == pytest.approx(currency_share(cured))


@pytest.mark.slow
def test_a_budget_on_a_type_has_every_basis_and_is_zero_where_none_is_held():
    held = {"US share": 5000, "Bund": 1e6}
    bases = ["contribution", "standalone", "amount"]
    budgets = [on_type("currency", basis=basis, limit=0.9) for basis in bases]
    budgets.append(on_type("spread", limit=0.01))
    found = analyse(config_on(LEVELS, held, TERMS, budgets=budgets))["budgets"]

    oracle = Oracle(LEVELS.iloc[-1], TERMS)
    value = sum(oracle.values(held).values())
    amount = currency_share(held) * YEAR * oracle.history(held, MOVES).sum(axis=1).std()
    alone = 9e5 * YEAR * MOVES["USD"].std()
    assert by(found, "basis", "actual", group="currency") == pytest.approx(
        {"contribution": amount / value, "standalone": alone / value, "amount": amount}
    )
    assert found.filter(group="spread")["actual", "status"].row(0) == (0, "ok")


def test_a_budget_on_an_unknown_type_is_refused():
    budgets = [on_type("curency", limit=0.1)]
    assert '"currency"' in refusal(config_on(LEVELS, {"US share": 1}, budgets=budgets))


@pytest.mark.parametrize("currency", mostly_slow(["EUR", "GBP"], ["GBP"]))
def test_what_if_by_quantity_in_what_is_held_and_what_is_not(tmp_path, currency):
    held = {"US share": 5000, "Bund": 1e6, "Put": 10}
    trades = {"US share": -1000, "Put": 15, "Credit": 2e5, "Cross forward": 3e5}
    portfolios = [{"name": "Fund", "currency": currency}]
    settings = config_on(LEVELS, held, inputs=files_of(TERMS), portfolios=portfolios)
    config = save_apart(settings, tmp_path)
    lines(Fund=trades).drop("portfolio").write_csv(tmp_path / "trades.csv")
    arguments = ["--portfolio", "Fund", "--trades", tmp_path / "trades.csv", "--json"]
    result = cli("what-if", config, *arguments)
    assert result.exit_code == 0, result.output
    effects = json.loads(result.stdout)["effects"]
    effect = next(each for each in effects if each["measure"] == "volatility")

    levels = seen_from(currency, LEVELS)
    oracle = Oracle(levels.iloc[-1], TERMS)
    value = sum(oracle.values(held).values())
    before, traded = (
        oracle.history(each, past_moves(levels)).sum(axis=1) / value
        for each in (held, trades)
    )
    assert effect["before"] == pytest.approx(YEAR * before.std())
    assert effect["after"] == pytest.approx(YEAR * (before + traded).std())


@pytest.mark.slow
def test_what_if_refuses_a_derivative_by_value(tmp_path):
    config = save_apart(config_on(LEVELS, {"US share": 50, "Put": 1}, TERMS), tmp_path)
    (tmp_path / "trades.csv").write_text("instrument,value\nPut,100\n")
    arguments = ["--portfolio", "Fund", "--trades", tmp_path / "trades.csv"]
    assert "is not its size" in cli("what-if", config, *arguments).stderr


def two_nights(folder, before, after, later=(), **more):
    first = config_on(LEVELS[:THEN], before, TERMS, **more)
    riskbudget.run(save_apart(first, folder), formats="none")
    second = config_on(LEVELS, after, TERMS, **more | dict(later))
    return riskbudget.run(save_apart(second, folder), formats="none")


def volatility(held, date):
    oracle = Oracle(LEVELS.loc[date], TERMS, date.date())
    past = oracle.history(held, MOVES[:date]).sum(axis=1)
    return YEAR * past.std() / sum(oracle.values(held).values())


BY_QUANTITY = {name: size for name, size in BOOK.items() if name != "Bond fund"}


def test_an_untraded_book_has_nothing_from_positions_and_replays(tmp_path):
    held = lines(
        Fund=BY_QUANTITY | {"Pensions": 0},
        Index={"UK share": 100, "Treasury": 1000},
        Members={"Pensions": 3},
    )
    entry = {"name": "Fund", "benchmark": "Index", "liabilities": "Members"}
    measures = [measure("monte-carlo", draws=200)]
    budgets = [on_type("currency", limit=0.9)]
    run = two_nights(
        tmp_path, held, held, portfolios=[entry], measures=measures, budgets=budgets
    )
    tables = tables_of(run)

    changes = tables["changes"]
    assert len(changes) == 4 * 2
    assert changes["from_model"].abs().min() > 1e-6
    for name in ("changes", "change_rollups", "budgets"):
        assert tables[name]["from_positions"].abs().max() < 1e-10
    assert cli("replay", run).stdout.startswith("Identical")


@pytest.mark.slow
def test_a_trade_is_each_dates_quantities_priced_in_both_markets(tmp_path):
    before = {
        name: BOOK[name] for name in ("US share", "Dollars", "Bund", "Put", "Swap")
    }
    after = before | {"US share": 6000, "Put": 20, "Bund": 2.5e6}
    changes = tables_of(two_nights(tmp_path, before, after))["changes"]

    risks = pd.DataFrame(
        [
            [volatility(held, date) for held in (before, after)]
            for date in (THEN, LEVELS.index[-1])
        ]
    )
    found = changes.filter(measure="volatility")[
        "previous", "from_positions", "current"
    ]
    assert found.row(0) == pytest.approx(
        (risks.iloc[0, 0], (risks[1] - risks[0]).mean(), risks.iloc[1, 1])
    )


@pytest.mark.slow
def test_an_untraded_sleeve_and_marked_lines_have_nothing_from_positions(tmp_path):
    def held(date, own):
        oracle = Oracle(LEVELS.loc[date], TERMS, date.date(), own)
        sleeve = {"Credit": 1e6, "Put": 30.0, "US share": 4000.0}
        values = oracle.values(sleeve)
        marked = {
            name: {"quantity": sleeve[name], "value": values[name]} for name in own
        }
        fund = {"Sleeve": {"value": sum(values.values())}, "Euro share": 10_000}
        return lines(Fund=fund, Sleeve=sleeve | marked)

    before = held(THEN, {"Credit": 0.01, "Put": 0.2})
    after = held(LEVELS.index[-1], {"Credit": 0.03, "Put": 0.3})
    changes = tables_of(two_nights(tmp_path, before, after))["changes"]
    assert set(changes["portfolio"]) == {"Fund", "Sleeve"}
    assert changes["from_positions"].abs().max() < 1e-10


@pytest.mark.slow
def test_a_portfolio_whose_currency_has_changed_has_no_split(tmp_path):
    held = {"Treasury": 100}
    later = {"portfolios": [{"name": "Fund", "currency": "USD"}]}
    tables = tables_of(two_nights(tmp_path, held, held, later))
    assert "changes" not in tables


@pytest.mark.slow
def test_a_benchmark_by_quantity_does_not_make_lines_by_value_look_traded(tmp_path):
    ids = ["US share", "Euro share"]
    held = lines(
        Fund={name: {"value": 1e6} for name in ids}, Index=dict.fromkeys(ids, 9)
    )
    entry = {"name": "Fund", "benchmark": "Index"}
    first = config_on(LEVELS[:THEN], held, portfolios=[entry])
    riskbudget.run(save(first, tmp_path), formats="none")
    second = config_on(LEVELS, held, portfolios=[entry])
    run = riskbudget.run(save(second, tmp_path), formats="none")
    changes = tables_of(run)["changes"].filter(view="absolute")
    assert changes["from_positions"].abs().max() < 1e-12
