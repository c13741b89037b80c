import json
import os
import re
import shutil
import subprocess
import sys
import zipfile

import polars as pl
import pytest

import riskbudget
from tests import papers
from tests.report.reading import pdf_pages
from tests.support import (
    CONFIG,
    ROOT,
    VOLATILITY,
    cli,
    contents,
    risk,
    save,
    spawn,
    tables_of,
)


def answer(*arguments):
    result = cli(*arguments, "--json")
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


def effect(config, *arguments, view="absolute"):
    effects = answer("what-if", config, *arguments)["effects"]
    return next(
        found
        for found in effects
        if (found["view"], found["measure"]) == (view, "volatility")
    )


def test_the_public_names():
    assert riskbudget.__all__ == [
        "DeliveryError",
        "InputError",
        "RiskBudgetError",
        "__version__",
        "analyse",
        "run",
    ]


def test_help_imports_nothing_heavy():
    imported = spawn("--help", env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}).stderr
    assert "riskbudget.cli" in imported
    assert not re.search("numpy|polars|weasyprint|pydantic", imported)


def test_a_run_prints_headlines_then_its_folder_and_logs_with_times(project):
    result = spawn("run", project.config, "--formats", "none")
    assert result.stdout.splitlines()[1].split()[:2] == ["Fund", "13.42%"]
    assert result.stdout.splitlines()[-1] == str(project.output / "2026-09-30")
    assert all(
        re.match(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ INFO ", line)
        for line in result.stderr.splitlines()
    )


def test_json_summaries(project):
    project.write(config=CONFIG + '[[budgets]]\nportfolio = "Fund"\nlimit = 0.1')
    summary = answer("run", project.config, "--formats", "none")
    assert (
        summary["breaches"],
        summary["new"],
        summary["portfolios"][0]["volatility"],
    ) == (
        1,
        True,
        pytest.approx(VOLATILITY),
    )
    assert (
        cli("run", project.config, "--formats", "none", "--fail-on-breach").exit_code
        == 3
    )
    assert (
        json.loads(cli("run", project.config, "--as-of", "yesterday", "--json").stdout)[
            "exit_code"
        ]
        == 2
    )
    assert cli("run", project.config, "--formats", "docx").exit_code == 2


def test_init_runs_and_never_overwrites(tmp_path):
    assert cli("init", tmp_path).exit_code == 0
    assert (
        cli("run", tmp_path / "config.toml", "--formats", "html").stderr.count(
            "WARNING"
        )
        == 0
    )
    (tmp_path / "positions.csv").write_text("mine")
    assert (
        cli("init", tmp_path).exit_code,
        (tmp_path / "positions.csv").read_text(),
    ) == (2, "mine")


def test_the_demos_first_page_tells_of_the_breach(demo, tmp_path):
    copy = shutil.copytree(demo, tmp_path / "demo")
    page = " ".join(
        pdf_pages(riskbudget.run(copy / "pension.toml", formats="pdf") / "plan.pdf")[
            0
        ].split()
    )
    facts = [
        "Benchmark volatility 11.69%",
        "Tracking error. 1.24% against a limit of 1.15%",
        "0.09 points over",
        "positions moved it by",
        "Equity manager",
        "Funding ratio",
    ]
    assert [fact for fact in facts if fact not in page] == []


def test_the_demos_other_models_run(demo, tmp_path):
    text, copy = (
        (demo / "book.toml").read_text(),
        shutil.copytree(demo / "book", tmp_path / "book").parent,
    )
    plain = re.sub(r"\[model\][^[]*", "", text).partition("[[measures]]")[0]
    expected = risk(
        tables_of(demo / "reports/book/2026-12-18"), portfolio="Growth fund"
    )
    for line in re.findall(r"#   (model = .*)", text):
        (copy / "other.toml").write_text(f"{line}\n{plain}")
        assert risk(
            tables_of(riskbudget.run(copy / "other.toml", formats="html")),
            portfolio="Growth fund",
        ) == pytest.approx(expected, rel=0.2)


def test_a_wheel_has_all_that_it_needs(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path],
        cwd=ROOT,
        check=True,
        capture_output=True,
    )
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(tmp_path / "site")
    outside = {
        "cwd": tmp_path,
        "env": os.environ | {"PYTHONPATH": str(tmp_path / "site")},
    }
    assert (
        spawn("init", "first", **outside).returncode
        == spawn("run", "first/config.toml", **outside).returncode
        == 0
    )
    for folder in ("templates", "config/demo"):
        assert contents(tmp_path / "site/riskbudget/bundled" / folder) == contents(
            ROOT / folder
        )


def test_backfill_goes_in_order_and_resumes(project):
    rows = "".join(
        f"2026-09-{day},Fund,{name},1\n"
        for day, name in ((30, "A"), (28, "A"), (29, "X"), (10, "A"))
    )
    project.write(positions="date,portfolio,instrument,weight\n" + rows)
    command = (
        "backfill",
        project.config,
        "--from",
        "2026-09-20",
        "--to",
        "2026-10-31",
        "--formats",
        "none",
    )
    assert (
        cli(*command).exit_code,
        [path.name for path in project.output.glob("2*")],
    ) == (2, ["2026-09-28"])
    project.write(
        positions="date,portfolio,instrument,weight\n" + rows.replace("X", "B")
    )
    assert [run["run"] for run in answer(*command)["runs"]] == [
        "2026-09-28_r2",
        "2026-09-29",
        "2026-09-30",
    ]
    assert [run["new"] for run in answer(*command)["runs"]] == [False] * 3


@pytest.mark.parametrize(
    ("portfolio", "estimate"), [("Equal", 0.02015), ("Long short", 0.02901)]
)
def test_zivots_estimates(tmp_path, portfolio, estimate):
    config = save(papers.zivot_config(), tmp_path)
    for sides in (("--from", "Asset 2", "--to", "Asset 1"), ("--from", "Asset 2")):
        assert effect(config, "--portfolio", portfolio, *sides, "--weight", 0.1)[
            "estimate"
        ] == pytest.approx(estimate, abs=5e-6)


def test_the_signs_flip_when_the_pension_plan_moves_two_points(tmp_path):
    trade = (
        save(papers.pension_config(), tmp_path),
        "--portfolio",
        "Plan",
        "--from",
        "Non-US bonds",
        "--to",
        "US equity",
        "--weight",
        0.02,
    )
    moves = {
        move["instrument"]: (move["before"] > 0, move["after"] > 0)
        for move in effect(*trade, view="relative")["moves"]
    }
    assert (moves["US equity"], moves["Non-US bonds"]) == ((False, True), (True, False))
    assert "US equity (changes sign)" in cli("what-if", *trade).stdout


def test_trades_may_buy_what_is_not_held(project):
    project.write(
        positions="portfolio,instrument,value\nFund,A,1000\n",
        trades="instrument,value\nA,(400)\nB,400\n",
    )
    found = effect(
        project.config, "--portfolio", "Fund", "--trades", project.folder / "trades.csv"
    )
    assert (found["before"], found["estimate"], found["after"]) == pytest.approx(
        (0.1, -0.04, VOLATILITY)
    )
    assert effect(project.config, "--portfolio", "Fund", "--to", "B", "--weight", 0.4)[
        "after"
    ] == pytest.approx(VOLATILITY)
    for wrong in (
        ("--to", "C", "--weight", 0.1),
        ("--to", "B", "--weight", 2),
        ("--from", "A", "--weight", 0.1),
        ("--to", "B"),
    ):
        assert (
            cli("what-if", project.config, "--portfolio", "Fund", *wrong).exit_code == 2
        )


def test_what_is_uncovered_takes_its_part_of_a_spread(project):
    project.write(
        config=CONFIG.replace("[model]", "max_uncovered = 0.2\n[model]"),
        positions="portfolio,instrument,weight\nFund,A,.5\nFund,B,.3\nFund,U,.2\n",
    )
    assert effect(
        project.config, "--portfolio", "Fund", "--from", "A", "--weight", 0.1
    )["after"] == pytest.approx((0.4**2 * 0.01 + 0.36**2 * 0.09) ** 0.5)


def test_from_an_optimum_to_a_budget(tmp_path):
    config = save(papers.ck_config(), tmp_path)
    command = "optimise", config, "--portfolio", "Optimum", "--risk-aversion", 2.5
    rows = pl.DataFrame(
        answer(*command, "--leverage", 2, "--write-budgets", tmp_path / "budgets.toml")[
            "instruments"
        ]
    )
    assert rows["weight"].to_list() == pytest.approx([0.2070, 0.3073, 0.4857], abs=1e-4)
    assert rows["assignment_amount"].to_list() == pytest.approx(
        [4.9567, 4.5429, 4.6663], abs=2e-3
    )
    assert rows["capital_amount"].to_list() == pytest.approx(
        [10.35, 15.365, 24.285], abs=5e-3
    )
    # With the third held at 0.4, this is the first-order condition for the other two.
    bounded = answer(*command, "--bound", "Asset 3=:0.4")["instruments"]
    assert bounded[0]["weight"] == pytest.approx(
        (0.04 / 5 + 0.6 * 0.01125 - 0.4 * 0.00175) / 0.0625, abs=1e-6
    )
    assert cli(*command, "--max-weight", 0.2).exit_code == 2
    config.write_text(config.read_text() + (tmp_path / "budgets.toml").read_text())
    tables = tables_of(riskbudget.run(config, formats="none"))
    assert tables["budgets"]["utilisation"].to_list() == pytest.approx(
        [1] * 3, abs=1e-3
    )
    assert "var95" in tables["totals"]["measure"]
