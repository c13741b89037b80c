"""What an estimated model rests on: lines of size zero, stale holdings, and trades."""

import datetime as dt
import json

import numpy as np
import polars as pl
import pytest
from sklearn.covariance import LedoitWolf

from riskbudget import analyse
from tests.support import (
    by,
    cli,
    estimated,
    history,
    months,
    positions,
    refusal,
    risk,
    save,
    square,
    warnings_of,
)

SHRUNK = {"kind": "history", "shrinkage": "ledoit-wolf"}


def shrunk_volatility(returns, weights):
    return np.sqrt(12 * (weights @ LedoitWolf().fit(returns).covariance_ @ weights))


def test_lines_of_size_zero_set_neither_shrinkage_nor_dates(world):
    returns = world.returns[:, :4] * [0.1, 0.02, 1, 1]
    returns[:100, 3] = np.nan
    lots = [("A", 70), ("B", 30), ("C", 0), ("Unknown", 0)]
    lots += [("D", 0.1), ("D", 0.2), ("D", -0.3)]
    held = pl.DataFrame(lots, ["instrument", "value"], orient="row")
    held = held.with_columns(portfolio=pl.lit("Fund"))
    tables = analyse(estimated("ABCD", returns, held, model=SHRUNK))
    expected = shrunk_volatility(returns[:, :2], np.array([0.7, 0.3]))
    assert risk(tables) == pytest.approx(expected)
    assert set(tables["contributions"]["instrument"]) == {"A", "B", "C"}
    assert warnings_of(tables) == ""


def suspended(world, kind, **model):
    returns = world.returns[:, :2].copy()
    returns[-5:, 1] = np.nan
    if kind == "regression":
        model["factor_returns"] = history(["Market"], world.returns[:, 2:3])
    held = positions(Fund={"A": 0.999, "Suspended": 0.001}, Sound={"A": 1})
    return estimated(["A", "Suspended"], returns, held, model={"kind": kind} | model)


@pytest.mark.parametrize("kind", ["history", "regression"])
def test_one_holding_makes_its_portfolios_model_old(world, kind):
    message = refusal(suspended(world, kind, max_age_days=3))
    assert '"Suspended" on 2026-04-30' in message
    assert "Sound" not in message
    tables = analyse(suspended(world, kind))
    assert by(tables["portfolios"], "portfolio", "model_date") == {
        "Fund": dt.date(2026, 4, 30),
        "Sound": dt.date(2026, 9, 30),
    }
    assert 'The estimates of "Fund" are dated 2026-04-30' in warnings_of(tables)


def test_a_cure_that_sells_a_holding_out_holds_on_the_longer_history(world):
    returns = world.returns[:, :3] * [1, 0.1, 4]
    returns[:60, 0] *= 2
    returns[:60, 2] = np.nan
    held = positions(Fund={"A": 0.6, "B": 0.35, "C": 0.05})
    budgets = [{"portfolio": "Fund", "limit": 0.07}]
    tables = analyse(estimated("ABC", returns, held, budgets=budgets))
    after = by(tables["remedy_trades"], "holding", "new_weight")
    assert after["C"] == 0
    rerun = (returns[:, :2] @ [after["A"], after["B"]]).std(ddof=1) * 12**0.5
    assert rerun == pytest.approx(0.07, rel=1e-6)
    assert tables["remedies"]["achieved"].item() == pytest.approx(rerun)


@pytest.mark.parametrize(
    ("to", "columns", "weights"), [("C", [0, 2], [0.9, 0.1]), ("A", [0], [1.0])]
)
def test_a_what_if_is_shrunk_as_a_run_would_be(world, tmp_path, to, columns, weights):
    returns = world.returns[:, :3] * [0.1, 0.3, 1]
    held = positions(Fund={"A": 0.9, "B": 0.1})
    path = save(estimated("ABC", returns, held, model=SHRUNK), tmp_path)
    trade = ["--from", "B", "--to", to, "--weight", 0.1]
    result = cli("what-if", path, "--portfolio", "Fund", "--json", *trade)
    expected = shrunk_volatility(returns[:, columns], np.array(weights))
    assert json.loads(result.stdout)["effects"][0]["after"] == pytest.approx(expected)
    assert "changes the dates or the shrinkage" in result.stderr


def test_one_return_after_a_suspension_does_not_make_it_new(world):
    config = suspended(world, "history", max_age_days=3)
    returns = config["history"]["returns"]
    returns[-1, "Suspended"] = 0.01
    assert '"Suspended" on 2026-04-30' in refusal(config)


def test_so_it_is_for_a_measure_that_reads_the_history(world):
    config = suspended(world, "history")
    ids = ["A", "Suspended"]
    covariance = square(ids, np.eye(2) * 0.04).with_columns(date=dt.date(2026, 9, 30))
    config["model"] = {
        "kind": "covariance",
        "period": "year",
        "covariance": covariance,
        "max_age_days": 3,
    }
    assert risk(analyse(config), portfolio="Sound") == pytest.approx(0.2)
    config["measures"] = [{"name": "var", "kind": "var", "method": "historical"}]
    assert '"Suspended" on 2026-04-30' in refusal(config)

    config["history"]["returns"] = config["history"]["returns"].drop_nans().drop_nulls()
    config["budgets"] = [
        {"portfolio": "Fund", "measure": name, "limit": 0.9}
        for name in ("var", "volatility")
    ]
    assert by(analyse(config)["budgets"], "measure", "reason") == {
        "var": "the history ends on 2026-04-30, and max_age_days is 3",
        "volatility": None,
    }


def test_a_holding_that_resumed_over_a_year_ago_is_up_to_date(world):
    returns = world.returns[:, :2].copy()
    returns[-70:-14, 1] = np.nan
    held = positions(Fund={"A": 0.5, "B": 0.5})
    model = {"kind": "history", "max_age_days": 3}
    expected = np.nanstd(returns.mean(axis=1), ddof=1) * 12**0.5
    tables = analyse(estimated("AB", returns, held, model=model))
    assert risk(tables) == pytest.approx(expected)


def test_an_unheld_column_moves_no_window_and_breaks_no_spacing(world):
    returns = world.returns[:, :2].copy()
    returns[:10, 0] = returns[-2:, 0] = np.nan
    config = estimated("AX", returns, positions(Fund={"A": 1}))
    mid_month = pl.DataFrame({"date": months(120)[:5] - 15, "X": 0.01})
    past = pl.concat([config["history"]["returns"], mid_month], how="diagonal")
    tables = analyse(
        config | {"history": {"returns": past, "period": "month", "window": 60}}
    )
    assert risk(tables) == pytest.approx(returns[-62:-2, 0].std(ddof=1) * 12**0.5)
    assert "ends on 2026-07-31" in warnings_of(tables)
