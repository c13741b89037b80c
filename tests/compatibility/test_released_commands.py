"""The released commands, options, exit codes and JSON keys.

A later release may add to them.
"""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.compatibility.release import SURFACE
from tests.support import cli

RUN_KEYS = {
    "folder",
    "run",
    "as_of",
    "new",
    "restates",
    "manifest_sha256",
    "breaches",
    "portfolios",
    "warnings",
    "error",
}
TABLES_ONLY = ("--formats", "none")


def answer(*arguments):
    result = cli(*arguments, "--json")
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


@pytest.mark.parametrize("command", SURFACE["options"])
def test_every_option_is_still_there(command):
    result = cli(command, "--help")
    assert result.exit_code == 0
    assert set(re.findall(r"(?m)^  (--[a-z-]+)", result.stdout)) >= set(
        SURFACE["options"][command]
    )


@pytest.mark.parametrize(
    "launcher",
    [
        [sys.executable, "-m", "riskbudget"],
        [Path(sys.executable).with_name("riskbudget")],
    ],
)
def test_both_ways_to_start(launcher):
    printed = subprocess.check_output([*launcher, "--version"], text=True)
    assert re.fullmatch(r"riskbudget \d+\.\d+\.\d+\n", printed)


def test_the_last_line_of_a_run_is_its_folder(released):
    result = cli("run", released / "covariance.toml", *TABLES_ONLY)
    assert result.stdout.splitlines()[-1] == str(released / "output" / "2026-09-30")


def test_the_summary_of_a_run(released, tmp_path):
    options = ("--as-of", "2026-09-30", "--output", tmp_path / "out", "--workers", 1)
    summary = answer("run", released / "covariance.toml", *TABLES_ONLY, *options)
    assert summary.keys() >= RUN_KEYS | {"exit_code"}
    assert summary["portfolios"][0].keys() >= {
        "portfolio",
        "value",
        "volatility",
        "tracking_error",
        "beta",
        "breaches",
    }
    assert (summary["run"], summary["as_of"], summary["new"]) == (
        "2026-09-30",
        "2026-09-30",
        True,
    )
    again = answer(
        "run", released / "covariance.toml", *TABLES_ONLY, *options, "--restate"
    )
    assert (again["run"], again["restates"]) == ("2026-09-30_r2", "2026-09-30")


def test_the_summary_of_a_backfill(released):
    summary = answer(
        "backfill",
        released / "covariance.toml",
        "--from",
        "2026-09-01",
        "--to",
        "2026-09-30",
        *TABLES_ONLY,
    )
    assert summary["exit_code"] == 0
    assert summary["runs"][0].keys() >= RUN_KEYS


@pytest.mark.parametrize("trades", [None, "trades.csv", "trades_by_value.csv"])
def test_the_answer_of_what_if(released, trades):
    trade = (
        ("--trades", released / trades)
        if trades
        else ("--from", "Manager", "--to", "A", "--weight", 0.1)
    )
    found = answer("what-if", released / "factor.toml", "--portfolio", "Fund", *trade)
    assert found.keys() >= {"exit_code", "portfolio", "as_of", "effects"}
    effect = found["effects"][0]
    assert effect.keys() >= {
        "view",
        "measure",
        "before",
        "estimate",
        "after",
        "valid",
        "moves",
    }
    assert effect["moves"][0].keys() >= {"instrument", "before", "after"}
    assert (effect["view"], effect["measure"]) == ("absolute", "volatility")
    assert effect["after"] == pytest.approx(
        (0.7**2 * 0.0125 + 2 * 0.7 * 0.3 * 0.012 + 0.3**2 * 0.08) ** 0.5
    )


def test_the_answer_of_optimise(released):
    bounds = ("--min-weight", 0, "--max-weight", 1, "--bound", "B=0.1:0.1")
    options = (
        "--risk-aversion",
        2,
        "--leverage",
        2,
        "--write-budgets",
        released / "new.toml",
    )
    found = answer(
        "optimise",
        released / "correlation.toml",
        "--portfolio",
        "Fund",
        *bounds,
        *options,
    )
    assert found.keys() >= {
        "exit_code",
        "portfolio",
        "as_of",
        "expected_return",
        "volatility",
        "value_at_risk",
    }
    first = found["instruments"][0]
    assert first.keys() >= {
        "instrument",
        "weight",
        "assignment",
        "assignment_amount",
        "capital",
        "capital_amount",
    }
    assert (first["weight"], first["capital"]) == pytest.approx((0.9, 0.45))
    assert "[[budgets]]" in (released / "new.toml").read_text()


def test_a_failure_as_json(released):
    result = cli("run", released / "absent.toml", "--json")
    assert json.loads(result.stdout).keys() >= {"exit_code", "error"}


def test_exit_1_is_a_fault_of_the_machine(released):
    under_a_file = released / "positions.csv" / "output"
    assert (
        cli("run", released / "covariance.toml", "--output", under_a_file).exit_code
        == 1
    )


def test_exit_2_is_refused_input(released):
    assert cli("check", released / "covariance.toml").exit_code == 0
    (released / "covariance.csv").write_text("")
    assert cli("check", released / "covariance.toml").exit_code == 2


def test_exit_3_is_a_breach_where_asked_for(released):
    assert cli("run", released / "factor.toml", *TABLES_ONLY).exit_code == 0
    assert (
        cli("run", released / "factor.toml", *TABLES_ONLY, "--fail-on-breach").exit_code
        == 3
    )


def test_exit_4_is_a_failed_delivery_and_wins_over_3(released):
    (released / "copy").write_text("A file, where the mirror should be.")
    assert (
        cli("run", released / "factor.toml", *TABLES_ONLY, "--fail-on-breach").exit_code
        == 4
    )


@pytest.mark.parametrize("command", ["verify", "replay"])
def test_exit_5_is_a_difference(second_night, tmp_path, command):
    run = shutil.copytree(second_night, tmp_path / second_night.name)
    assert cli(command, run).exit_code == 0
    (run / "inputs" / "positions.csv").write_text("edited")
    assert cli(command, run).exit_code == 5
