"""The released names of the package, and their arguments."""

import datetime as dt
import inspect
import logging

import polars as pl
import pytest

import riskbudget

NAMES = {
    "DeliveryError",
    "InputError",
    "RiskBudgetError",
    "__version__",
    "analyse",
    "run",
}


def test_every_name_is_still_there():
    assert set(riskbudget.__all__) >= NAMES
    assert all(hasattr(riskbudget, name) for name in NAMES)
    assert issubclass(riskbudget.InputError, riskbudget.RiskBudgetError)
    assert issubclass(riskbudget.DeliveryError, riskbudget.RiskBudgetError)


def test_the_defaults_of_run():
    parameters = inspect.signature(riskbudget.run).parameters
    defaults = {
        "as_of": None,
        "output": None,
        "formats": ("pdf", "html", "xlsx"),
        "workers": 1,
        "scheduler": None,
        "send": False,
    }
    assert {name: parameters[name].default for name in defaults} == defaults


@pytest.mark.parametrize("as_of", ["2026-09-30", dt.date(2026, 9, 30)])
def test_run_takes_every_argument_and_can_be_called_again(released, tmp_path, as_of):
    """A subpackage named `run` would replace the function once it is imported."""
    for _ in range(2):
        folder = riskbudget.run(
            config_path=str(released / "covariance.toml"),
            as_of=as_of,
            output=str(tmp_path / "out"),
            formats=["xlsx"],
            workers=1,
            scheduler=None,
            send=False,
        )
        assert folder == tmp_path / "out" / "2026-09-30"
    assert (folder / "fund.xlsx").is_file()


def test_analyse_gives_frames_and_warns_through_the_logger(caplog):
    positions = pl.DataFrame(
        {"portfolio": "Fund", "instrument": ["A"], "weight": [0.5]}
    )
    covariance = pl.DataFrame({"instrument": ["A"], "A": [0.04]})
    model = {"kind": "covariance", "period": "year", "covariance": covariance}
    with caplog.at_level(logging.WARNING, "riskbudget"):
        tables = riskbudget.analyse(
            config={
                "as_of": "2026-09-30",
                "inputs": {"positions": positions},
                "model": model,
            }
        )
    assert tables["totals"].filter(measure="volatility")[
        "risk"
    ].item() == pytest.approx(0.1)
    assert {record.name for record in caplog.records} == {"riskbudget"}


def test_a_refusal_lists_its_problems(released):
    with pytest.raises(riskbudget.InputError) as caught:
        riskbudget.run(released / "absent.toml")
    (problem,) = caught.value.problems
    assert all(
        part in str(caught.value) for part in (problem.where, problem.what, problem.fix)
    )
    assert caught.value.exit_code == 2


def test_a_failed_mirror_raises_after_the_run_is_sealed(released):
    (released / "copy").write_text("A file, where the mirror should be.")
    with pytest.raises(riskbudget.DeliveryError):
        riskbudget.run(released / "factor.toml", formats="none")
    assert (released / "runs" / "2026-09-30" / "manifest.json").is_file()
