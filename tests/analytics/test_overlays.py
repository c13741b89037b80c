"""How much of a levered sleeve is held, and what is said where that is not known."""

import datetime as dt

import pytest

from riskbudget import analyse, run
from tests.analytics.test_derivatives import book, volatility
from tests.support import (
    by,
    cli,
    positions,
    refusal,
    risk,
    save,
    tables_of,
    warnings_of,
)


def plan_with_overlay(line, own_value, stated=None, exposure=None, others=()):
    lines = [
        ("Plan", "Shares", 40, None),
        ("Plan", "Bonds", 60 - line, None),
        ("Plan", "Overlay", line, exposure),
        ("Overlay", "Future", own_value, 50),
        *others,
    ]
    entries = [{"name": "Plan"}]
    if stated:
        entries.append({"name": "Overlay", "value": stated})
    return book(lines, portfolios=entries)


def future_held(tables):
    weights = tables["contributions"].filter(portfolio="Plan", measure="volatility")
    return by(weights, "instrument", "weight")["Future"]


@pytest.mark.parametrize("stated", [None, 50, 20])
@pytest.mark.parametrize("value", [-0.2, 0, 0.2, 3])
def test_an_overlay_brings_its_whole_exposure(value, stated):
    tables = analyse(plan_with_overlay(value, value, stated))
    expected = volatility(0.6 - value / 100, 0.5, 0.4)
    assert risk(tables, portfolio="Plan") == pytest.approx(expected)
    # A line of zero could also be what is left of a fund that was sold.
    assert ("is levered" in warnings_of(tables)) == (value == 0)


MARGIN = [("Overlay", "Cash", 2, None)]
TWO_LEGS = [("Overlay", "Cash", -50.2, None)]


def declared(config, key):
    return config | {"inputs": config["inputs"] | {key: ["Overlay"]}}


def with_limit(config):
    return analyse(config | {"budgets": [{"portfolio": "Plan", "limit": 0.9}]})


@pytest.mark.parametrize(
    ("config", "weight", "status"),
    [
        (plan_with_overlay(0, -0.2), 0.5, "ok"),
        (plan_with_overlay(0.1, -0.2), 0.5, "ok"),
        (plan_with_overlay(-1, 0, stated=50), 0.5, "ok"),
        (plan_with_overlay(-0.02, 50, others=TWO_LEGS), 0.5, "ok"),
        (plan_with_overlay(0.3, 0.2, stated=50), 0.5, "warning"),
        (plan_with_overlay(0, 0, others=MARGIN), 0.5, "warning"),
        (plan_with_overlay(-0.5, 0, others=MARGIN), 0.5, "warning"),
        (plan_with_overlay(0.5, 0, others=MARGIN), 0.125, "warning"),
        (plan_with_overlay(1, 0.2, stated=50), 0.01, "warning"),
    ],
)
def test_where_the_values_differ_the_likelier_size_is_named(config, weight, status):
    tables = with_limit(config)
    assert future_held(tables) == pytest.approx(weight)
    assert f"{weight / 0.5:.1%} of its exposure is counted" in warnings_of(tables)
    assert tables["budgets"]["status"].item() == status

    tables = with_limit(declared(config, "overlays"))
    assert future_held(tables) == pytest.approx(0.5)
    assert "is levered" not in warnings_of(tables)
    assert tables["budgets"]["status"].item() == "ok"


@pytest.mark.parametrize(
    "config",
    [
        plan_with_overlay(-0.05, -0.2, others=[("Other", "Overlay", -0.15, None)]),
        plan_with_overlay(-0.05, -0.2, exposure=12.5),
        plan_with_overlay(-0.05, -0.2, stated=80, exposure=20),
        declared(plan_with_overlay(20, -0.2, stated=80), "pooled_funds"),
        declared(plan_with_overlay(0.5, 0, others=MARGIN), "pooled_funds"),
    ],
    ids=["shared", "by net exposure", "by exposure", "of a stated value", "of a fund"],
)
def test_a_quarter_of_a_levered_sleeve(config):
    tables = with_limit(config)
    assert future_held(tables) == pytest.approx(0.125)
    assert tables["budgets"]["status"].item() == "ok"


@pytest.mark.parametrize("cash", [2, 25])
def test_a_line_that_repeats_an_accounts_exposure_does_not_multiply_it(cash):
    margin = [("Overlay", "Cash", cash, None)]
    tables = analyse(plan_with_overlay(cash, 0, exposure=50, others=margin))
    assert future_held(tables) == pytest.approx(0.5)


def test_a_cure_does_not_move_margin_as_if_it_closed_the_futures():
    config = plan_with_overlay(2, 0, others=MARGIN)
    tables = analyse(config | {"budgets": [{"portfolio": "Plan", "limit": 0.13}]})
    assert set(tables["remedy_trades"]["holding"]) == {"Bonds", "Shares"}


def test_a_sleeve_cannot_be_declared_as_both():
    config = declared(declared(plan_with_overlay(0, 0), "overlays"), "pooled_funds")
    assert "in both overlays and pooled_funds" in refusal(config)


def test_a_plan_in_weights_needs_a_value_to_hold_an_overlay_of_no_value():
    config = book([("Overlay", "Future", 0, 50)], portfolios=[{"name": "Plan"}])
    overlay = config["inputs"]["positions"]
    config["inputs"]["positions"] = [
        overlay,
        positions(Plan={"Shares": 1, "Overlay": 0}),
    ]
    assert 'how much of "Overlay" is held' in refusal(config)
    config["portfolios"] = [{"name": "Plan", "value": 200}]
    assert future_held(analyse(config)) == pytest.approx(0.25)


@pytest.mark.parametrize("key", ["overlays", None])
@pytest.mark.parametrize("margin", [5, 20])
@pytest.mark.parametrize("profit", [-0.6, -0.3, 0, 2.5])
def test_profit_does_not_scale_an_overlay_whose_value_is_its_margin(
    profit, margin, key
):
    cash = [("Overlay", "Cash", margin, None)]
    config = plan_with_overlay(margin + profit, profit, stated=margin, others=cash)
    tables = with_limit(declared(config, key) if key else config)
    assert future_held(tables) == pytest.approx(0.5)
    assert tables["budgets"]["status"].item() == "ok"


@pytest.mark.parametrize(
    ("own_value", "line", "weight"),
    [(0.2, 0.103, 0.25), (0.2, 0.206, 0.5), (0, 0, 0.5)],
)
def test_a_shared_overlay_that_the_values_do_not_split(own_value, line, weight):
    def held(exposure):
        other = [("Other", "Overlay", line, exposure)]
        config = plan_with_overlay(line, own_value, exposure=exposure, others=other)
        return with_limit(declared(config, "overlays"))

    tables = held(exposure=None)
    assert future_held(tables) == pytest.approx(weight)
    assert "must give an exposure" in tables["budgets"]["reason"].item()
    tables = held(exposure=25)
    assert future_held(tables) == pytest.approx(0.25)
    assert tables["budgets"]["status"].item() == "ok"


@pytest.mark.parametrize(("line", "status"), [(15.3, "warning"), (5, "ok")])
def test_a_line_near_the_margin_may_be_all_of_a_lightly_levered_sleeve(line, status):
    margin = [("Overlay", "Cash", 15, None)]
    tables = with_limit(plan_with_overlay(line, 0, stated=100, others=margin))
    assert future_held(tables) == pytest.approx(0.5 * line / 100)
    assert tables["budgets"]["status"].item() == status


@pytest.mark.parametrize("cash", [2, 17])
def test_a_line_of_the_stated_value_is_all_of_it(cash):
    margin = [("Overlay", "Cash", cash, None)]
    tables = with_limit(plan_with_overlay(20, 0, stated=20, others=margin))
    assert future_held(tables) == pytest.approx(0.5)
    assert tables["budgets"]["status"].item() == "ok"


@pytest.mark.parametrize("key", ["overlays", None])
def test_the_rounded_weight_of_a_profit_is_no_size(key):
    config = book([("Overlay", "Future", 0.006, 40)], portfolios=[{"name": "Plan"}])
    plan = positions(Plan={"Shares": 0.9999, "Overlay": 0.0001})
    config["inputs"]["positions"] = [config["inputs"]["positions"], plan]
    tables = with_limit(declared(config, key) if key else config)
    assert tables["budgets"]["status"].item() == "warning"
    config["portfolios"] = [{"name": "Plan", "value": 100}]
    assert future_held(analyse(declared(config, "overlays"))) == pytest.approx(0.4)


def test_a_line_of_zero_in_a_fund_larger_than_its_holder_is_sold_out():
    lines = [
        ("Plan", "Shares", 100, None),
        ("Plan", "Macro", 0, None),
        ("Macro", "Cash", 2000, None),
        ("Macro", "Future", 0, 12000),
    ]
    tables = analyse(book(lines, portfolios=[{"name": "Plan"}]))
    assert risk(tables) == pytest.approx(0.2)


@pytest.mark.parametrize("stated", [None, 50])
def test_an_overlays_benchmark_is_not_sized_by_its_profit(stated):
    config = plan_with_overlay(0.2, 0.2, others=[("Index", "Shares", 1, None)])
    own = {"name": "Overlay", "benchmark": "Index", "value": stated}
    config["portfolios"] = [{"name": "Plan", "benchmark": "Index"}, own]
    selection = {"view": "relative", "classification": "sleeve", "group": "Overlay"}
    budget = selection | {"portfolio": "Plan", "basis": "standalone", "limit": 0.9}
    found = analyse(config | {"budgets": [budget]})["budgets"].row(0, named=True)
    if stated:
        assert found["actual"] == pytest.approx(volatility(future=0.5, shares=-0.5))
    else:
        assert found["actual"] is None
        assert "has no value in the config" in found["reason"]


@pytest.mark.parametrize(
    ("config", "exit_code", "words"),
    [
        (plan_with_overlay(0.2, 0.2), 2, "is an overlay"),
        (declared(plan_with_overlay(2, 0, others=MARGIN), "overlays"), 2, "an overlay"),
        (plan_with_overlay(2, 0, others=MARGIN), 0, "its derivatives too"),
    ],
    ids=["a profit", "declared", "margin"],
)
def test_a_what_if_does_not_resize_one_in_silence(tmp_path, config, exit_code, words):
    trade = ["--from", "Bonds", "--to", "Overlay", "--weight", 0.001]
    result = cli("what-if", save(config, tmp_path), "--portfolio", "Plan", *trade)
    assert result.exit_code == exit_code
    assert words in result.stderr


@pytest.mark.parametrize("step", [1, -1])
def test_declaring_an_overlay_is_no_trade(tmp_path, step):
    as_fund = plan_with_overlay(0.5, 0, others=MARGIN)
    before, after = [as_fund, declared(as_fund, "overlays")][::step]
    run(save(before, tmp_path), as_of=dt.date(2026, 9, 29), formats="none")
    folder = run(save(after, tmp_path), formats="html")
    change = tables_of(folder)["changes"].filter(measure="volatility")
    expected = step * (volatility(0.595, 0.5, 0.4) - volatility(0.595, 0.125, 0.4))
    assert change.select("from_setup", "from_model", "setup").row(0) == (
        pytest.approx(expected),
        pytest.approx(0),
        "overlay",
    )
    assert "what counts as an overlay" in (folder / "plan.html").read_text()


def test_a_misspelt_overlay_is_named():
    config = plan_with_overlay(0.2, 0.2)
    config["inputs"]["overlays"] = ["Overly"]
    assert 'declares the sleeve "Overly"' in warnings_of(analyse(config))


@pytest.mark.parametrize(("shock", "is_warned"), [(-0.4, True), (-0.2, False)])
def test_a_levered_fund_that_loses_more_than_its_value(shock, is_warned):
    config = plan_with_overlay(1, 0, others=[("Overlay", "Cash", 12.5, None)])
    scenarios = [{"name": "Crash", "shocks": {"Future": shock}}]
    totals = analyse(config | {"scenarios": scenarios})["scenario_totals"]
    assert ("loses more than its value" in str(totals["caveat"].item())) == is_warned
