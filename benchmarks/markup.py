"""What the report's markup costs WeasyPrint: one portfolio's PDF, with each choice in turn undone."""

import contextlib
import gc
import time
from dataclasses import replace
from unittest import mock

from riskbudget.files.sources import LiveSource
from riskbudget.job import driver
from riskbudget.job.analysis import Analyst
from riskbudget.report import pdf
from riskbudget.report.assets import RunLabel
from riskbudget.report.compose import compose
from riskbudget.tables.rows import Rows, to_frame

VARIANTS = {
    "as shipped": "",
    "automatic column widths": "table { table-layout: auto } th { width: auto !important }",
    "collapsed borders, a rule under each row": (
        "table { border-collapse: collapse } td { border-bottom: .3pt solid #ccc }"
    ),
    "cells of figures may wrap": "td { white-space: normal }",
    "garbage collector left on": None,
}


def costs(config, repeats=5):
    """The least processor time of each variant, in seconds. They take turns, so a slow spell hits all alike."""
    night = driver.prepare(driver.read_config(config), LiveSource(config.parent), None)
    name = next(iter(night.book.portfolios))
    rows = Rows(keys={"as_of": night.book.as_of, "portfolio": name})
    Analyst(night.book).analyse(name, rows)
    report = compose(
        {key: to_frame(table) for key, table in rows.tables().items()},
        night.assets,
        RunLabel("run", "", None, None, {}),
    )
    times = {variant: [] for variant in VARIANTS}
    for _ in range(repeats):
        for variant, css in VARIANTS.items():
            assets = replace(
                night.assets, overrides={"custom.css": (css or "").encode()}
            )
            with mock.patch("gc.disable") if css is None else contextlib.nullcontext():
                start = time.process_time()
                pdf.to_pdf(report, assets, night.book.as_of, {})
                gc.collect()
                times[variant].append(time.process_time() - start)
    return {variant: min(taken) for variant, taken in times.items()}
