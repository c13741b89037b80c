"""The released config keys and input columns keep their meaning, and every output
column stays.
"""

import json

import numpy as np
import pandas as pd
import pytest
from sklearn.covariance import LedoitWolf

import riskbudget
from tests.compatibility.release import RELEASE, SURFACE
from tests.support import risk, tables_of

WEIGHTS = np.array([0.6, 0.4])


def returns(name, key):
    rows = pd.read_csv(RELEASE / "project" / name)
    return rows.pivot(index="date", columns=key, values="return").to_numpy()


def supplied():
    return np.array([[0.01, 0.006], [0.006, 0.09]])


def from_factors():
    exposures = np.array([0.5, 2])
    return 0.01 * np.outer(exposures, exposures) + np.array(
        [[0.01, 0.002], [0.002, 0.04]]
    )


def exponentially_weighted():
    folder = RELEASE / "project" / "prices"
    prices = pd.DataFrame(
        {name: pd.read_csv(folder / f"{name}.csv")["price"] for name in "AB"}
    )
    return 12 * prices.pct_change().tail(24).ewm(halflife=12).cov().tail(2).to_numpy()


def shrunk():
    return 12 * LedoitWolf().fit(returns("returns.csv", "instrument")).covariance_


def regressed():
    market = returns("factor_returns.csv", "factor")[:, 0]
    (slopes, _), squares, *_ = np.polyfit(
        market, returns("returns.csv", "instrument"), 1, full=True
    )
    return 12 * (
        market.var(ddof=1) * np.outer(slopes, slopes)
        + np.diag(squares / (len(market) - 2))
    )


@pytest.mark.parametrize(
    ("config", "covariance"),
    [
        ("covariance", supplied),
        ("correlation", supplied),
        ("factor", from_factors),
        ("half_life", exponentially_weighted),
        ("shrinkage", shrunk),
        ("regression", regressed),
        ("regression_in_history", regressed),
    ],
)
def test_each_config_means_what_it_did(released, config, covariance):
    tables = tables_of(riskbudget.run(released / f"{config}.toml", formats="none"))
    assert risk(tables) == pytest.approx(np.sqrt(WEIGHTS @ covariance() @ WEIGHTS))


@pytest.mark.parametrize("table", SURFACE["tables"])
def test_every_output_column_is_still_there(second_night, table):
    schema = tables_of(second_night)[table].schema
    released = SURFACE["tables"][table]
    assert {name: str(schema.get(name)) for name in released} == released


def test_the_words_in_the_tables(second_night):
    tables = tables_of(second_night)
    assert set(tables["totals"]["view"]) == {
        "absolute",
        "benchmark",
        "relative",
        "surplus",
    }
    assert set(tables["measures"]["kind"]) == {"volatility", "var", "es"}
    assert set(tables["measures"]["method"]) == {
        "normal",
        "lognormal",
        "cornish-fisher",
        "historical",
        "bootstrap",
    }
    assert set(tables["budgets"]["basis"]) == {
        "contribution",
        "share",
        "standalone",
        "amount",
    }
    assert set(tables["budgets"]["status"]) >= {"ok", "breach"}
    assert set(tables["remedies"]["aim"]) == {"cure", "targets"}
    assert set(tables["backtests"]["zone"]) <= {"green", "yellow", "red"}


def test_the_names_in_the_archive_and_its_mirror(second_night):
    for archive in (second_night.parent, second_night.parents[1] / "copy"):
        assert (archive / "latest.txt").read_text() == "2026-09-30\n"
        for name in (
            "index.html",
            "ledger.json",
            "2026-09-30/index.html",
            "2026-09-30/fund.html",
            "2026-09-30/inputs/config.toml",
        ):
            assert (archive / name).is_file()
    manifest = json.loads((second_night / "manifest.json").read_text())
    assert manifest["portfolios"] == {"Fund": "fund"}
    assert manifest.keys() >= {
        "format_version",
        "run",
        "as_of",
        "versions",
        "warnings",
        "files",
    }
