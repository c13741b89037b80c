"""A position's value and its exposure stay apart, through sleeves and in every view."""

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

from riskbudget.domain.views import View
from riskbudget.job.preparation import prepare_file
from tests.support import dense, save

# A is a share, B a bond and F a future.
LINES = [
    ("Plan", "A", 300.0, None),
    ("Plan", "B", 200.0, None),
    ("Plan", "F", None, -100.0),
    ("Plan", "Manager", 500.0, 750.0),  # Held with leverage.
    ("Manager", "A", 60.0, None),
    ("Manager", "Overlay", 40.0, None),
    ("Overlay", "B", 9.0, None),
    ("Overlay", "F", 0.25, 5.0),  # Two lots.
    ("Overlay", "F", 0.75, 15.0),
    ("Policy", "B", 100.0, None),
    ("Policy", "F", 0.0, 50.0),
    ("Index", "A", 1.0, None),
    ("Owed", "B", 800.0, None),
    ("Owed", "F", 0.0, 400.0),
]
# Of the overlay, B is 0.9 and F has an exposure of 2 for a value of 0.1. The manager
# holds 0.6 of A and 0.4 of the overlay.
MANAGER = {"weights": np.array([0.6, 0.36, 0.8]), "values": np.array([0.6, 0.36, 0.04])}
EXPECTED = {
    "weights": {
        View.ABSOLUTE: [0.3 + 0.75 * 0.6, 0.2 + 0.75 * 0.36, -0.1 + 0.75 * 0.8],
        View.BENCHMARK: [0, 1, 0.5],
        View.RELATIVE: [0.75, 0.47 - 1, 0.5 - 0.5],
        View.SURPLUS: [0.75, 0.47 - 0.8, 0.5 - 0.4],
    },
    "values": {
        View.ABSOLUTE: [0.3 + 0.5 * 0.6, 0.2 + 0.5 * 0.36, 0.5 * 0.04],
        View.BENCHMARK: [0, 1, 0],
        View.RELATIVE: [0.6, 0.38 - 1, 0.02],
        View.SURPLUS: [0.6, 0.38 - 0.8, 0.02],
    },
}


def modelled(folder, held, portfolios):
    config = dense("ABF", np.eye(3) * 0.04, held, portfolios=portfolios)
    return prepare_file(save(config, folder), None).modelled.portfolio("Plan")


@pytest.fixture
def plan(tmp_path):
    columns = ["portfolio", "instrument", "value", "exposure"]
    entries = [
        {"name": "Plan", "benchmark": "Policy", "liabilities": "Owed"},
        {"name": "Manager", "benchmark": "Index"},
    ]
    return modelled(tmp_path, pl.DataFrame(LINES, columns, orient="row"), entries)


@pytest.mark.parametrize("size", EXPECTED)
@pytest.mark.parametrize("view", View)
def test_each_view_has_both(plan, size, view):
    assert_allclose(getattr(plan, size).views[view], EXPECTED[size][view], atol=1e-15)


@pytest.mark.parametrize(("size", "held"), [("weights", 0.75), ("values", 0.5)])
def test_a_sleeve_and_its_selection_have_both(plan, size, held):
    sizes = getattr(plan, size)
    for view, benchmark in ((View.ABSOLUTE, 0), (View.RELATIVE, np.array([1, 0, 0]))):
        found = sizes.sleeve_group(view, "Manager").weights_in(sizes, view)
        assert_allclose(found, held * (MANAGER[size] - benchmark))


def test_the_values_of_the_looked_through_positions_are_the_whole(plan):
    positions = plan.portfolio.positions
    assert positions.values.sum() == pytest.approx(1)
    assert_allclose(positions.exposures, EXPECTED["weights"][View.ABSOLUTE])


def test_a_weight_is_both(tmp_path):
    held = pl.DataFrame(
        {"portfolio": "Plan", "instrument": ["A", "B"], "weight": [1.5, -0.5]}
    )
    plan = modelled(tmp_path, held, [{"name": "Plan"}])
    assert_allclose(plan.weights.views[View.ABSOLUTE], [1.5, -0.5])
    assert_allclose(plan.values.views[View.ABSOLUTE], [1.5, -0.5])
