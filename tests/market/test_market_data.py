"""Which figures stand for an instrument that is cash, proxied, or linked to another."""

import numpy as np
import polars as pl
import pytest

from riskbudget import analyse
from tests.support import estimated, positions, risk, square, warnings_of


def half_in_a(world, other, proxy, riskless):
    links = pl.DataFrame({"instrument": [other], "proxy": [proxy]})
    held = positions(Fund={"A": 0.5, other: 0.5})
    inputs = {"riskless": [riskless], "proxies": links}
    return risk(analyse(estimated("AB", world.returns[:, :2], held, inputs)))


def half_of_a(world):
    return 0.5 * world.returns[:, 0].std(ddof=1) * 12**0.5


def test_what_is_proxied_by_cash_has_no_risk(world):
    found = half_in_a(world, "Deposit", proxy="Cash", riskless="Cash")
    assert found == pytest.approx(half_of_a(world))


def test_cash_has_no_risk_though_it_has_a_proxy(world):
    found = half_in_a(world, "Cash", proxy="B", riskless="Cash")
    assert found == pytest.approx(half_of_a(world))


def test_a_negative_variance_leaves_out_that_view_alone_and_says_so():
    # The link is 0.2345² rounded up, so A less B has a variance just under zero.
    ids = {"instrument": ["A", "B"]}
    link = {"instrument_1": ["A"], "instrument_2": ["B"], "covariance": [0.0549903]}
    model = {
        "kind": "factor",
        "period": "year",
        "exposures": pl.DataFrame(ids | {"Market": [1.0, 1.0]}),
        "factor_covariance": square(["Market"], [[0.02]], "factor"),
        "specific_risk": pl.DataFrame(ids | {"specific_risk": [0.2345, 0.2345]}),
        "specific_covariance": pl.DataFrame(link),
    }
    tables = analyse(
        {
            "as_of": "2026-09-30",
            "inputs": {"positions": positions(Fund={"A": 1}, Index={"B": 1})},
            "model": model,
            "portfolios": [{"name": "Fund", "benchmark": "Index"}],
            "tables": {"write": ["totals"]},
        }
    )
    assert risk(tables) == pytest.approx(np.sqrt(0.02 + 0.2345**2))
    assert set(tables["totals"]["view"]) == {"absolute", "benchmark"}
    assert '"volatility" of "Fund" is left out (relative view)' in warnings_of(tables)
