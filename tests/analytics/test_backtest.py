import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from riskbudget import analyse
from riskbudget.analytics.backtest.backtest import forecasts
from riskbudget.config.measures import MeasureSettings
from riskbudget.domain.periods import Period
from riskbudget.risk.backtest import judge
from tests.support import estimated, positions, refusal, risk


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
    measure = MeasureSettings(**spec).measure(Period.MONTH)
    found = forecasts(series, 60, measure)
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
    assert_allclose(forecasts(series, 60, measure)[:31], found[:31])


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
