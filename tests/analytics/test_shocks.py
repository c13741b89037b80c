"""Shocks that the model cannot carry: beyond a total loss, at odds, or on few dates."""

import numpy as np
import pytest

from riskbudget import analyse
from tests.support import by, dense, estimated, history, positions, refusal, warnings_of


def crash(**shocks):
    return [{"name": "Crash", "shocks": shocks}]


@pytest.mark.parametrize("weight", [0.9, -0.9])
def test_no_price_falls_below_zero(weight):
    covariance = [[0.0225, 0.0675], [0.0675, 0.36]]  # B has a beta of 3 to A.
    held = positions(Fund={"B": weight, "Cash": 1 - weight})
    config = dense("AB", covariance, held, {"riskless": ["Cash"]})
    tables = analyse(config | {"scenarios": crash(A=-0.4)})
    assert tables["scenario_totals"]["profit"].item() == pytest.approx(-weight)
    assert '"Crash"' in warnings_of(tables)
    assert "stopped at −100%" in tables["scenario_totals"]["caveat"].item()
    assert warnings_of(analyse(config | {"scenarios": crash(A=-0.3)})) == ""


@pytest.mark.parametrize(
    ("correlation", "deviations", "shocks", "is_warned"),
    [
        (0.998, (0.16, 0.165), (-0.25, -0.20), True),
        (0.998, (0.16, 0.165), (-0.40, -0.35), True),
        (0.998, (0.16, 0.165), (0.01, -0.01), True),
        (0.9, (0.16, 0.18), (-0.20, 0.20), True),
        (0.998, (0.16, 0.165), (-0.20, -0.20), False),
        (0.85, (0.16, 0.18), (-0.30, -0.10), False),
        (-0.4, (0.16, 0.05), (-0.20, -0.15), False),  # Shares and bonds, as in 2022.
    ],
)
def test_shocks_that_contradict_the_model(correlation, deviations, shocks, is_warned):
    covariance = np.outer(deviations, deviations) * [[1, correlation], [correlation, 1]]
    scenarios = crash(A=shocks[0], B=shocks[1])
    held = positions(Fund={"A": 1})
    warnings = warnings_of(analyse(dense("AB", covariance, held, scenarios=scenarios)))
    assert ('"Crash"' in warnings and "contradicts" in warnings) == is_warned


def with_new_index(world, kind, dates):
    returns = world.returns[:, :2].copy()
    returns[:-dates, 1] = np.nan
    model = {"kind": kind}
    if kind == "regression":
        model["factor_returns"] = history(["Market"], world.returns[:, 2:3])
    held = positions(Fund={"A": 1})
    return estimated(
        ["A", "New"], returns, held, model=model, scenarios=crash(New=-0.2)
    )


@pytest.mark.parametrize("kind", ["history", "regression"])
@pytest.mark.parametrize("dates", [3, 11])
def test_a_shock_to_a_series_of_too_few_dates_is_refused(world, kind, dates):
    message = refusal(with_new_index(world, kind, dates))
    assert '"New" leaves too few dates' in message
    assert f"{dates} of the 120" in message


def test_a_shorter_series_shortens_its_scenario_alone(world):
    tables = analyse(with_new_index(world, "history", 60))
    recent = np.cov(world.returns[-60:, :2].T)
    shock = by(tables["scenarios"], "instrument", "shock")["A"]
    assert shock == pytest.approx(-0.2 * recent[0, 1] / recent[1, 1])
    assert tables["portfolios"]["observations"].item() == 120
    assert "60 of the 120 dates" in warnings_of(tables)


def test_so_it_is_if_the_short_series_is_held(world):
    config = with_new_index(world, "history", 4)
    config["inputs"]["positions"] = positions(Fund={"A": 0.999, "New": 0.001})
    assert "only 4 dates" in refusal(config)
    assert 'late starts in "New"' in refusal(config)


def test_a_large_shock_elsewhere_hides_no_contradiction():
    deviations = np.array([0.16, 0.162, 0.05])
    correlation = [[1, 0.999, 0.1], [0.999, 1, 0.1], [0.1, 0.1, 1]]
    covariance = np.outer(deviations, deviations) * correlation
    scenarios = crash(A=-0.10, B=-0.07, C=-0.30)
    config = dense("ABC", covariance, positions(Fund={"A": 1}), scenarios=scenarios)
    assert 'the shock to "A", "B" contradicts' in warnings_of(analyse(config))
