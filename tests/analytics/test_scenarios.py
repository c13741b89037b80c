import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

from riskbudget import analyse
from tests.support import dense, estimated, positions, refusal


def test_scenarios(world):
    scenarios = [
        {"name": "span", "start": "2026-06-30", "end": "2026-08-31"},
        {"name": "instruments", "shocks": {"I0001": -0.2, "I0004": 0.1}},
        {"name": "factor", "shocks": {"Market": -0.1}},
    ]
    tables, S, V = (
        analyse(world.config(with_history=True, scenarios=scenarios)),
        world.covariance,
        world.factor_covariance,
    )
    expected = {
        "span": np.prod(1 + world.returns[-4:-1], axis=0) - 1,
        "instruments": S[:, [1, 4]]
        @ np.linalg.solve(S[np.ix_([1, 4], [1, 4])], [-0.2, 0.1]),
        "factor": world.exposures @ V[:, 0] / V[0, 0] * -0.1,
    }
    for name, moves in expected.items():
        assert_allclose(
            tables["scenarios"].filter(view="absolute", scenario=name)["shock"], moves
        )
        assert_allclose(
            tables["scenario_rollups"].filter(view="relative", scenario=name)["profit"],
            world.groups @ ((world.held - world.index) * moves),
        )


def test_a_shock_to_what_is_not_held_reaches_the_portfolio():
    config = dense(
        "AB",
        [[0.04, 0.03], [0.03, 0.09]],
        positions(Fund={"A": 1}),
        scenarios=[{"name": "s", "shocks": {"B": -0.3}}],
    )
    assert analyse(config)["scenario_totals"]["profit"].item() == pytest.approx(-0.1)


@pytest.mark.parametrize(
    ("scenario", "says"),
    [
        ({"shocks": {"Markt": -0.1}}, 'Did you mean "Market"'),
        ({"shocks": {"Cash": -0.1}}, "cannot move"),
        ({"shocks": {"Market": -20}}, "fractions"),
        ({"start": "2008-01-01", "end": "2018-01-01"}, "does not cover"),
        ({"start": "2026-01-01", "end": "2026-12-31"}, "does not cover"),
        ({"start": "2026-01-01", "end": "2026-09-30"}, '"I0003" lacks a return'),
    ],
)
def test_a_scenario_that_the_data_cannot_give(scenario, says, world):
    world.returns[-2, 3] = np.nan
    config = world.config(with_history=True, scenarios=[{"name": "s"} | scenario])
    config["inputs"]["riskless"] = ["Cash"]
    assert says in refusal(config)


@pytest.mark.parametrize("absent", [-1, -2, -3])
def test_a_span_with_a_month_absent_anywhere_is_refused(absent, world):
    config = world.config(
        with_history=True,
        scenarios=[{"name": "s", "start": "2026-07-01", "end": "2026-09-30"}],
    )
    assert len(analyse(config)["scenario_totals"]) == 3
    past = config["history"]["returns"]
    config["history"]["returns"] = past.filter(past["date"] != past["date"][absent])
    assert "does not cover every month" in refusal(config)


def test_a_daily_span_may_start_while_the_market_is_shut():
    dates = np.busday_offset("2001-09-03", [0, 1, 2, 3, 4, 5, 10, 11, 12])
    config = estimated(
        "A", np.zeros((2, 1)), positions(Fund={"A": 1}), as_of="2001-09-19"
    )
    config["history"] = {
        "returns": pl.DataFrame({"date": dates, "A": -0.01}),
        "period": "day",
    }
    config["scenarios"] = [{"name": "s", "start": "2001-09-11", "end": "2001-09-19"}]
    assert analyse(config)["scenario_totals"]["profit"].item() == pytest.approx(
        0.99**3 - 1
    )
