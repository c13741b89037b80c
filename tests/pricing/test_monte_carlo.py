"""Monte Carlo against closed forms, its standard errors, streaming and its doubts."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from scipy import stats

from riskbudget import analyse
from riskbudget.market.revaluation import figures, risk_types
from riskbudget.risk.measures import outcomes
from tests.pricing.models import KINDS, model, supplied
from tests.pricing.oracle import Oracle
from tests.pricing.synthetic import (
    BOOK,
    TERMS,
    after,
    amounts,
    config_on,
    lines,
    market,
    measure,
    mostly_slow,
    option,
)
from tests.support import World, by, dense, positions, refusal, warnings_of

LEVELS = market(41)
MOST_ERRORS = 3.5


def drawn(name, kind="es", **more):
    return measure("monte-carlo", kind, name, **more)


def assert_within_error(tables, expected, column="risk", precision=0.03):
    for name, wanted in expected.items():
        row = tables["totals"].filter(view="absolute", measure=name).row(0, named=True)
        error = row["standard_error"] * row[column] / row["risk"]
        assert abs(row[column] - wanted) < MOST_ERRORS * error, name
        assert error < precision * wanted, name


@pytest.mark.parametrize("kind", mostly_slow(["covariance", "factor"], ["factor"]))
def test_normal_and_student_tails_are_their_closed_forms(kind):
    world = World()
    usual = {"confidence": 0.99, "horizon": "1 month", "draws": 40_000}
    measures = [
        drawn("var", "var", **usual),
        drawn("es", **usual),
        drawn("with mean", mean=True, **usual),
        drawn("t var", "var", degrees=5, **usual),
        drawn("t es", degrees=5, **usual),
    ]
    tables = analyse(
        world.config(kind, measures=measures, portfolios=[{"name": "Fund"}])
    )

    deviation = np.sqrt(world.held @ world.covariance @ world.held / 12)
    z, t = stats.norm.ppf(0.99), stats.t.ppf(0.99, 5)
    scale = deviation * (3 / 5) ** 0.5
    expected = {
        "var": deviation * z,
        "es": deviation * stats.norm.pdf(z) / 0.01,
        "t var": scale * t,
        "t es": scale * stats.t.pdf(t, 5) / 0.01 * (5 + t**2) / 4,
    }
    assert_within_error(tables, expected)

    risks = by(tables["totals"], "measure", "risk")
    mean = world.held @ world.means / 12
    assert risks["es"] - risks["with mean"] == pytest.approx(mean)
    shares = by(tables["contributions"], "instrument", "share", measure="es")
    of_variance = world.held * (world.covariance @ world.held) / (12 * deviation**2)
    assert [shares[name] for name in world.ids] == pytest.approx(of_variance, abs=0.02)


@pytest.mark.parametrize("kind", mostly_slow(KINDS, ["regression"]))
def test_over_a_day_a_nearly_linear_book_has_its_models_normal_tail(kind):
    held = {name: size for name, size in BOOK.items() if name not in TERMS}
    held |= {"Bond fund": {"value": 8e6}, "US future": 100}
    measures = [
        drawn("drawn", horizon="1 day", draws=10_000),
        measure("normal", horizon="1 day"),
    ]
    config = config_on(
        LEVELS, held, TERMS, model=model(kind, LEVELS), measures=measures
    )
    tables = analyse(config)
    assert_within_error(tables, {"drawn": amounts(tables)["normal"]}, "risk_amount")


def test_a_short_put_loses_what_quantlib_gives_at_the_quantile_of_its_share():
    terms = {"Put": option("Euro share", "put", 46, volatility_series=None)}
    oracle = Oracle(LEVELS.iloc[-1], terms, own={"Put": 0.25})
    held = {"Put": {"quantity": -1e4, "value": oracle.value("Put", -1e4)}, "Euros": 1e6}
    ids = ["Euro share", "EUR rates"]
    config = config_on(
        LEVELS,
        held,
        terms,
        model=supplied(pd.DataFrame(np.diag([0.09, 0]), ids, ids)),
        measures=[
            drawn("var", "var", confidence=0.99, horizon="1 month", draws=20_000)
        ],
    )
    fall = {"Euro share": stats.norm.ppf(0.01) * 0.3 / 12**0.5}
    loss = -oracle.profits(held, fall)["Put"]
    assert_within_error(analyse(config), {"var": loss}, "risk_amount")


@pytest.mark.parametrize(
    ("method", "kind", "more"),
    [
        pytest.param("monte-carlo", "var", {}, marks=pytest.mark.slow),
        ("monte-carlo", "es", {"degrees": 6}),
        ("bootstrap", "var", {}),
        pytest.param("bootstrap", "es", {}, marks=pytest.mark.slow),
    ],
)
def test_the_standard_error_is_the_deviation_over_seeds(method, kind, more):
    """The deviation of 80 figures is itself known to about 8%."""
    usual = {"draws": 1000, "horizon": "6 months"} | more
    measures = [
        measure(method, kind, f"Seed {seed}", seed=seed, **usual) for seed in range(80)
    ]
    config = World(size=3).config("covariance", with_history=True, measures=measures)
    config["portfolios"] = [{"name": "Index"}]
    totals = analyse(config)["totals"].filter(pl.col("measure") != "volatility")
    assert totals["standard_error"].mean() == pytest.approx(
        totals["risk"].std(), rel=0.2
    )


def test_the_same_seed_gives_the_same_figure_whatever_else_is_in_the_run():
    measures = [drawn("first", draws=300), drawn("second", draws=300, seed=1)]
    held = {name: BOOK[name] for name in ("US share", "Credit", "Put")}
    alone = analyse(config_on(LEVELS, held, TERMS, measures=measures))

    beside = lines(
        Another={"Bund": 1e6, "UK share": 9}, Fund=dict(reversed(held.items()))
    )
    again = analyse(config_on(LEVELS, beside, TERMS, measures=measures[::-1]))
    assert amounts(again, portfolio="Fund") == pytest.approx(amounts(alone), rel=1e-12)
    assert amounts(alone)["first"] != pytest.approx(amounts(alone)["second"], rel=1e-3)
    assert by(alone["totals"], "measure", "standard_error")["volatility"] is None


def test_streamed_outcomes_give_the_tables_of_held_ones(monkeypatch):
    measures = [
        drawn("es", draws=200, mean=True),
        drawn("var", "var", draws=200, smoothing="harrell-davis"),
        measure("historical", horizon="5 days"),
    ]
    held = {name: BOOK[name] for name in ("US share", "Dollars", "Bund", "Put", "Call")}
    groups = {"classify_by": ["currency"]}
    config = config_on(LEVELS, held, TERMS, groups, measures=measures)
    in_memory = analyse(config)

    streamed_shapes = set()
    blocks = outcomes.StreamedOutcomes._blocks

    def noted(self):
        streamed_shapes.add(self.shape)
        return blocks(self)

    monkeypatch.setattr(outcomes.StreamedOutcomes, "_blocks", noted)
    monkeypatch.setattr(outcomes, "_CELLS_AT_ONCE", 70 * len(held))
    monkeypatch.setattr(figures, "MOST_CELLS_HELD", 0)
    monkeypatch.setattr(risk_types, "_MOST_CELLS_HELD", 0)
    streamed = analyse(config)

    assert {(200, len(held)), (40, len(held))} <= streamed_shapes
    for name in ("totals", "contributions", "rollups", "risk_types"):
        assert_frame_equal(streamed[name], in_memory[name], rel_tol=1e-9, abs_tol=1e-12)


def test_a_normal_measure_is_doubted_where_convexity_is_large_and_only_there():
    terms = TERMS | {
        right: option("Euro share", right, 50, maturity=after(20))
        for right in ("call", "put")
    }
    held = lines(
        Straddle={"call": -1e5, "put": -1e5, "Euros": 1e6}, Bonds={"Bund": 1e6}
    )
    measures = [measure("normal", horizon="10 days"), drawn("drawn", draws=300)]
    said = warnings_of(analyse(config_on(LEVELS, held, terms, measures=measures)))
    doubts = [line for line in said.splitlines() if "large convexity" in line]
    assert len(doubts) == 1
    assert doubts[0].startswith('"normal" of "Straddle"')


def test_a_drawn_fall_stops_at_99_percent_with_a_warning():
    held = positions(Wild={"A": 1}, Calm={"B": 1})
    measures = [drawn("es", horizon="1 year", draws=2000)]
    tables = analyse(dense("AB", np.diag([1.0, 0.01]), held, measures=measures))
    risks = by(tables["totals"], "portfolio", "risk", measure="es")
    assert risks["Wild"] == pytest.approx(0.99)
    assert 'In the tail of "es" of "Wild"' in warnings_of(tables)
    assert "Calm" not in warnings_of(tables)


@pytest.mark.slow
def test_a_scaled_past_fall_stops_there_too():
    levels = LEVELS.copy()
    levels.loc[levels.index[20] :, "Euro share"] *= 0.8
    year = measure("historical", horizon="1 year", confidence=0.975, mean=False)
    tables = analyse(config_on(levels, {"Euro share": 100}, measures=[year]))
    assert by(tables["totals"], "measure", "risk")["historical"] == pytest.approx(0.99)
    assert "would pass −99%" in warnings_of(tables)


@pytest.mark.parametrize(
    ("more", "says"),
    [({"degrees": 2}, "degrees"), ({"draws": 100, "confidence": 0.999}, "draws")],
)
def test_settings_that_give_no_figure_are_refused(more, says):
    assert says in refusal(World().config(measures=[drawn("es", **more)]))
