"""Data that reads well but would mislead."""

import datetime as dt

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose

from riskbudget import analyse
from tests.support import (
    by,
    dense,
    estimated,
    history,
    months,
    positions,
    refusal,
    risk,
    square,
    warnings_of,
)

S = np.diag([0.01, 0.09])
ONE = positions(Fund={"A": 1})


def annual(returns, periods=12):
    return np.std(returns, ddof=1) * periods**0.5


def with_history(frame, key="returns", period="month", **more):
    return estimated("A", np.zeros((2, 1)), ONE) | {
        "history": {key: frame, "period": period, **more}
    }


def test_each_portfolio_uses_its_own_complete_dates(world):
    returns = world.returns[:, :3].copy()
    returns[:40, 1], returns[::2, 2] = np.nan, np.nan
    tables = analyse(
        estimated("ABC", returns, positions(Early={"A": 1}, Late={"A": 0.5, "B": 0.5}))
    )
    assert risk(tables, portfolio="Early") == pytest.approx(annual(returns[:, 0]))
    assert risk(tables, portfolio="Late") == pytest.approx(
        annual(returns[40:, :2].mean(axis=1))
    )
    assert (
        by(tables["portfolios"], "portfolio", "history_start")["Late"]
        == months(120)[40].item()
    )
    assert tables["warnings"]["portfolio"].to_list() == ["Late"]
    assert 'late starts in "B"' in warnings_of(tables)


def test_window_start_and_as_of_cut_the_history(world):
    frame, series = history("A", world.returns[:, :1]), world.returns[:, 0]
    assert risk(
        analyse(with_history(frame, window=24) | {"as_of": "2026-08-31"})
    ) == pytest.approx(annual(series[-25:-1]))
    assert risk(analyse(with_history(frame, start="2026-01-01"))) == pytest.approx(
        annual(series[-9:])
    )


def test_long_and_wide_agree_and_unheld_columns_do_not_matter(world):
    wide = history("A", world.returns[:, :1]).with_columns(
        Notes=pl.lit("text"), Level=pl.lit("5000")
    )
    long = wide.unpivot(index="date", variable_name="instrument", value_name="return")
    for frame in (
        wide,
        long,
        [wide[:50], long.filter(pl.col("date") > wide["date"][49])],
    ):
        assert risk(analyse(with_history(frame))) == pytest.approx(
            annual(world.returns[:, 0])
        )


@pytest.mark.parametrize("gap", ["empty", "absent"])
def test_a_return_across_a_gap_in_prices_is_left_out(gap):
    prices = history("A", np.array([[100, 110, 99, np.nan, 200, 210, 189.0]]).T)
    tables = analyse(
        with_history(prices.drop_nulls() if gap == "absent" else prices, "prices")
    )
    assert risk(tables) == pytest.approx(annual([0.1, -0.1, 0.05, -0.1]))
    assert "gap" in warnings_of(tables)


def test_weekends_of_an_unheld_instrument_are_no_gap():
    dates = pl.date_range(dt.date(2026, 9, 24), dt.date(2026, 9, 30), eager=True)
    prices = pl.DataFrame(
        {"date": dates, "A": [100.0, 110, None, None, 99, 99, 108.9], "Coin": 1.0}
    )
    assert risk(analyse(with_history(prices, "prices", "day"))) == pytest.approx(
        annual([0.1, -0.1, 0, 0.1], 252)
    )


@pytest.mark.parametrize(
    ("change", "more", "says"),
    [
        (lambda frame: frame, {"period": "day"}, 'Set period = "month"'),
        (
            lambda frame: pl.concat([frame, frame[5].with_columns(A=0.01)]),
            {},
            "duplicate",
        ),
        (
            lambda frame: pl.concat(
                [frame, frame[5].with_columns(pl.col("date") - dt.timedelta(days=2))]
            ),
            {},
            "fall in one month",
        ),
        (lambda frame: [frame, frame[5].with_columns(A=0.01)], {}, "duplicate"),
        (
            lambda frame: frame.with_columns(A=100 * (1 + pl.col("A")).cum_prod()),
            {},
            "as prices would be",
        ),
        (lambda frame: frame.with_columns(A=100 * pl.col("A")), {}, "percent = true"),
        (
            lambda frame: frame.with_columns(A=(100 * pl.col("A")).clip(-0.9)),
            {},
            "percent = true",
        ),
        (
            lambda frame: frame.with_columns(A=0.3 + 7 * pl.col("A")),
            {},
            "percent = true",
        ),
        (lambda frame: frame, {"key": "prices"}, "give it as returns"),
    ],
)
def test_a_history_that_is_not_what_the_config_says(change, more, says, world):
    assert says in refusal(
        with_history(change(history("A", world.returns[:, :1])), **more)
    )


def test_a_jump_in_prices_is_warned_of():
    assert "fivefold" in warnings_of(
        analyse(
            with_history(history("A", np.array([[100, 101, 14.5, 14.6]]).T), "prices")
        )
    )


def test_a_marker_for_missing_is_no_return():
    frame = history("A", np.array([[1, -99.99, 3, -2.0]]).T)
    assert "under missing" in refusal(with_history({"path": frame, "percent": True}))
    assert risk(
        analyse(with_history({"path": frame, "percent": True, "missing": ["-99.99"]}))
    ) == pytest.approx(annual([0.01, 0.03, -0.02]))


def test_volatilities_in_percent_are_caught_unless_vouched_for():
    instruments = pl.DataFrame({"instrument": ["A"], "volatility": [15.0]})
    config = dense("A", [[1]], ONE, {"instruments": instruments}) | {
        "model": {
            "kind": "covariance",
            "period": "year",
            "correlation": square("A", [[1]]),
        }
    }
    assert "percent = true" in refusal(config)
    for percent, expected in ((True, 0.15), (False, 15)):
        config["inputs"]["instruments"] = {"path": instruments, "percent": percent}
        assert risk(analyse(config)) == pytest.approx(expected)


def test_what_the_model_lacks_stops_the_run_or_is_proxied_or_left_out():
    held = positions(Fund={"A": 0.5, "X": 0.45, "Y": 0.05})
    assert '"X", "Y"' in refusal(dense("AB", S, held))
    inputs = {
        "proxies": pl.DataFrame({"instrument": ["X"], "proxy": ["A"]}),
        "max_uncovered": 0.05,
    }
    tables = analyse(dense("AB", S, held, inputs))
    assert risk(tables) == pytest.approx(0.95 * 0.1)
    assert tables["portfolios"]["coverage"].item() == pytest.approx(0.95)
    assert by(tables["coverage"], "instrument", "proxy") == {"X": "A", "Y": None}
    assert "5.00%" in refusal(dense("AB", S, held, inputs | {"max_uncovered": 0.04}))


def test_a_proxy_shares_the_specific_risk(world):
    config = world.config(portfolios=[])
    del config["model"]["specific_covariance"]
    config["inputs"] = {
        "positions": positions(Fund={"I0003": 0.5, "X": 0.5}),
        "proxies": pl.DataFrame({"instrument": ["X"], "proxy": ["I0003"]}),
    }
    assert risk(analyse(config)) == pytest.approx(world.covariance[3, 3] ** 0.5)


def test_a_mapping_joins_a_custodians_ids_to_the_benchmarks():
    mapping = pl.DataFrame({"instrument": ["a1", "a2"], "model_instrument": "A"})
    config = dense(
        "AB",
        S,
        positions(Fund={"a1": 0.3, "a2": 0.7}, Index={"A": 1}),
        {"mapping": mapping},
        portfolios=[{"name": "Fund", "benchmark": "Index"}],
    )
    assert analyse(config)["contributions"].filter(
        view="relative", measure="volatility"
    ).select("instrument", "weight").rows() == [("A", 0)]


def test_a_future_counts_by_its_exposure():
    held = pl.DataFrame(
        {
            "portfolio": "Fund",
            "instrument": ["A", "B"],
            "value": [100.0, 0],
            "Notional": [None, -50.0],
        }
    )
    assert "Notional" in warnings_of(analyse(dense("AB", S, held)))
    tables = analyse(
        dense("AB", S, {"path": held, "columns": {"exposure": "Notional"}})
    )
    assert (risk(tables), tables["portfolios"]["value"].item()) == pytest.approx(
        ((0.01 + 0.25 * 0.09) ** 0.5, 100)
    )
    assert warnings_of(tables) == ""


def test_weights_are_never_rescaled():
    tables = analyse(dense("AB", S, positions(Fund={"B": 0.9})))
    assert risk(tables) == pytest.approx(0.27)
    assert "sum to 90.00%" in warnings_of(tables)
    assert "percent" in refusal(dense("AB", S, positions(Fund={"A": 60, "B": 40})))
    assert "net asset value" in refusal(
        dense("AB", S, positions("value", Fund={"A": 1, "B": -1}))
    )


def test_a_matrix_that_cannot_be_a_covariance():
    # The eigenvalues are 0.03 and −0.01, so the nearest valid matrix is 0.015
    # throughout.
    config = dense("AB", [[0.01, 0.02], [0.02, 0.01]], ONE)
    assert "negative eigenvalue -0.01" in refusal(config)
    config["model"]["repair"] = True
    tables = analyse(config)
    assert risk(tables) == pytest.approx(0.015**0.5)
    assert "distance of 0.01 " in warnings_of(tables)


def test_a_rounded_singular_matrix_is_used_as_given(world):
    matrix = np.corrcoef(world.returns[:4].T).round(2)
    values, vectors = np.linalg.eigh(matrix)
    assert values[0] < -1e-3
    config = dense(
        world.ids,
        matrix,
        positions(Fund=dict(zip(world.ids, world.index, strict=True))),
        {"instruments": pl.DataFrame({"instrument": world.ids, "volatility": 0.2})},
    )
    config["model"]["correlation"] = config["model"].pop("covariance")
    assert risk(analyse(config)) == pytest.approx(
        0.2 * np.sqrt(world.index @ matrix @ world.index)
    )
    config["inputs"]["positions"] = positions(
        Fund=dict(zip(world.ids, vectors[:, 0], strict=True))
    )
    assert "comes out negative" in refusal(config)


@pytest.mark.parametrize(
    ("key", "change", "says"),
    [
        (
            "specific_covariance",
            lambda frame: frame.with_columns(covariance=0.5),
            "negative eigenvalue",
        ),
        (
            "specific_risk",
            lambda frame: frame[:-1],
            '"I0008" (each has no row in model.specific_risk)',
        ),
        ("specific_risk", lambda frame: pl.concat([frame, frame[0]]), "duplicate"),
        (
            "exposures",
            lambda frame: frame[:-1],
            '"I0008" (each has no row in model.exposures)',
        ),
        (
            "exposures",
            lambda frame: frame.rename({"Size": "size"}),
            "only by letter case",
        ),
        (
            "exposures",
            lambda frame: frame.with_columns(Size=pl.lit(None, pl.Float64)),
            "an empty cell",
        ),
        (
            "factor_classification",
            lambda frame: frame.with_columns(weight=0.9),
            "not 1",
        ),
    ],
)
def test_a_factor_model_with_a_piece_wrong(key, change, says, world):
    config = world.config()
    config["model"][key] = change(config["model"][key])
    assert says in refusal(config)


def test_a_regression_matches_periods_not_days(world):
    factors, noise = (
        world.returns[:, :2],
        world.returns[:, 2] - world.returns[:, 2].mean(),
    )
    design = np.column_stack([np.ones(120), factors])
    noise -= design @ np.linalg.lstsq(design, noise)[0]
    early = history(["F", "G"], factors).with_columns(
        pl.col("date") - dt.timedelta(days=2)
    )
    tables = analyse(
        estimated(
            "A",
            (factors @ [0.5, -0.2] + noise)[:, None],
            ONE,
            model={"kind": "regression", "factor_returns": early},
        )
    )
    assert_allclose(
        tables["factors"].filter(measure="volatility")["exposure"][:2], [0.5, -0.2]
    )
    assert risk(tables) == pytest.approx(
        np.hypot(annual(factors @ [0.5, -0.2]), np.sqrt(12 * noise @ noise / 117))
    )


def test_a_model_that_is_too_old():
    config = dense("AB", S, ONE)
    config["model"]["max_age_days"] = 5
    assert "has no date" in refusal(config)
    config["model"]["covariance"] = square("AB", S).with_columns(
        date=dt.date(2026, 9, 25)
    )
    assert risk(analyse(config)) == pytest.approx(0.1)
    assert "6 days before" in refusal(config | {"as_of": "2026-10-01"})


def test_pandas_frames_are_taken_and_paths_are_not():
    config = dense("AB", S, ONE.to_pandas())
    config["model"]["covariance"] = pd.DataFrame(S, ["A", "B"], ["A", "B"])
    assert risk(analyse(config)) == pytest.approx(0.1)
    assert "Pass a data frame" in refusal(dense("AB", S, "positions.csv"))
