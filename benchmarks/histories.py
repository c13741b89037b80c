"""The stage that makes a history fit for use, beside the reading of its file.

`python histories.py CONFIG` prints the seconds of each step, and the peak memory.
"""

import json
import resource
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import polars as pl
from timing import report

AS_OF = np.datetime64("2026-09-30")
ODD_DAYS_A_YEAR = 0.2
CONFIG = """as_of = 2026-09-30
[inputs]
positions = "positions.csv"
[model]
kind = "history"
[history]
prices = "prices.{kind}"
period = "day"
fill = "regression"
"""


def build(folder, instruments, years, kind):
    """Synthetic prices, all held. A twentieth start late, and as many have gaps."""
    random = np.random.default_rng(0)
    days = 252 * years
    factors = random.normal(0, 0.006, (days, 5))
    returns = factors @ random.normal(0.5, 0.5, (5, instruments))
    returns += random.normal(0, 0.012, (days, instruments))
    prices = (100 * np.cumprod(1 + returns, axis=0)).round(4)
    for column in range(0, instruments, 20):
        prices[: random.integers(20, days - 3), column] = np.nan
        suspended = random.integers(days - 100)
        prices[suspended : suspended + random.integers(15, 60), column + 1] = np.nan
        prices[random.random(days) < ODD_DAYS_A_YEAR / 252, column + 1] = np.nan
    ids = [f"S{number:05}" for number in range(instruments)]
    dates = np.busday_offset(AS_OF, -np.arange(days)[::-1])
    frame = pl.DataFrame(prices, schema=ids, orient="row").fill_nan(None)
    frame.insert_column(0, pl.Series("date", dates))
    folder.mkdir(parents=True)
    getattr(frame, f"write_{kind}")(folder / f"prices.{kind}")
    held = {"portfolio": "Fund", "instrument": ids, "weight": 1 / instruments}
    pl.DataFrame(held).write_csv(folder / "positions.csv")
    (folder / "config.toml").write_text(CONFIG.format(kind=kind))
    return folder / "config.toml"


def measure(config):
    """The stage is all from the figures as read to the portfolio's checked returns."""
    from riskbudget.config.parse import parse_config
    from riskbudget.errors.diagnostics import Diagnostics
    from riskbudget.files.sources import LiveSource
    from riskbudget.job.blas import one_blas_thread
    from riskbudget.load.history import read_history
    from riskbudget.load.input_files import InputFiles
    from riskbudget.market.coverage import Coverage
    from riskbudget.market.histories.sample import Sample
    from riskbudget.market.histories.stage import PastFigures

    settings = parse_config(config.read_bytes(), config.name).settings
    ids = pl.read_csv(config.parent / "positions.csv")["instrument"].to_list()
    files = InputFiles(LiveSource(config.parent), settings.as_of, Diagnostics())
    with one_blas_thread():
        times = [time.perf_counter()]
        series = read_history(files, settings, set(ids))
        times.append(time.perf_counter())
        past = PastFigures.of(series, settings.history, settings.as_of)
        assert past.has_returns.all()
        assert None not in past.spacings
        assert len(past.findings) < len(ids) / 100
        times.append(time.perf_counter())
        history = past.completed(proxies={}, riskless=set())
        times.append(time.perf_counter())
        coverage = Coverage.of(ids, history.ids, set(), {}, {})
        sample = Sample(history, past, coverage, np.ones(len(ids), bool), ids)
        assert len(sample.returns) > 0.5 * len(series.dates)
        times.append(time.perf_counter())
    read, checks, fill, calendar = np.diff(times)
    unit = 2**20 if sys.platform == "darwin" else 2**10
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit
    return {"read": read, "stage": checks + calendar, "fill": fill, "memory": peak}


def cost(folder, instruments, years, kind):
    """The median of three runs, each in a process of its own."""
    config = build(folder / f"{instruments}-{years}-{kind}", instruments, years, kind)
    # A shell in between, because a child inherits the peak memory of its parent.
    command = ["sh", "-c", '"$@"; exit $?', "sh", sys.executable, __file__, str(config)]
    runs = [json.loads(subprocess.check_output(command)) for _ in range(3)]
    return {key: np.median([run[key] for run in runs]) for key in runs[0]}


def histories(folder):
    for kind in ("csv", "parquet"):
        whole = cost(folder, 5000, 10, kind)
        job = f"5,000 instruments × 10 years of daily prices, as {kind}"
        report(f"{job}: reading", f"{whole['read']:.1f} s")
        for step, most in (("stage", 1), ("fill", 10)):
            ratio = whole[step] / whole["read"]
            found = f"{whole[step]:.1f} s, {ratio:.2f}× the reading"
            report(f"{job}: the {step}", found, f"{most}×", ratio <= most)
    for what, smaller in (("instruments", (1000, 10)), ("dates", (5000, 2))):
        part = cost(folder, *smaller, "parquet")
        growth = (whole["stage"] + whole["fill"]) / (part["stage"] + part["fill"])
        memory = f"{part['memory']:.0f} to {whole['memory']:.0f} MiB"
        found = f"{growth:.1f}× the time; {memory}"
        is_linear = max(growth, whole["memory"] / part["memory"]) <= 5.5
        report(f"The stage and the fill, for 5× the {what}", found, "5.5×", is_linear)


if __name__ == "__main__":
    print(json.dumps(measure(Path(sys.argv[1]))))
