"""What the report's markup costs WeasyPrint: one portfolio's PDF, with each choice in
turn undone.
"""

import contextlib
import gc
import time
from dataclasses import replace
from unittest import mock

from riskbudget.analytics.change.earlier import EarlierFigures
from riskbudget.job.batches import BatchRunner
from riskbudget.job.preparation import prepare_file
from riskbudget.report import pdf
from riskbudget.report.assets import RunLabel
from riskbudget.report.compose import compose
from riskbudget.tables.arrow import to_frame

VARIANTS = {
    "as shipped": "",
    "automatic column widths": (
        "table { table-layout: auto } th { width: auto !important }"
    ),
    "collapsed borders, a rule under each row": (
        "table { border-collapse: collapse } td { border-bottom: .3pt solid #ccc }"
    ),
    "cells of figures may wrap": "td { white-space: normal }",
    "garbage collector left on": None,
}


def costs(config, repeats=5):
    """The least processor time of each variant, in seconds.

    They take turns, so a slow spell hits all alike.
    """
    prepared = prepare_file(config, None)
    name = next(iter(prepared.modelled.book.portfolios))
    runner = BatchRunner(prepared.modelled, (), EarlierFigures(), reports=None)
    tables = runner((name,)).tables
    report = compose(
        {key: to_frame(table) for key, table in tables.items()},
        prepared.assets,
        RunLabel("run", "", None, None, {}),
    )
    times = {variant: [] for variant in VARIANTS}
    for _ in range(repeats):
        for variant, css in VARIANTS.items():
            assets = replace(
                prepared.assets, overrides={"custom.css": (css or "").encode()}
            )
            with mock.patch("gc.disable") if css is None else contextlib.nullcontext():
                start = time.process_time()
                pdf.to_pdf(report, assets, prepared.as_of, {})
                gc.collect()
                times[variant].append(time.process_time() - start)
    return {variant: min(taken) for variant, taken in times.items()}
