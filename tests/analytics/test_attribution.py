"""The tables, against the formulas written out with dense matrices."""

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from polars.testing import assert_frame_equal

from riskbudget import analyse
from tests.support import (
    World,
    by,
    dense,
    estimated,
    positions,
    refusal,
    risk,
    warnings_of,
)

TAILS = [
    {"name": method, "kind": "es", "method": method}
    for method in ("normal", "lognormal", "cornish-fisher", "historical")
]


def volatility(weights, covariance):
    return np.sqrt(weights @ covariance @ weights)


def test_a_factor_model_equals_its_dense_matrix(world):
    factor, matrix = analyse(world.config()), analyse(world.config("covariance"))
    for name in matrix.keys() - {"portfolios"}:
        assert_frame_equal(factor[name], matrix[name], rel_tol=1e-9, abs_tol=1e-12)


@settings(max_examples=10)
@given(seed=st.integers(0, 1000))
def test_every_split_sums_to_its_total(seed):
    tables = analyse(World(seed).config(with_history=True, measures=TAILS))
    for name in ("contributions", "rollups", "factors", "factor_types"):
        sums = (
            tables[name]
            .group_by("view", "measure")
            .agg(pl.col("contribution", "share").sum())
            .join(tables["totals"], on=["view", "measure"])
        )
        assert_allclose(sums["contribution"], sums["risk"])
        assert_allclose(sums["share"], 1)
    assert set(tables["totals"].filter(measure="lognormal")["view"]) == {
        "absolute",
        "benchmark",
    }


@settings(max_examples=5)
@given(seed=st.integers(0, 1000))
def test_the_order_of_rows_and_columns_changes_no_digit(seed):
    def shuffled(value):
        if isinstance(value, pl.DataFrame):
            return value.sample(fraction=1, shuffle=True, seed=seed).select(
                value.columns[0], *value.columns[:0:-1]
            )
        return (
            {key: shuffled(item) for key, item in value.items()}
            if isinstance(value, dict)
            else value
        )

    config = World(seed).config(with_history=True, measures=TAILS)
    straight, mixed = analyse(config), analyse(shuffled(config))
    for name, table in straight.items():
        assert_frame_equal(table, mixed[name], check_exact=True)


def test_factors_and_both_splits_by_type(world):
    tables, active, F, V = (
        analyse(world.config()),
        world.held - world.index,
        world.exposures.T,
        world.factor_covariance,
    )
    x, sigma = F @ active, volatility(active, world.covariance)
    factors = tables["factors"].filter(view="relative", measure="volatility")
    assert_allclose(
        factors["contribution"],
        [*(x * (V @ x) / sigma), active @ world.specific @ active / sigma],
    )
    assert_allclose(
        tables["factor_types"].filter(view="relative", measure="volatility")[
            "exposure"
        ][:2],
        world.types @ x,
    )
    for name, row in zip(["Broad", "Style"], world.types, strict=True):
        cells = tables["instrument_factor_types"].filter(factor_type=name)
        assert_allclose(cells["marginal"], F.T @ V @ (row * x) / sigma)
        assert_allclose(
            cells["own_exposure_contribution"], active * (F.T @ (row * (V @ x))) / sigma
        )
    assert_allclose(
        tables["instrument_factor_types"].filter(factor_type="specific")["marginal"],
        world.specific @ active / sigma,
    )


def test_beta_residual_and_alphas(world):
    tables, b, S = analyse(world.config()), world.index, world.covariance
    a = world.held - b
    betas, sigma = S @ b / (b @ S @ b), volatility(a, S)
    M = (world.held @ betas - 1) * (b @ S @ b) / sigma
    residuals = a * (S @ a / sigma - betas * M)
    assert_allclose(tables["beta_adjusted"]["beta_contribution"], a * betas * M)
    assert_allclose(tables["beta_adjusted"]["residual_contribution"], residuals)
    assert_allclose(
        tables["beta_rollups"]["residual_contribution"], world.groups @ residuals
    )
    left = a - (world.held @ betas - 1) * b
    x = left @ world.exposures
    assert_allclose(
        tables["beta_factors"]["residual_contribution"],
        np.append(x * (world.factor_covariance @ x), left @ world.specific @ left)
        / sigma,
    )
    alphas = tables["implied_alphas"]["implied_alpha"].to_numpy()
    assert b @ alphas == pytest.approx(0, abs=1e-15)
    assert a @ alphas / sigma == pytest.approx(0.5)


def test_a_little_cash_hardly_moves_the_residual_split(world):
    def shares(cash):
        held = dict(
            zip(
                world.ids,
                (world.index + 0.1 * (world.held - world.index)) * (1 - cash),
                strict=True,
            )
        ) | {"Cash": cash}
        config = dense(
            world.ids,
            world.covariance,
            positions(Fund=held, Index=dict(zip(world.ids, world.index, strict=True))),
            {"riskless": ["Cash"]},
        )
        tables = analyse(
            config | {"portfolios": [{"name": "Fund", "benchmark": "Index"}]}
        )
        residual = tables["beta_adjusted"]["residual_contribution"].to_numpy()
        return tables["contributions"].filter(view="relative", measure="volatility")[
            "share"
        ].to_numpy(), residual / residual.sum()

    plain, residual = np.abs(np.subtract(shares(0.03), shares(0))).sum(axis=1)
    assert residual < plain / 2


def test_sizing_is_what_recomputing_gives(world):
    sizing, w, S = (
        analyse(world.config())["sizing"].filter(view="absolute"),
        world.held,
        world.covariance,
    )
    for at, row in enumerate(sizing.iter_rows(named=True)):

        def at_weight(weight, at=at):
            return volatility(np.where(np.arange(9) == at, weight, w), S)

        assert row["drop_one"] == pytest.approx(volatility(w, S) - at_weight(0))
        assert row["drop_one_rebalanced"] == pytest.approx(
            volatility(w, S) - at_weight(0) / (1 - w[at])
        )
        best = row["best_hedge_weight"]
        assert row["best_hedge_risk"] == pytest.approx(at_weight(best))
        assert at_weight(best) < min(at_weight(best - 1e-4), at_weight(best + 1e-4))


def test_concentration():
    # Uncorrelated and equally weighted, so the shares are those of the variances: 50,
    # 30, 16 and 4%.
    tables = analyse(
        dense(
            "ABCD",
            np.diag([0.5, 0.3, 0.16, 0.04]),
            positions(Fund=dict.fromkeys("ABCD", 0.25)),
        )
    )
    assert tables["concentration"].select("carry_50", "carry_80", "carry_95").row(
        0
    ) == (1, 2, 3)


def test_a_perfect_hedge_in_a_singular_matrix_has_no_risk():
    volatilities = np.array([0.1, 0.3])
    tables = analyse(
        dense(
            "AB",
            np.outer(volatilities, volatilities),
            positions(Fund={"A": 1.5, "B": -0.5}),
        )
    )
    assert risk(tables) == 0
    assert tables["contributions"]["share"].is_null().all()


def test_equal_weights_from_other_values_are_no_bet():
    held = positions(
        "value", Fund={"A": 0.1 + 0.2, "B": 0.7}, Index={"A": 3e6, "B": 7e6}
    )
    tables = analyse(
        dense(
            "AB",
            np.diag([0.01, 0.04]),
            held,
            portfolios=[{"name": "Fund", "benchmark": "Index"}],
        )
    )
    assert risk(tables, "relative") == 0
    assert tables["beta_totals"].select(
        "beta", "beta_marginal", "residual_contribution"
    ).row(0) == (1, None, 0)


def test_losses_against_the_past(world):
    losses = {"levels": [0.04], "bins": [0.02, 0.05, 0.9, 1]}
    tables = analyse(
        estimated(
            world.ids,
            world.returns,
            positions(Fund=dict(zip(world.ids, world.held, strict=True))),
            losses=losses,
        )
    )
    series = world.returns @ world.held
    inside = (series <= -0.02) & (series > -0.05)
    shares, first = (
        (world.returns * world.held)[inside] / series[inside, None],
        tables["realised_losses"].filter(low=0.02),
    )
    assert_allclose(
        first.select("mean_share", "share_deviation").to_numpy().T,
        [shares.mean(axis=0), shares.std(axis=0, ddof=1)],
    )
    assert tables["realised_losses"].filter(low=0.9).select("count", "mean_share").row(
        0
    ) == (0, None)
    assert tables["loss_probabilities"]["historical"].item() == pytest.approx(
        np.mean(series <= -0.04)
    )
    assert_allclose(
        tables["loss_contributions"]
        .select("expected_share", "cornish_fisher_share")
        .sum()
        .row(0),
        1,
    )


def test_past_losses_cover_the_models_period(world):
    tables = analyse(world.config(with_history=True, losses={"levels": [0.01]}))
    years = (np.prod(1 + world.returns.reshape(10, 12, 9), axis=1) - 1) @ world.held
    assert tables["loss_probabilities"].filter(view="absolute")[
        "historical"
    ].item() == pytest.approx(np.mean(years <= -0.01))


def test_an_interval_covers_the_true_share_about_nine_times_in_ten():
    returns = np.random.default_rng(3).normal(0, np.tile([0.02, 0.01], 40), (600, 80))
    held = positions(
        **{f"Fund {at}": {str(2 * at): 0.5, str(2 * at + 1): 0.5} for at in range(40)}
    )
    measure = {"name": "es", "kind": "es", "method": "historical", "interval": True}
    intervals = analyse(
        estimated([str(at) for at in range(80)], returns, held, measures=[measure])
    )["share_intervals"]
    covered = intervals.filter(
        pl.col("group").cast(int) % 2 == 0,
        pl.col("share_low") < 4 / 5,
        pl.col("share_high") > 4 / 5,
    )
    assert 31 <= len(covered) <= 39


def test_an_expansion_out_of_range_is_flagged():
    returns = np.append(np.tile([0.001, -0.001], 50), -0.5)[:, None]
    tables = analyse(
        estimated("A", returns, positions(Fund={"A": 1}), measures=TAILS[2:3])
    )
    assert by(tables["totals"], "measure", "valid") == {
        "volatility": True,
        "cornish-fisher": False,
    }
    assert "Cornish" in warnings_of(tables)


def test_a_lognormal_measure_is_left_out_with_no_net_weight():
    means = {
        "instruments": pl.DataFrame({"instrument": ["A", "B"], "expected_return": 0.05})
    }
    config = dense(
        "AB",
        np.diag([0.01, 0.04]),
        positions("value", Fund={"A": 1, "B": -1}),
        means,
        measures=TAILS[1:2],
        portfolios=[{"name": "Fund", "value": 1}],
    )
    tables = analyse(config)
    assert tables["totals"]["measure"].to_list() == ["volatility"]
    assert "positive net weight" in warnings_of(tables)


@pytest.mark.parametrize(
    ("more", "says"),
    [
        ({"measures": TAILS[3:]}, "Add a [history]"),
        ({"measures": TAILS[1:2]}, "Add expected_return"),
        ({"losses": {"levels": [0.1]}}, "Add expected_return"),
    ],
)
def test_a_measure_without_its_data_names_what_to_add(more, says):
    assert says in refusal(dense("A", [[0.01]], positions(Fund={"A": 1}), **more))


def test_a_tail_needs_an_observation(world):
    def config(count):
        return estimated(
            "A",
            world.returns[:count, :1],
            positions(Fund={"A": 1}),
            measures=[TAILS[3] | {"confidence": 0.99}],
        )

    assert "needs 100 observations" in refusal(config(99))
    assert risk(analyse(config(100)), measure="historical") == pytest.approx(
        -world.returns[:100, 0].min()
    )
