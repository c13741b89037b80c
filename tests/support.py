"""Small synthetic projects, and ways to run them."""

import datetime as dt
import json
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from typer.testing import CliRunner

import riskbudget
from riskbudget.cli import app

ROOT = Path(__file__).parents[1]
COMMAND = [sys.executable, "-m", "riskbudget"]

CONFIG = """
as_of = 2026-09-30
[inputs]
positions = "positions.csv"
[model]
kind = "covariance"
period = "year"
covariance = "covariance.csv"
"""
POSITIONS = "portfolio,instrument,weight\nFund,A,0.6\nFund,B,0.4\n"
COVARIANCE = "instrument,A,B\nA,0.01,0\nB,0,0.09\n"
VOLATILITY = (0.6**2 * 0.01 + 0.4**2 * 0.09) ** 0.5


def cli(*arguments):
    return CliRunner().invoke(
        app, [str(argument) for argument in arguments], catch_exceptions=False
    )


def spawn(*arguments, **options):
    return subprocess.run(
        [*COMMAND, *map(str, arguments)], capture_output=True, text=True, **options
    )


@dataclass
class Project:
    """A config with its files; by default two uncorrelated instruments held 60/40."""

    folder: Path

    def __post_init__(self):
        self.write(config=CONFIG, positions=POSITIONS, covariance=COVARIANCE)

    @property
    def config(self):
        return self.folder / "config.toml"

    @property
    def output(self):
        return self.folder / "output"

    def write(self, **files):
        self.folder.mkdir(parents=True, exist_ok=True)
        for name, content in files.items():
            content = (
                content.write_csv() if isinstance(content, pl.DataFrame) else content
            )
            path = self.config if name == "config" else self.folder / f"{name}.csv"
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return self

    def run(self, formats="none", **options):
        return riskbudget.run(self.config, formats=formats, **options)

    def tables(self, **options):
        return tables_of(self.run(**options))

    def refusal(self):
        result = cli("run", self.config, "--formats", "none")
        assert result.exit_code == 2, result.output
        assert not self.output.exists()
        return result.stderr


def tables_of(folder):
    return {path.stem: pl.read_parquet(path) for path in (folder / "tables").iterdir()}


def contents(folder):
    return {
        path.relative_to(folder).as_posix(): path.read_bytes()
        for path in folder.rglob("*")
        if path.is_file()
    }


def risk(tables, view="absolute", measure="volatility", **where):
    return tables["totals"].filter(view=view, measure=measure, **where)["risk"].item()


def by(frame, key, column, **where):
    return dict(
        (frame.filter(**where) if where else frame).select(key, column).iter_rows()
    )


def warnings_of(tables):
    return "\n".join(tables["warnings"]["message"]) if "warnings" in tables else ""


def refusal(config):
    with pytest.raises(riskbudget.InputError) as caught:
        riskbudget.analyse(config)
    return str(caught.value)


def positions(column="weight", **portfolios):
    rows = [
        (name, instrument, float(size))
        for name, lines in portfolios.items()
        for instrument, size in lines.items()
    ]
    return pl.DataFrame(rows, schema=["portfolio", "instrument", column], orient="row")


def square(ids, matrix, key="instrument"):
    return pl.DataFrame(
        {key: list(ids)}
        | dict(zip(ids, np.asarray(matrix, dtype=float).T, strict=True))
    )


def months(count):
    """That many month ends, up to 2026-09-30."""
    return (np.datetime64("2026-10") - np.arange(count)[::-1]).astype(
        "datetime64[D]"
    ) - 1


def history(ids, returns):
    return pl.DataFrame(
        {"date": months(len(returns))}
        | dict(zip(ids, np.asarray(returns).T, strict=True))
    ).fill_nan(None)


def dense(ids, covariance, held, inputs=(), **more):
    model = {
        "kind": "covariance",
        "period": "year",
        "covariance": square(ids, covariance),
    }
    return {
        "as_of": dt.date(2026, 9, 30),
        "inputs": {"positions": held, **dict(inputs)},
        "model": model,
    } | more


def estimated(ids, returns, held, inputs=(), **more):
    past = {"returns": history(ids, returns), "period": "month"}
    return {
        "as_of": "2026-09-30",
        "inputs": {"positions": held, **dict(inputs)},
        "model": {"kind": "history"},
        "history": past,
    } | more


class World:
    """A seeded factor model with linked specific risks, its dense matrix, a history,
    and two portfolios.
    """

    def __init__(self, seed=0, size=9, dates=120):
        random = np.random.default_rng(seed)
        self.ids, self.factors = (
            [f"I{at:04}" for at in range(size)],
            ["Market", "Size", "Value"],
        )
        self.exposures = random.normal([1, 0, 0], [0.2, 1, 1], (size, 3))
        self.factor_covariance = np.array(
            [[0.0225, 0.001, -0.002], [0.001, 0.0025, 0], [-0.002, 0, 0.0036]]
        )
        self.specific = np.diag(random.uniform(0.1, 0.3, size) ** 2)
        self.specific[0, 1] = self.specific[1, 0] = 0.008
        self.types = np.array([[1, 0.25, 0], [0, 0.75, 1]])
        self.means = random.uniform(0.02, 0.08, size)
        factor_returns = random.standard_t(8, (dates, 3)) * [0.035, 0.012, 0.015]
        self.returns = (
            0.005
            + factor_returns @ self.exposures.T
            + random.normal(0, 0.03, (dates, size))
        )
        self.held, self.index = random.dirichlet(np.ones(size) * 3, 2)
        self.held[:2] += [-0.3 * 9 / size, 0.3 * 9 / size]
        first = np.where(np.arange(size) % 2, 1.0, 0.0)
        first[0] = 0.3
        self.groups = np.array([first, 1 - first])

    @property
    def covariance(self):
        return (
            self.exposures @ self.factor_covariance @ self.exposures.T + self.specific
        )

    def config(self, kind="factor", with_history=False, **more):
        ids, weights = self.ids, {"Fund": self.held * 1e8, "Index": self.index}
        classes = [
            (ids[at], "region", name, row[at])
            for name, row in zip(["East", "West"], self.groups, strict=True)
            for at in np.flatnonzero(row)
        ]
        types = [
            (self.factors[at], name, row[at])
            for name, row in zip(["Broad", "Style"], self.types, strict=True)
            for at in np.flatnonzero(row)
        ]
        inputs = {
            "instruments": pl.DataFrame(
                {"instrument": ids, "expected_return": self.means}
            ),
            "classifications": pl.DataFrame(
                classes,
                schema=["instrument", "classification", "group", "weight"],
                orient="row",
            ),
            "positions": positions(
                "value",
                **{
                    name: dict(zip(ids, sizes, strict=True))
                    for name, sizes in weights.items()
                },
            ),
        }
        model = (
            {"covariance": square(ids, self.covariance)}
            if kind == "covariance"
            else {
                "exposures": pl.DataFrame(
                    {"instrument": ids}
                    | dict(zip(self.factors, self.exposures.T, strict=True))
                ),
                "factor_covariance": square(
                    self.factors, self.factor_covariance, "factor"
                ),
                "specific_risk": pl.DataFrame(
                    {
                        "instrument": ids,
                        "specific_risk": np.sqrt(self.specific.diagonal()),
                    }
                ),
                "specific_covariance": pl.DataFrame(
                    {
                        "instrument_1": [ids[0]],
                        "instrument_2": [ids[1]],
                        "covariance": [self.specific[0, 1]],
                    }
                ),
                "factor_classification": pl.DataFrame(
                    types, schema=["factor", "factor_type", "weight"], orient="row"
                ),
            }
        )
        config = {
            "as_of": dt.date(2026, 9, 30),
            "inputs": inputs,
            "model": {"kind": kind, "period": "year"} | model,
            "portfolios": [{"name": "Fund", "benchmark": "Index"}],
        }
        return (
            config
            | (
                {"history": {"returns": history(ids, self.returns), "period": "month"}}
                if with_history
                else {}
            )
            | more
        )


def save(config, folder):
    """Writes a config of frames as TOML with Parquet inputs, and gives its path."""

    def toml(key, value):
        if isinstance(value, pl.DataFrame):
            value.write_parquet(folder / f"{key}.parquet")
            return f'"{key}.parquet"'
        if isinstance(value, dict):
            return (
                "{"
                + ", ".join(
                    f"{toml('', name)} = {toml(name, item)}"
                    for name, item in value.items()
                )
                + "}"
            )
        if isinstance(value, list):
            return "[" + ", ".join(toml(key, item) for item in value) + "]"
        return (
            str(value)
            if isinstance(value, dt.date)
            else json.dumps(value, ensure_ascii=False)
        )

    folder.mkdir(parents=True, exist_ok=True)
    (folder / "config.toml").write_text(
        "".join(f"{key} = {toml(key, value)}\n" for key, value in config.items())
    )
    return folder / "config.toml"
