import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose
from polars.testing import assert_frame_equal

from riskbudget import analyse
from tests.support import by, dense, estimated, positions, refusal, risk, warnings_of

S = np.array([[0.04, 0.01, 0.002], [0.01, 0.09, 0.003], [0.002, 0.003, 0.0025]])
OTHERS = {"Policy": {"A": 40, "B": 20, "C": 40}, "Index": {"A": 1}, "Owed": {"C": 125}}
NESTED = {
    "Plan": {"Manager": 60, "C": 40},
    "Manager": {"Fund": 500, "A": 500},
    "Fund": {"A": 2, "B": 8},
}
ENTRIES = [
    {"name": "Plan", "benchmark": "Policy", "liabilities": "Owed"},
    {"name": "Manager", "benchmark": "Index"},
]
HELD = np.array([0.36, 0.24, 0.4])


@pytest.fixture
def nested():
    return analyse(
        dense("ABC", S, positions("value", **NESTED, **OTHERS), portfolios=ENTRIES)
    )


def test_a_looked_through_plan_equals_the_same_plan_written_flat(nested):
    flat = analyse(
        dense(
            "ABC",
            S,
            positions("value", Plan={"A": 36, "B": 24, "C": 40}, **OTHERS),
            portfolios=ENTRIES[:1],
        )
    )
    for name, table in flat.items():
        assert_frame_equal(nested[name].filter(portfolio="Plan"), table, abs_tol=1e-12)


def test_tracking_error_splits_into_selection_and_allocation(nested):
    active, selection = HELD - [0.4, 0.2, 0.4], 0.6 * np.array([0.6 - 1, 0.4, 0])
    marginals, where = (
        S @ active / np.sqrt(active @ S @ active),
        {"portfolio": "Plan", "view": "relative", "measure": "volatility"},
    )
    allocation = active - selection
    assert by(nested["rollups"], "group", "contribution", **where) == pytest.approx(
        {"Manager": selection @ marginals, "Allocation": allocation @ marginals}
    )
    assert by(nested["rollups"], "group", "standalone", **where)[
        "Allocation"
    ] == pytest.approx(np.sqrt(allocation @ S @ allocation))


def test_the_surplus_is_assets_less_liabilities(nested):
    surplus = HELD - [0, 0, 1.25]
    assert risk(nested, "surplus") == pytest.approx(np.sqrt(surplus @ S @ surplus))
    assert by(nested["portfolios"], "portfolio", "funding_ratio") == {
        "Plan": 0.8,
        "Manager": None,
    }
    assert by(
        nested["rollups"], "group", "weight", view="surplus", measure="volatility"
    ) == pytest.approx({"Manager": 0.6, "Direct": 0.4, "Liabilities": -1.25})


def test_a_cycle_is_refused_by_name():
    held = positions(X={"Y": 0.5, "A": 0.5}, Y={"Z": 1}, Z={"X": 1})
    assert '"X" holds "Y" holds "Z" holds "X"' in refusal(dense("ABC", S, held))


def test_an_index_may_be_named_after_its_one_instrument():
    assert risk(analyse(dense("ABC", S, positions(A={"A": 1})))) == pytest.approx(0.2)


@pytest.mark.parametrize("order", [1, -1])
def test_sleeves_have_a_greatest_depth(order):
    def chain(depth):
        return dense(
            "ABC",
            S,
            positions(
                **{
                    f"P{1000 + order * at}": {
                        f"P{1000 + order * (at + 1)}" if at < depth else "A": 1
                    }
                    for at in range(depth + 1)
                }
            ),
        )

    assert_allclose(
        analyse(chain(50))["totals"].filter(measure="volatility")["risk"], 0.2
    )
    assert "50 levels" in refusal(chain(51))


def test_fractional_groups_and_the_unclassified():
    classes = pl.DataFrame(
        {
            "instrument": ["A", "A", "B"],
            "classification": "region",
            "group": ["East", "West", "West"],
            "weight": [0.25, 0.75, 1],
        }
    )
    tables = analyse(
        dense(
            "ABC",
            S,
            positions(Plan=dict(zip("ABC", HELD, strict=True))),
            {"classifications": classes},
        )
    )
    parts, rollups = (
        np.array([[0.25, 0, 0], [0.75, 1, 0], [0, 0, 1]]) * HELD,
        tables["rollups"].filter(measure="volatility"),
    )
    assert rollups["group"].to_list() == ["East", "West", "Unclassified"]
    assert_allclose(
        rollups["contribution"], parts @ S @ HELD / np.sqrt(HELD @ S @ HELD)
    )
    assert_allclose(rollups["standalone"], np.sqrt(np.diag(parts @ S @ parts.T)))
    assert '"C": counted as Unclassified' in warnings_of(tables)


def test_liabilities_do_not_change_the_shrinkage_of_the_assets(world):
    config = estimated(
        "ABC",
        world.returns[:, :3],
        positions("value", Plan={"A": 60, "B": 40}, Owed={"C": 90}),
        model={"kind": "history", "shrinkage": "ledoit-wolf"},
    )
    alone, owing = (
        analyse(config | {"portfolios": [{"name": "Plan"} | more]})
        for more in ({}, {"liabilities": "Owed"})
    )
    assert risk(owing) == pytest.approx(risk(alone))


def test_a_surplus_with_no_values_is_refused_for_that_alone():
    held = positions(Plan={"A": 1}, Owed={"C": 1})
    entries = [{"name": "Plan", "liabilities": "Owed"}]
    budgets = [{"portfolio": "Plan", "view": "surplus", "limit": 0.1}]
    message = refusal(dense("ABC", S, held, portfolios=entries, budgets=budgets))
    assert "the surplus needs the values" in message
    assert "has no surplus view" not in message
