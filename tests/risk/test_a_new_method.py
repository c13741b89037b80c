"""One file and a line in the catalogue give a method every table, budget and page."""

import ast
import html

import numpy as np
import polars as pl
import pytest

import riskbudget
from riskbudget.risk.measures.catalogue import METHODS
from tests.report.reading import Page
from tests.risk.toy_method import UndiversifiedMethod
from tests.support import (
    ROOT,
    by,
    cli,
    dense,
    positions,
    refusal,
    risk,
    save,
    tables_of,
)

TOY = {"name": "toy", "kind": "var", "method": "undiversified", "deviations": 3}
LIMIT = {"portfolio": "Fund", "measure": "toy", "limit": 0.48}


@pytest.fixture
def with_toy(monkeypatch):
    monkeypatch.setitem(METHODS, UndiversifiedMethod.name, UndiversifiedMethod())


def config(measure=TOY, budgets=(LIMIT,), share_of_a=0.6, **more):
    """A has a volatility of 10% and B of 30%, so the toy is 3·(0.06 + 0.12) = 0.54."""
    held = positions(
        Fund={"A": share_of_a, "B": 1 - share_of_a}, Index={"A": 0.5, "B": 0.5}
    )
    kinds = pl.DataFrame({"instrument": ["A", "B"], "kind": ["Bonds", "Shares"]})
    return dense(
        "AB",
        np.diag([0.01, 0.09]),
        held,
        {"instruments": kinds, "classify_by": ["kind"]},
        portfolios=[{"name": "Fund", "benchmark": "Index"}, {"name": "Index"}],
        measures=[measure],
        budgets=list(budgets),
        **more,
    )


@pytest.mark.usefixtures("with_toy")
def test_it_reaches_the_tables_in_the_views_that_it_declares():
    tables = riskbudget.analyse(config())
    own = {"portfolio": "Fund", "measure": "toy"}
    assert by(tables["totals"], "view", "risk", **own) == pytest.approx(
        {"absolute": 0.54, "relative": 3 * (0.01 + 0.03)}
    )
    assert by(
        tables["contributions"], "instrument", "contribution", view="absolute", **own
    ) == pytest.approx({"A": 0.18, "B": 0.36})
    assert by(
        tables["rollups"], "group", "share", view="absolute", **own
    ) == pytest.approx({"Bonds": 1 / 3, "Shares": 2 / 3})
    assert tables["measures"].filter(**own)["method"].item() == "undiversified"


@pytest.mark.usefixtures("with_toy")
def test_its_setting_has_its_default():
    entry = {key: value for key, value in TOY.items() if key != "deviations"}
    assert risk(
        riskbudget.analyse(config(entry)), measure="toy", portfolio="Fund"
    ) == pytest.approx(0.36)


@pytest.mark.usefixtures("with_toy")
def test_a_budget_on_it_is_breached_and_cured():
    tables = riskbudget.analyse(config())
    assert tables["budgets"].select("actual", "status").row(0) == (
        pytest.approx(0.54),
        "breach",
    )
    # Each unit moved from B to A takes 3·(0.3 − 0.1) away, and 0.06 has to go.
    assert by(tables["remedy_trades"], "holding", "trade") == pytest.approx(
        {"A": 0.1, "B": -0.1}, abs=1e-6
    )


@pytest.mark.usefixtures("with_toy")
def test_it_reaches_the_report_the_mail_and_the_change_through_workers(tmp_path):
    email = {
        "host": "127.0.0.1",
        "sender": "risk@example.org",
        "lists": [{"to": ["committee@example.org"]}],
    }
    riskbudget.run(
        save(config(share_of_a=0.8, as_of="2026-06-30"), tmp_path), formats="none"
    )
    path = save(config(email=email), tmp_path)
    result = cli(
        "run", path, "--formats", "html", "--workers", 2, "--send", "--dry-run"
    )
    assert result.exit_code == 0, result.output

    run = tmp_path / "output" / "2026-09-30"
    text = html.unescape((run / "fund.html").read_text())
    assert "Value at risk (95%, 1 year, all at once): 54.00%" in text
    assert "It assumes that every position goes wrong together, and ignores" in text
    rows = Page(run / "fund.html").tables["contributions/absolute/toy"]
    assert {row["label"]: row["contribution"] for row in rows if row}["B"] == "36.00"
    assert "all at once" in next((run.parent / "deliveries").glob("*.eml")).read_text()
    change = tables_of(run)["changes"].filter(
        portfolio="Fund", view="absolute", measure="toy"
    )
    assert change.select("previous", "from_positions").row(0) == pytest.approx(
        (0.42, 0.12)
    )


@pytest.mark.usefixtures("with_toy")
@pytest.mark.parametrize(
    ("changes", "says"),
    [
        (
            {"measure": TOY | {"deviations": 11}},
            "measures[1].deviations: expected less than or equal to 10",
        ),
        ({"measure": TOY | {"deviation": 1}}, 'Did you mean "deviations"'),
        (
            {"measure": TOY | {"draws": 100}},
            "draws does not apply to undiversified var",
        ),
        (
            {"measure": TOY | {"method": "normal"}},
            "deviations does not apply to normal var",
        ),
        ({"measure": TOY | {"horizon": "2 years"}}, "it looks no further than a year"),
        (
            {"budgets": [LIMIT | {"view": "benchmark"}]},
            "undefined in the benchmark view",
        ),
    ],
)
def test_what_it_does_not_declare_is_refused(changes, says):
    assert says in refusal(config(**changes))


def test_outside_the_catalogue_it_is_unknown():
    assert "measures[1].method: expected 'normal'" in refusal(config())


def test_no_file_but_its_own_spells_a_methods_name():
    package = ROOT / "pipeline" / "riskbudget"
    spelt = {
        (path.relative_to(package).as_posix(), node.value)
        for path in package.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Constant) and node.value in METHODS
    }
    own_files = {
        (f"risk/measures/{name.replace('-', '_')}.py", name) for name in METHODS
    }
    # Three columns of the table loss_probabilities have the names of methods.
    columns = {
        (path, name)
        for path in ("tables/schema/oversight.py", "report/sections/losses.py")
        for name in ("normal", "lognormal", "historical")
    }
    assert spelt - columns == own_files
