"""What holds for every measure, written once.

A new method gets these tests by being in the catalogue.
"""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, sparse, stats

from riskbudget.config.measures import MeasureSettings
from riskbudget.domain.periods import Period
from riskbudget.risk.euler import attribute
from riskbudget.risk.measures.catalogue import METHODS
from riskbudget.risk.measures.cornish_fisher import is_quantile
from riskbudget.risk.measures.definition import ModelFigures
from riskbudget.risk.measures.volatility import Volatility
from riskbudget.risk.models.dense import DenseModel
from riskbudget.risk.models.draws import ShockNames, drawn
from riskbudget.risk.models.history import sample_model
from tests.support import World

DRAWING = [name for name, method in METHODS.items() if method.draws_at_random]
MEASURES = [
    {"kind": "volatility"},
    {"kind": "var", "method": "historical", "smoothing": "harrell-davis"},
    *(
        {"kind": kind, "method": method, "mean": mean}
        for kind, method, mean in itertools.product(
            ["var", "es"], METHODS, [True, False]
        )
    ),
]
every_measure = pytest.mark.parametrize(
    "spec", MEASURES, ids=lambda spec: "-".join(map(str, spec.values()))
)


def build(spec, returns, months=3):
    settings = MeasureSettings(
        name="m",
        **({"draws": 2000} if spec.get("method") in DRAWING else {}) | spec,
    )
    measure = settings.measure(Period.MONTH)
    if measure.method.reads_history:
        return measure.method.from_history(measure, returns, months)
    means = returns.mean(axis=0) * 12 * measure.counts_mean
    sample = sample_model(returns, 12)
    rows = np.arange(len(means))
    names = ShockNames(list(map(str, rows)), dates=list(map(str, range(len(returns)))))
    # A sample draws a shock for each of its dates, which is slow for a huge one.
    source = sample if len(returns) < 10_000 else DenseModel(12 * np.cov(returns.T))
    model = ModelFigures(
        Volatility(sample), means, 12, lambda each: drawn(source, rows, names, each).T
    )
    return measure.method.from_model(measure, model, months / 12)


@every_measure
@pytest.mark.parametrize("seed", range(3))
def test_the_gradient_is_the_finite_difference(spec, seed):
    world = World(seed)
    measure, steps = build(spec, world.returns), np.eye(9) * 1e-7
    differences = [
        (measure(world.held + step).total - measure(world.held - step).total) / 2e-7
        for step in steps
    ]
    assert_allclose(measure(world.held).marginal, differences, atol=1e-7)


@every_measure
@given(seed=st.integers(0, 10_000), scale=st.floats(0.01, 100))
def test_parts_sum_and_scale_in_any_order(spec, seed, scale):
    world, order = World(seed), np.random.default_rng(seed).permutation(9)
    split = attribute(build(spec, world.returns), world.held)
    assert split.contribution.sum() == pytest.approx(split.total)
    assert split.share.sum() == pytest.approx(1)
    other = attribute(build(spec, world.returns[:, order]), scale * world.held[order])
    assert_allclose(
        other.contribution, scale * split.contribution[order], atol=1e-11 * scale
    )


@every_measure
def test_alone_is_the_risk_of_that_part(spec, world):
    measure, parts = (
        build(spec, world.returns),
        np.vstack([np.diag(world.held), world.groups * world.held]),
    )
    expected = [measure(part).total for part in parts]
    assert world.held[0] < 0
    assert_allclose(measure.standalone(sparse.csr_array(parts)), expected, atol=1e-12)
    assert_allclose(attribute(measure, world.held).standalone, expected[:9], atol=1e-12)


@every_measure
def test_cash_has_no_risk_and_no_ratios(spec):
    split = attribute(build(spec, np.zeros((40, 1))), np.ones(1))
    assert (split.total, split.contribution[0]) == (0, 0)
    assert np.isnan([split.share, split.beta, split.correlation]).all()


@pytest.mark.parametrize("method", METHODS)
@given(
    seed=st.integers(0, 10_000), confidence=st.sampled_from([0.9, 0.95, 0.975, 0.99])
)
def test_shortfall_is_never_below_var(method, seed, confidence):
    world = World(seed)
    var, es = (
        build(
            {"kind": kind, "method": method, "confidence": confidence}, world.returns
        )(world.held)
        for kind in ("var", "es")
    )
    assert es.total >= var.total - 1e-15 or not var.valid


@pytest.mark.parametrize("kind", ["var", "es"])
@pytest.mark.parametrize("method", METHODS)
def test_on_a_large_normal_sample_all_methods_agree(kind, method):
    covariance, weights = np.array([[4, 1], [1, 1]]) * 1e-5, np.array([0.6, 0.4])
    returns = np.random.default_rng(0).multivariate_normal([0, 0], covariance, 200_000)
    multiple = 1.6448536 if kind == "var" else 2.0627128
    expected = (
        multiple
        * weights
        * (covariance @ weights)
        / np.sqrt(weights @ covariance @ weights)
    )
    spec = {"kind": kind, "method": method} | (
        {"draws": 200_000} if method in ("bootstrap", "monte-carlo") else {}
    )
    spec |= (
        {"smoothing": "harrell-davis"}
        if kind == "var" and method in ("historical", "bootstrap")
        else {}
    )
    assert_allclose(
        attribute(build(spec, returns, 1), weights).contribution,
        expected,
        atol=0.03 * expected.sum(),
    )
    assert build(spec, returns, 1)(weights).total == pytest.approx(
        expected.sum(), rel=0.01
    )


def test_historical_measures_are_numpys_and_scipys(world):
    series, spec = (
        world.returns @ world.held,
        {"method": "historical", "confidence": 0.93},
    )
    assert build(spec | {"kind": "var"}, world.returns, 1)(
        world.held
    ).total == pytest.approx(-np.quantile(series, 0.07))
    smooth = build(
        spec | {"kind": "var", "smoothing": "harrell-davis"}, world.returns, 1
    )(world.held).total
    assert smooth == pytest.approx(-stats.mstats.hdquantiles(series, [0.07])[0])
    worst = np.sort(series)
    assert build(spec | {"kind": "es"}, world.returns, 1)(
        world.held
    ).total == pytest.approx(-(worst[:8].sum() + 0.4 * worst[8]) / 8.4)
    stretched = 2 * (series - series.mean()) + 4 * series.mean()
    assert build(spec | {"kind": "var"}, world.returns, 4)(
        world.held
    ).total == pytest.approx(-np.quantile(stretched, 0.07))


@pytest.mark.parametrize("method", ["normal", "lognormal", "cornish-fisher"])
def test_shortfall_is_the_mean_of_var_over_the_tail(method, world):
    def total(kind, confidence):
        return build(
            {"kind": kind, "method": method, "confidence": confidence}, world.returns
        )(world.held).total

    mean = (
        integrate.quad(
            lambda z: total("var", stats.norm.cdf(z)) * stats.norm.pdf(z),
            stats.norm.ppf(0.95),
            7.5,
        )[0]
        / 0.05
    )
    assert total("es", 0.95) == pytest.approx(mean, rel=1e-6)


def test_the_bootstrap_compounds_whole_dates():
    # Two draws of ±10%: a quarter of the paths lose 19%. The second instrument always
    # moves the other way.
    measure = build(
        {"kind": "var", "method": "bootstrap"}, np.array([[0.1, -0.1], [-0.1, 0.1]]), 2
    )
    assert_allclose(measure(np.array([1.0, 0])).marginal, [0.19, -0.21])


@given(skewness=st.floats(-4, 4), kurtosis=st.floats(-2, 20))
def test_the_valid_range_is_where_the_quantile_rises(skewness, kurtosis):
    z, s, k = np.linspace(-4, 4, 20_001), skewness, kurtosis
    slopes = np.gradient(
        z
        + (z**2 - 1) * s / 6
        + (z**3 - 3 * z) * k / 24
        - (2 * z**3 - 5 * z) * s**2 / 36,
        z,
        edge_order=2,
    )
    assert is_quantile(s, k) == (slopes.min() > 0) or abs(slopes.min()) < 1e-6
