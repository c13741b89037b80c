"""Unknown is not zero: a budget that cannot be tested is a warning, with a reason."""

import email
import email.policy
import html
import json

import numpy as np
import polars as pl
import pytest

from riskbudget import analyse
from tests.support import cli, dense, estimated, positions, risk, save, warnings_of

S = np.array([[0.04, 0.001, 0.042], [0.001, 0.0025, 0], [0.042, 0, 0.09]])
AGAINST_INDEX = [{"name": "Fund", "benchmark": "Index"}]


def config_of(held, budget, inputs=(), **more):
    known = {"riskless": ["Cash"], "max_uncovered": 0.5, **dict(inputs)}
    budgets = [{"portfolio": "Fund", "limit": 0.9} | budget]
    return dense("ABC", S, held, known, budgets=budgets, **more)


def result(*arguments, **more):
    budgets = analyse(config_of(*arguments, **more))["budgets"]
    return budgets.select("actual", "status", "reason").row(0)


def on(classification, group, **more):
    return {"classification": classification, "group": group} | more


def proxies(**links):
    return {
        "proxies": pl.DataFrame({"instrument": links.keys(), "proxy": links.values()})
    }


NESTED = positions(
    Fund={"Equities": 0.6, "B": 0.3, "Inner": 0.1},
    Equities={"Inner": 0.75, "A": 0.25},
    Inner={"C": 1},
    Index={"A": 0.6, "B": 0.4},
    Market={"A": 1},
)
HELD = np.array([0.15, 0.3, 0.55])


def test_a_manager_is_budgeted_whole_at_any_depth():
    share = 0.55 * (S @ HELD)[2] / (HELD @ S @ HELD)
    budget = on("sleeve", "Inner", basis="share", limit=0.3)
    assert result(NESTED, budget) == (pytest.approx(share), "breach", None)


def test_so_is_its_selection_if_it_has_a_benchmark():
    entries = [*AGAINST_INDEX, {"name": "Inner", "benchmark": "Market"}]
    budget = on("sleeve", "Inner", view="relative", basis="standalone")
    alone = 0.55 * (S[0, 0] + S[2, 2] - 2 * S[0, 2]) ** 0.5
    assert result(NESTED, budget, portfolios=entries) == (
        pytest.approx(alone),
        "ok",
        None,
    )
    actual, status, reason = result(NESTED, budget, portfolios=AGAINST_INDEX)
    assert (actual, status) == (None, "warning")
    assert '"Inner" has no benchmark of its own' in reason


def test_a_managers_benchmark_does_not_shorten_the_plans_history(world):
    returns = world.returns[:, :3].copy()
    returns[:60, 2] = np.nan
    held = positions(
        Fund={"Manager": 1}, Manager={"A": 1}, Index={"B": 1}, Own={"C": 1}
    )
    entries = [*AGAINST_INDEX, {"name": "Manager", "benchmark": "Own"}]
    budget = {"portfolio": "Fund", "view": "relative", "limit": 0.9}
    budgets = [budget | on("sleeve", group) for group in ("Manager", "Allocation")]
    tables = analyse(
        estimated("ABC", returns, held, portfolios=entries, budgets=budgets)
    )
    expected = returns[:, 0].std(ddof=1) * 12**0.5
    assert risk(tables, portfolio="Fund") == pytest.approx(expected)
    assert (
        tables["budgets"].select("actual", "status").rows() == [(None, "warning")] * 2
    )


@pytest.mark.parametrize("basis", ["contribution", "share", "standalone"])
def test_a_group_that_is_all_uncovered_has_no_figure(basis):
    held = positions(Fund={"A": 0.96, "Coin": 0.04})
    actual, status, reason = result(held, on("instrument", "Coin", basis=basis))
    assert (actual, status) == (None, "warning")
    assert 'the model lacks "Coin"' in reason


@pytest.mark.parametrize(
    ("coin", "limit", "status", "has_reason"),
    [
        (0.1, 0.9, "ok", False),
        (0.11, 0.9, "warning", True),
        (0.11, 0.1, "breach", True),
    ],
)
def test_a_figure_is_no_better_than_its_coverage(coin, limit, status, has_reason):
    found = result(positions(Fund={"A": 1 - coin, "Coin": coin}), {"limit": limit})
    assert found[:2] == (pytest.approx(0.2 * (1 - coin)), status)
    assert (found[2] is not None) == has_reason


@pytest.mark.parametrize(
    ("budget", "status"),
    [
        ({"basis": "standalone", "limit": 0.03}, "ok"),
        ({"basis": "share"}, "warning"),
        ({"limit": 0.03}, "ok"),  # Alone it is 0.025, and it can contribute no more.
        ({"limit": 0.02}, "warning"),
    ],
)
def test_a_covered_group_of_a_poorly_covered_fund(budget, status):
    held = positions(Fund={"A": 0.3, "B": 0.5, "Coin": 0.2})
    assert result(held, on("instrument", "B", **budget))[1] == status


def test_futures_do_not_dilute_what_is_uncovered():
    held = positions("value", Fund={"A": 60, "Private": 40, "B": 0})
    held = held.with_columns(exposure=pl.Series([None, None, 800.0]))
    tables = analyse(config_of(held, {}, {"max_uncovered": 0.05}))
    assert "40.00% of its net asset value" in warnings_of(tables)
    assert tables["budgets"]["status"].item() == "warning"
    assert tables["totals"]["coverage"].to_list() == pytest.approx([0.6] * 3)


@pytest.mark.parametrize(
    ("fund", "coverage", "status"),
    [
        ({"X": 0.3, "Y": 0.3, "A": 0.4}, 0, "warning"),
        ({"X": 0.2, "A": 0.6, "B": 0.2}, 0.5, "warning"),
        ({"X": 0.01, "A": 0.79, "B": 0.2}, 0.4 / 0.42, "ok"),
        ({"X": 0.2, "A": 1.0, "B": -0.2}, 1, "ok"),  # Nothing is cancelled.
    ],
)
def test_a_bet_that_a_proxy_cancels_is_unknown(fund, coverage, status):
    held = positions(Fund=fund, Index={"A": 1})
    links = proxies(X="A", Y="A")
    config = config_of(held, {"view": "relative"}, links, portfolios=AGAINST_INDEX)
    tables = analyse(config)
    total = tables["totals"].filter(view="relative", measure="volatility")
    assert total["coverage"].item() == pytest.approx(coverage)
    assert tables["budgets"]["status"].item() == status


def test_what_both_sides_lack_alike_is_no_bet():
    held = positions(Fund={"A": 0.7, "Coin": 0.3}, Index={"B": 0.7, "Coin": 0.3})
    assert result(held, {"view": "relative"}, portfolios=AGAINST_INDEX)[1] == "ok"


def test_a_total_of_zero_or_less_has_no_shares():
    share = on("instrument", "B", basis="share")
    same = positions(Fund={"B": 1}, Index={"B": 1})
    zero = result(same, share | {"view": "relative"}, portfolios=AGAINST_INDEX)
    means = {"instruments": pl.DataFrame({"instrument": ["B"], "expected_return": 0.1})}
    var = [{"name": "var", "kind": "var", "mean": True}]
    gain = result(
        positions(Fund={"B": 1}), share | {"measure": "var"}, means, measures=var
    )
    assert zero == (None, "warning", "the total is zero, so it has no shares")
    assert gain[:2] == (None, "warning")


def test_an_unreliable_figure_is_not_ok():
    returns = np.tile([0.01, -0.01], 60)[:, None]
    returns[5] = -0.6
    measures = [{"name": "var", "kind": "var", "method": "cornish-fisher"}]
    budgets = [{"portfolio": "Fund", "measure": "var", "limit": 0.9}]
    held = positions(Fund={"A": 1})
    tables = analyse(estimated("A", returns, held, measures=measures, budgets=budgets))
    assert tables["budgets"]["status"].item() == "warning"
    assert "Cornish" in tables["budgets"]["reason"].item()


def test_the_reason_reaches_page_one_the_mail_and_the_summary(tmp_path):
    held = positions(Fund={"A": 0.96, "<Coin>": 0.04}, Index={"A": 0.96, "Cash": 0.04})
    mail = {
        "host": "127.0.0.1",
        "sender": "risk@example.org",
        "lists": [{"to": ["board@example.org"]}],
    }
    config = config_of(held, {"view": "relative"}, portfolios=AGAINST_INDEX, email=mail)
    config["report"] = {"sections": ["summary"]}
    options = ["--formats", "html", "--send", "--dry-run", "--fail-on-breach", "--json"]
    summary = json.loads(cli("run", save(config, tmp_path), *options).stdout)
    assert (summary["exit_code"], summary["portfolios"][0]["untested"]) == (0, 1)

    output = tmp_path / "output"
    reason = pl.read_parquet(output / "2026-09-30/tables/budgets.parquet")["reason"][0]
    page = (output / "2026-09-30/fund.html").read_text()
    overview = (output / "2026-09-30/index.html").read_text()
    (letter,) = output.glob("deliveries/**/*.eml")
    message = email.message_from_bytes(letter.read_bytes(), policy=email.policy.default)
    assert f"Not tested: {reason}." in html.unescape(page)
    assert f"Not tested: {reason}." in message.get_body(["plain"]).get_content()
    assert "Untested (1)" in overview
    for false_comfort in ("within every limit", "takes no risk", "<Coin>"):
        assert false_comfort not in page


def test_cash_and_a_little_that_is_unknown_is_not_free_of_risk():
    assert result(positions(Fund={"Cash": 0.91, "Coin": 0.09}), {})[:2] == (
        None,
        "warning",
    )


def test_an_uncovered_future_is_set_against_the_net_asset_value():
    held = positions("value", Fund={"A": 100, "B": 0, "Cocoa": 0})
    held = held.with_columns(exposure=pl.Series([None, 200.0, 25.0]))
    assert "25.0% of the portfolio" in result(held, {})[2]


def test_a_cure_that_leans_on_a_proxy_says_so():
    held = positions(Fund={"X": 0.02, "B": 0.5, "A": 0.48}, Index={"A": 1})
    config = config_of(
        held,
        {"view": "relative", "limit": 0.02},
        proxies(X="A"),
        portfolios=AGAINST_INDEX,
    )
    tables = analyse(config)
    assert tables["budgets"].select("status", "reason").row(0) == ("breach", None)
    assert "a proxy cancels" in tables["remedies"]["reason"].item()


def test_a_cure_beside_a_managers_benchmark_that_is_left_out(world):
    returns = world.returns[:, :4].copy()
    returns[:60, 3] = np.nan
    held = positions(
        Fund={"Manager": 0.8, "B": 0.15, "Coin": 0.05},
        Manager={"A": 1},
        Index={"B": 1},
        Own={"C": 0.5, "D": 0.5},
    )
    entries = [*AGAINST_INDEX, {"name": "Manager", "benchmark": "Own"}]
    budgets = [{"portfolio": "Fund", "view": "relative", "limit": 0.1}]
    config = estimated(
        "ABCD",
        returns,
        held,
        {"max_uncovered": 0.1},
        portfolios=entries,
        budgets=budgets,
    )
    assert analyse(config)["remedies"]["achieved"].item() == pytest.approx(
        0.1, abs=1e-6
    )


@pytest.mark.parametrize(("weight", "status"), [(0.4, "warning"), (0.05, "ok")])
def test_what_has_neither_figures_nor_a_group_may_be_in_any(weight, status):
    held = positions(Fund={"A": 0.1, "B": 0.9 - weight, "New": weight})
    classes = pl.DataFrame({"instrument": ["A", "B"], "Class": ["Shares", "Bonds"]})
    known = {"instruments": classes, "classify_by": ["Class"]}
    scenarios = [{"name": "Crash", "shocks": {"A": -0.4}}]
    tables = analyse(config_of(held, on("Class", "Shares"), known, scenarios=scenarios))
    assert tables["budgets"]["status"].item() == status
    for doubt in (tables["budgets"]["reason"], tables["scenario_totals"]["caveat"]):
        assert ('"New"' in str(doubt.item())) == (status == "warning")


def test_a_what_if_says_that_a_proxy_cancels_the_new_bet(tmp_path):
    held = positions(Fund={"A": 0.6, "B": 0.4}, Index={"A": 0.6, "B": 0.4})
    config = config_of(held, {}, proxies(Private="A"), portfolios=AGAINST_INDEX)
    trade = ["--from", "A", "--to", "Private", "--weight", 0.3]
    said = cli("what-if", save(config, tmp_path), "--portfolio", "Fund", *trade).stderr
    assert "After the trade, the risk of 100.0% of the bets" in said
    assert "Before the trade" not in said
