import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.covariance import LedoitWolf
from sklearn.linear_model import LinearRegression

from riskbudget import analyse
from riskbudget.risk.models.definite import nearest_correlation
from riskbudget.risk.models.history import ledoit_wolf_model, sample_model
from tests.support import World, estimated, history, positions, refusal, risk


def matrix_of(model):
    return np.column_stack(
        [model.covariance_with(unit) for unit in np.eye(len(model.variances))]
    )


def test_the_sample_covariance_is_numpys(world):
    assert_allclose(
        matrix_of(sample_model(world.returns, 12)),
        12 * np.cov(world.returns, rowvar=False),
    )


def test_exponential_weights_are_those_of_pandas(world):
    expected = pd.DataFrame(world.returns).ewm(halflife=20).cov().tail(9)
    assert_allclose(matrix_of(sample_model(world.returns, half_life=20)), expected)


@pytest.mark.parametrize(("size", "dates"), [(9, 120), (40, 15), (2, 30)])
def test_shrinkage_is_scikit_learns_and_leaves_cash_riskless(size, dates):
    returns = World(1, size, dates).returns
    model = ledoit_wolf_model(np.column_stack([returns, np.zeros(dates)]))
    expected = np.pad(LedoitWolf().fit(returns).covariance_, (0, 1))
    assert_allclose(matrix_of(model), expected)
    assert_allclose(model.variances, expected.diagonal())


def test_each_instrument_is_regressed_over_its_own_dates(world):
    factors, returns = world.returns[:, :2], world.returns[:, 2:5].copy()
    returns[:50, 1], returns[:-3, 2] = np.nan, np.nan
    model = {"kind": "regression", "factor_returns": history("FG", factors)}
    for name, column, start in (("A", 0, 0), ("B", 1, 50)):
        causes, effect = factors[start:], returns[start:, column]
        theirs = LinearRegression().fit(causes, effect)
        held = positions(Fund={name: 1})
        tables = analyse(estimated("ABC", returns, held, model=model))
        split = tables["factors"].filter(measure="volatility")
        assert_allclose(split["exposure"][:2], theirs.coef_)
        r_squared = tables["instruments"]["r_squared"].item()
        assert r_squared == pytest.approx(theirs.score(causes, effect))
        assert split["contribution"][2] * risk(tables) == pytest.approx(
            12 * np.var(effect - theirs.predict(causes), ddof=3)
        )
    held = positions(Fund={"A": 0.5, "C": 0.5})
    assert "cannot be fitted" in refusal(estimated("ABC", returns, held, model=model))


def test_the_nearest_correlation_matrix_is_highams_example():
    # Higham, "Computing the nearest correlation matrix", IMA Journal of Numerical
    # Analysis, 2002.
    found = nearest_correlation(np.array([[1.0, 1, 0], [1, 1, 1], [0, 1, 1]]))
    assert_allclose(
        found,
        [[1, 0.7607, 0.1573], [0.7607, 1, 0.7607], [0.1573, 0.7607, 1]],
        atol=1e-4,
    )
