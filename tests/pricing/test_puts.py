"""A bought put has a negative weight. Words and trades must follow the purchase."""

import json

import pytest

import riskbudget
from tests.pricing.oracle import Oracle
from tests.pricing.synthetic import (
    SHARES,
    TERMS,
    config_on,
    lines,
    market,
    past_moves,
    table,
)
from tests.pricing.test_trades import save_apart
from tests.support import by, cli, refusal, tables_of

LEVELS = market(41)
ORACLE = Oracle(LEVELS.iloc[-1], TERMS)
HELD = {"US share": 10_000, "Put": 20}
VALUE = sum(ORACLE.values(HELD).values())


def volatility(held):
    return 252**0.5 * ORACLE.history(held, past_moves(LEVELS)).sum(axis=1).std() / VALUE


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    settings = config_on(
        LEVELS,
        lines(Fund=HELD, Index={"US share": 1}),
        TERMS,
        portfolios=[{"name": "Fund", "benchmark": "Index"}],
        budgets=[{"portfolio": "Fund", "limit": volatility(HELD | {"Put": 40})}],
    )
    return save_apart(settings, tmp_path_factory.mktemp("puts"))


@pytest.fixture(scope="module")
def run(config):
    return riskbudget.run(config, formats=["html"])


def test_the_report_says_to_buy_puts_and_that_the_fund_holds_more_of_them(run):
    page = (run / "fund.html").read_text()
    assert "Buying Put for an exposure" in page
    assert "holding more Put than the benchmark" in page
    assert "the largest bet is on Put" in page


def test_what_if_to_a_put_buys_it(config, run):
    """It buys as much weight again, and so doubles the contracts."""
    weight = by(tables_of(run)["valuations"], "instrument", "weight")["Put"]
    options = ["--portfolio", "Fund", "--to", "Put", "--weight", -weight, "--json"]
    effects = json.loads(cli("what-if", config, *options).stdout)["effects"]
    assert effects[0]["after"] == pytest.approx(volatility(HELD | {"Put": 40}))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("instrument,weight\nPut,0.01", "is not its size"),
        ("instrument,value,value_currency\nUS share,100,USD", 'has values in "USD"'),
    ],
)
def test_a_trade_whose_size_could_mean_two_things_is_refused(
    config, tmp_path, text, words
):
    (tmp_path / "trades.csv").write_text(text)
    options = ["--portfolio", "Fund", "--trades", tmp_path / "trades.csv"]
    assert words in cli("what-if", config, *options).stderr


def test_an_optimum_with_no_shorts_writes_no_puts(config):
    options = ["--risk-aversion", 1000, "--min-weight", 0, "--max-weight", 1]
    result = cli("optimise", config, "--portfolio", "Fund", *options)
    row = next(line for line in result.stdout.splitlines() if line.startswith("Put"))
    assert row.split()[1].startswith("−")


def test_an_option_may_not_go_uncovered():
    prices = table(LEVELS[[name for name in SHARES if name != "US share"]])
    config = config_on(LEVELS, {"Euro share": 1e6, "Put": -1}, TERMS)
    config["history"]["prices"] = prices
    described = config["inputs"]["instruments"]
    config["inputs"] |= {
        "max_uncovered": 0.05,
        "instruments": described.with_columns(price=200.0),
    }
    assert 'the underlying of "Put"' in refusal(config)
