"""A new benchmark, mapping or proxy is neither the market nor a trade."""

import datetime as dt
import html
import re

import numpy as np
import polars as pl
import pytest

import riskbudget
from tests.support import cli, dense, positions, save, tables_of

THEN = np.array([[0.04, 0.001, 0.042], [0.001, 0.0025, 0], [0.042, 0, 0.09]])
NOW = THEN * np.outer([1.2, 0.9, 1.1], [1.2, 0.9, 1.1])
INDICES = {"Old": {"A": 0.5, "B": 0.5}, "New": {"C": 0.5, "B": 0.5}}
SETUPS = ["benchmark", "mapping", "proxy"]


def night(setup, is_new, model, weight, ids="ABC"):
    """The fund has `weight` in X, which the set-up makes A or C, and the rest in B."""
    inputs = {}
    benchmark = "New" if setup == "benchmark" and is_new else "Old"
    stand_in = "C" if setup != "benchmark" and is_new else "A"
    links = pl.DataFrame({"instrument": ["X"], "to": [stand_in]})
    if setup == "proxy":
        inputs["proxies"] = links.rename({"to": "proxy"})
    else:
        inputs["mapping"] = links.rename({"to": "model_instrument"})
    held = positions(
        Fund={"X": weight, "B": 1 - weight}, **{benchmark: INDICES[benchmark]}
    )
    kept = ["ABC".index(name) for name in ids]
    return dense(
        ids,
        model[np.ix_(kept, kept)],
        held,
        inputs,
        portfolios=[{"name": "Fund", "benchmark": benchmark}],
        budgets=[{"portfolio": "Fund", "view": "relative", "limit": 0.001}],
    )


def tracking_error(setup, is_new, model, weight):
    fund = np.array([weight, 1 - weight, 0])
    index = np.array([0.5, 0.5, 0])
    if is_new and setup == "benchmark":
        index = index[::-1]
    elif is_new:
        fund = fund[::-1]
    return np.sqrt((fund - index) @ model @ (fund - index))


def second_night(folder, before, after, formats="none"):
    riskbudget.run(save(before, folder), as_of=dt.date(2026, 9, 29), formats="none")
    return riskbudget.run(save(after, folder), formats=formats)


def change_of(run, view="relative"):
    changes = tables_of(run)["changes"]
    return changes.filter(view=view, measure="volatility").row(0, named=True)


@pytest.mark.parametrize("setup", SETUPS)
def test_alone_it_is_all_of_the_change(tmp_path, setup):
    nights = [night(setup, is_new, THEN, 0.7) for is_new in (False, True)]
    run = second_night(tmp_path, *nights, formats="html")
    old, new = (tracking_error(setup, is_new, THEN, 0.7) for is_new in (False, True))
    change = change_of(run)
    assert (change["from_model"], change["from_positions"], change["from_setup"]) == (
        pytest.approx((0, new - old, new - old), abs=1e-12)
    )
    assert change["setup"] == setup
    page = html.unescape((run / "fund.html").read_text()).replace("\xa0", " ")
    assert re.search(f"since then a (new|change of) {setup}", page)
    assert " points and the market by 0.00 points" in page
    assert "positions by" not in page
    assert cli("replay", run).stdout.startswith("Identical")


@pytest.mark.parametrize("setup", SETUPS)
def test_beside_a_trade_and_a_new_model(tmp_path, setup):
    run = second_night(
        tmp_path, night(setup, False, THEN, 0.7), night(setup, True, NOW, 0.9)
    )
    expected = np.mean(
        [
            tracking_error(setup, True, *state) - tracking_error(setup, False, *state)
            for state in ((NOW, 0.7), (THEN, 0.9))
        ]
    )
    tables = tables_of(run)
    parts = tables["change_rollups"].filter(view="relative", measure="volatility")
    assert change_of(run)["from_setup"] == pytest.approx(expected)
    assert tables["budgets"]["from_setup"].item() == pytest.approx(expected)
    assert parts["from_setup"].sum() == pytest.approx(expected)


def test_a_trade_is_no_change_of_setup(tmp_path):
    nights = night("proxy", False, THEN, 0.7), night("proxy", False, NOW, 0.9)
    change = change_of(second_night(tmp_path, *nights))
    assert (change["from_setup"], change["setup"]) == (0, None)


@pytest.mark.parametrize("weight", [0.7, 0.9])
def test_a_new_benchmark_that_the_earlier_model_lacks(tmp_path, weight):
    before = night("benchmark", False, THEN, 0.7, ids="AB")
    run = second_night(tmp_path, before, night("benchmark", True, NOW, weight))
    change = change_of(run)
    expected = change["from_positions"]
    if weight != 0.7:
        old, new = (tracking_error("benchmark", each, NOW, 0.7) for each in (0, 1))
        expected = new - old
    assert change["from_setup"] == pytest.approx(expected)
    absolute = change_of(run, "absolute")
    assert (absolute["from_setup"], absolute["setup"]) == (0, None)


def test_a_first_proxy_for_what_was_uncovered(tmp_path):
    after = night("proxy", False, THEN, 0.3)
    before = after | {"inputs": {"positions": after["inputs"]["positions"]}}
    before["inputs"]["max_uncovered"] = 0.5
    change = change_of(second_night(tmp_path, before, after), "absolute")
    weights = np.array([0.3, 0.7, 0])
    assert change["from_setup"] == pytest.approx(
        np.sqrt(weights @ THEN @ weights) - 0.035
    )
    assert change["from_model"] == pytest.approx(0)


def run_day(folder, day, is_breached):
    held = positions(Fund={"A" if is_breached else "B": 1})
    config = dense("ABC", THEN, held, budgets=[{"portfolio": "Fund", "limit": 0.11}])
    run = riskbudget.run(
        save(config, folder), as_of=f"2026-09-{day:02}", formats="none"
    )
    return tables_of(run)["budgets"]["since"].dt.day().item()


@pytest.mark.parametrize(
    ("runs", "since"),
    [
        ([(1, 1), (2, 1), (3, 1), (2, 0)], 3),
        ([(1, 1), (2, 0), (3, 1), (4, 1), (2, 1)], 1),
        ([(3, 1), (4, 1), (2, 1), (1, 0)], 2),
        ([(1, 1), (3, 1), (4, 1), (2, 0), (5, 1), (6, 1)], 3),
    ],
    ids=["a breach undone", "a gap closed", "filled in before", "filled in between"],
)
def test_a_breach_dates_from_the_latest_revisions(tmp_path, runs, since):
    for day, is_breached in runs:
        run_day(tmp_path, day, is_breached)
    assert run_day(tmp_path, 9, is_breached=True) == since
