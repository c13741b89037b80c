import datetime as dt
import shutil

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose
from sklearn.covariance import LedoitWolf

import riskbudget
from riskbudget.analytics.change.landmarks import dates_for_trend, landmarks
from tests.support import (
    World,
    by,
    cli,
    dense,
    estimated,
    positions,
    save,
    tables_of,
    warnings_of,
)

THEN = dt.date(2026, 6, 30)


def two_nights(folder, before, after):
    riskbudget.run(save(before | {"as_of": THEN}, folder), formats="none")
    return riskbudget.run(save(after, folder), formats="none")


def test_the_parts_are_the_formulas_and_sum_to_the_change(tmp_path):
    old, new = World(1), World(2)
    more = {
        "with_history": True,
        "measures": [{"name": "es", "kind": "es", "method": "historical"}],
        "budgets": [{"portfolio": "Fund", "limit": 0.9}],
    }
    tables = tables_of(two_nights(tmp_path, old.config(**more), new.config(**more)))

    def parts(model, held):
        return (
            held.held
            * (model.covariance @ held.held)
            / np.sqrt(held.held @ model.covariance @ held.held)
        )

    expected = sum(parts(model, new) - parts(model, old) for model in (old, new)) / 2
    groups = tables["change_rollups"].filter(view="absolute", measure="volatility")
    assert_allclose(
        groups.filter(classification="instrument")["from_positions"], expected
    )
    assert_allclose(
        groups.filter(classification="region")["from_positions"], new.groups @ expected
    )
    assert tables["budgets"]["from_positions"].item() == pytest.approx(expected.sum())
    changes = tables["changes"].join(tables["totals"], on=["view", "measure"])
    assert len(changes) == 6
    assert_allclose(
        changes["previous"] + changes["from_positions"] + changes["from_model"],
        changes["risk"],
    )
    earlier = tables_of(tmp_path / "output" / str(THEN))["totals"]
    assert_allclose(tables["changes"]["previous"], earlier["risk"])


def test_through_new_and_vanished_instruments(tmp_path):
    def night(ids, variances, kinds):
        known = {
            "instruments": pl.DataFrame({"instrument": list(ids), "kind": kinds}),
            "classify_by": ["kind"],
        }
        return dense(
            ids, np.diag(variances), positions(Fund=dict.fromkeys(ids, 0.5)), known
        )

    run = two_nights(
        tmp_path,
        night("AB", [0.04, 0.09], ["x", "gone"]),
        night("AC", [0.16, 0.01], ["x", "new"]),
    )
    tables = tables_of(run)
    change = tables["changes"].filter(measure="volatility").row(0, named=True)
    # Only A is in both models, and half of it goes from a risk of 0.1 to 0.2.
    assert (
        change["previous"],
        change["from_model"],
        change["current"],
        change["unmatched"],
    ) == pytest.approx((0.0325**0.5, 0.1, 0.0425**0.5, 2))
    assert by(
        tables["change_rollups"],
        "group",
        "previous",
        measure="volatility",
        classification="kind",
    ) == pytest.approx(
        {"gone": 0.0225 / 0.0325**0.5, "new": 0, "x": 0.01 / 0.0325**0.5}
    )
    alone = shutil.copytree(run, tmp_path / "elsewhere")
    shutil.rmtree(tmp_path / "output")
    assert cli("replay", alone).stdout.startswith("Identical")


def test_a_purchase_that_both_models_cover_is_all_positions(tmp_path):
    before, after = (
        dense("AB", np.diag([0.04, 0.09]), positions(Fund={name: 1})) for name in "AB"
    )
    change = tables_of(two_nights(tmp_path, before, after))["changes"].filter(
        measure="volatility"
    )
    assert change.select("from_positions", "from_model", "unmatched").row(
        0
    ) == pytest.approx((0.1, 0, 0))


def test_a_breach_dates_from_the_start_of_its_unbroken_run(tmp_path):
    since = []
    for day, weight in enumerate([1, 0.5, 1, 1], 1):
        config = dense(
            "AB",
            np.diag([0.04, 0]),
            positions(Fund={"A": weight, "B": 1 - weight}),
            budgets=[{"portfolio": "Fund", "limit": 0.15}],
        )
        run = riskbudget.run(
            save(config, tmp_path), as_of=dt.date(2026, 9, day), formats="none"
        )
        since.append(tables_of(run)["budgets"]["since"].dt.day().item())
    assert since == [1, None, 3, 3]


def test_a_measure_that_was_defined_otherwise_has_no_trend(tmp_path):
    before, after = (
        dense(
            "A",
            [[0.04]],
            positions(Fund={"A": 1}),
            measures=[{"name": "var", "kind": "var", "confidence": level}],
        )
        for level in (0.95, 0.99)
    )
    trend = tables_of(two_nights(tmp_path, before, after))["trend"]
    assert trend.filter(date=THEN).select("measure", "is_quarter_ago").rows() == [
        ("volatility", True)
    ]


def test_a_damaged_earlier_run_feeds_nothing(project):
    (project.run(as_of=THEN) / "inputs" / "covariance.csv").write_text(
        "instrument,A,B\nA,1,0\nB,0,0.5\n"
    )
    tables = project.tables()
    assert "changes" not in tables
    assert "2026-06-30 is left out" in warnings_of(tables)


def test_the_trend_reads_a_bounded_number_of_runs():
    today = dt.date(2026, 5, 31)
    nights = [today - dt.timedelta(days=back) for back in range(1, 4000)]
    assert len(dates_for_trend(today, nights)) <= 48
    assert list(landmarks(today, nights)) == [
        dt.date(2026, 5, 30),
        dt.date(2026, 2, 28),
        dt.date(2025, 5, 31),
    ]
    assert landmarks(today, nights[:30]).quarter_ago is None


@pytest.mark.parametrize(
    "model", [{"kind": "history"}, {"kind": "history", "shrinkage": "ledoit-wolf"}]
)
def test_a_purchase_that_shortens_the_history_is_no_change_of_market(
    tmp_path, model, world
):
    returns = world.returns[:-3, :3].copy()
    returns[:70, 2] = np.nan
    held = {"A": 0.6, "B": 0.4}, {"A": 0.6, "B": 0.39, "C": 0.01}
    before, after = (
        estimated(
            "ABC",
            np.vstack([returns, np.full((3, 3), np.nan)]),
            positions(Fund=lines),
            model=model,
        )
        for lines in held
    )
    change = (
        tables_of(two_nights(tmp_path, before, after))["changes"]
        .filter(measure="volatility")
        .row(0, named=True)
    )
    assert change["from_model"] == pytest.approx(0, abs=1e-12)
    assert abs(change["from_positions"]) > 1e-4


def test_a_holding_that_joins_a_shrunk_model_sets_its_shrinkage_on_both_dates(
    tmp_path, world
):
    weights, returns = np.array([0.4, 0.4, 0.2]), world.returns[:, :3]
    held = positions(Fund=dict(zip("ABC", weights, strict=True)))
    model = {"kind": "history", "shrinkage": "ledoit-wolf"}
    before, after = (
        estimated(
            ids, returns[:, : len(ids)], held, {"max_uncovered": 0.3}, model=model
        )
        for ids in ("AB", "ABC")
    )
    # The earlier date is three months back. The weights stay the same.
    models = [
        12 * LedoitWolf().fit(past).covariance_[:2, :2]
        for past in (returns[:-3, :2], returns)
    ]
    then, now = (
        np.sqrt(weights[:2] @ covariance @ weights[:2]) for covariance in models
    )
    tables = tables_of(two_nights(tmp_path, before, after))
    change = tables["changes"].filter(measure="volatility")
    assert change["from_model"].item() == pytest.approx(now - then)
