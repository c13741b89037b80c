import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from riskbudget import analyse
from riskbudget.budgets.backtest import forecasts
from riskbudget.config.analysis import MeasureSettings
from riskbudget.risk.backtest import judge
from tests.support import dense, estimated, positions, refusal, risk


@pytest.mark.parametrize(
    ("count", "zone"),
    [(0, "green"), (4, "green"), (5, "yellow"), (9, "yellow"), (10, "red")],
)
def test_the_basel_zones_for_250_days(count, zone):
    assert judge(np.arange(250) < count, 0.01).zone == zone


def test_both_likelihood_ratios_are_g_tests():
    hits = np.isin(np.arange(250), [10, 11, 12, 100, 180, 181, 240])
    verdict, transitions = (
        judge(hits, 0.01),
        np.histogram2d(hits[:-1], hits[1:], bins=2)[0],
    )
    assert verdict.kupiec_p == pytest.approx(
        stats.power_divergence([7, 243], [2.5, 247.5], lambda_="log-likelihood").pvalue
    )
    assert verdict.christoffersen_p == pytest.approx(
        stats.chi2_contingency(
            transitions, correction=False, lambda_="log-likelihood"
        ).pvalue
    )


@pytest.mark.parametrize(
    "method", ["normal", "lognormal", "cornish-fisher", "historical"]
)
def test_a_forecast_is_the_measure_on_the_window_before_it(method, world):
    spec, series = (
        {"name": "var", "kind": "var", "method": method},
        world.returns[:, 0].copy(),
    )
    found = forecasts(series, 60, MeasureSettings(**spec))
    assert found[30] == pytest.approx(
        risk(
            analyse(
                estimated(
                    "A", series[30:90, None], positions(Fund={"A": 1}), measures=[spec]
                )
            ),
            measure="var",
        )
    )
    series[90:] = -0.5
    assert_allclose(forecasts(series, 60, MeasureSettings(**spec))[:31], found[:31])


def test_the_backtest_counts_exceptions(world):
    tables, series = (
        analyse(world.config(with_history=True, backtest={"window": 40})),
        world.returns @ world.held,
    )
    expected = sum(
        series[at] < stats.norm.ppf(0.05) * series[at - 40 : at].std(ddof=1)
        for at in range(40, 120)
    )
    assert tables["backtests"].filter(view="absolute").select(
        "observations", "exceptions"
    ).rows() == [(80, expected)]
    assert "more than its window" in refusal(
        world.config(with_history=True, backtest={"window": 120})
    )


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
