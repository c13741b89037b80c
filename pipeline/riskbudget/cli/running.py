"""`run` and `backfill`."""

from dataclasses import replace
from pathlib import Path

from riskbudget.cli.console import log, show_warnings
from riskbudget.cli.printing import print_json, print_table
from riskbudget.cli.progress import progress
from riskbudget.config.base import parse_date
from riskbudget.config.parse import parse_config
from riskbudget.config.publishing import parse_formats
from riskbudget.errors import refusal
from riskbudget.errors.diagnostics import Diagnostics
from riskbudget.files.sources import LiveSource
from riskbudget.job import driver
from riskbudget.load.input_files import InputFiles
from riskbudget.load.positions import position_dates
from riskbudget.report.overview import headlines
from riskbudget.report.style import Style
from riskbudget.tables.schema import CORE

BREACH = 3
_PORTFOLIOS_SHOWN = 10


def options_of(
    output: Path | None,
    formats: str,
    workers: int | None,
    scheduler: str | None,
    restate: bool,
    send: bool = False,
    dry_run: bool = False,
) -> driver.Options:
    if dry_run and not send:
        raise refusal(
            "--dry-run",
            "applies to e-mail",
            "Add --send. To try a config without writing, use `riskbudget check`.",
        )
    return driver.Options(
        output, parse_formats(formats), workers, scheduler, send, dry_run, restate
    )


def run_date(config: Path, as_of: str | None, options: driver.Options) -> driver.Result:
    with progress(" ".join(filter(None, (config.name, as_of)))) as told:
        result = driver.run(
            config, parse_date(as_of, "--as-of"), replace(options, progress=told)
        )
    show_warnings(result.run.manifest.warnings, "manifest.json")
    if not result.is_new:
        log.info(
            "Run %s already has these inputs, so nothing was added.",
            result.run.manifest.run,
        )
    elif result.run.manifest.restates:
        log.info(
            "Run %s restates run %s.",
            result.run.manifest.run,
            result.run.manifest.restates,
        )
    if result.undelivered:
        log.error(str(result.undelivered))
    return result


def run_one(
    config: Path,
    as_of: str | None,
    options: driver.Options,
    fail_on_breach: bool,
    as_json: bool,
) -> int:
    result = run_date(config, as_of, options)
    breaches = result.run.manifest.breaches
    code = (
        result.undelivered.exit_code
        if result.undelivered
        else BREACH
        if breaches and fail_on_breach
        else 0
    )
    if breaches:
        log.warning(
            "%d %s breached.", breaches, "limit is" if breaches == 1 else "limits are"
        )
    if as_json:
        print_json({"exit_code": code} | _summary(result))
    else:
        print_headlines(result)
    return code


def run_many(
    config: Path, first: str, last: str, options: driver.Options, as_json: bool
) -> int:
    """Stops at the first refusal, as each date is compared with the one before."""
    start, end = parse_date(first, "--from"), parse_date(last, "--to")
    assert start and end  # noqa: PT018
    settings = parse_config(driver.read_config(config).data, config.name, Diagnostics())
    every = position_dates(
        InputFiles(LiveSource(config.parent), None, Diagnostics()),
        settings.inputs.positions,
    )
    if not (dates := [date for date in every if start <= date <= end]):
        known = (
            f"They run from {every[0]} to {every[-1]}."
            if every
            else "Give them a date column, or a dated path."
        )
        raise refusal(
            config.name, f"there are no positions dated {start} to {end}", known
        )
    results: list[driver.Result] = []
    for date in dates:
        log.info("Date %d of %d: %s", len(results) + 1, len(dates), date)
        results.append(run_date(config, str(date), options))
        if not as_json:
            print(results[-1].run.folder.resolve(), flush=True)
    code = results[-1].undelivered.exit_code if results[-1].undelivered else 0
    if as_json:
        print_json(
            {"exit_code": code, "runs": [_summary(result) for result in results]}
        )
    return code


def _summary(result: driver.Result) -> dict[str, object]:
    manifest, keys = (
        result.run.manifest,
        ("portfolio", "value", "volatility", "tracking_error", "beta"),
    )
    return {
        "folder": result.run.folder.resolve(),
        "run": manifest.run,
        "as_of": manifest.as_of,
        "new": result.is_new,
        "restates": manifest.restates,
        "manifest_sha256": result.run.checksum,
        "breaches": manifest.breaches,
        "portfolios": [
            {key: row[key] for key in keys} | {"breaches": row["breaches"] or 0}
            for row in headlines(result.run.tables(CORE))
        ],
        "warnings": manifest.warnings,
        "error": str(result.undelivered) if result.undelivered else None,
    }


def print_headlines(result: driver.Result) -> None:
    tables, style = result.run.tables(CORE), Style()
    records = headlines(tables)
    var = next(iter(tables["measures"].filter(kind="var")["measure"]), "VaR")
    rows = [
        [
            f"As of {result.run.manifest.as_of}",
            "Volatility",
            "Tracking error",
            "Beta",
            var,
            "Breaches",
        ]
    ]
    for row in records[:_PORTFOLIOS_SHOWN]:
        figures = (
            style.percent(row["volatility"]),
            style.percent(row["tracking_error"]),
            style.number(row["beta"]),
        )
        flag = " (unreliable)" if row["var_valid"] is False else ""
        rows.append(
            [
                row["portfolio"],
                *figures,
                style.percent(row["var"]) + flag,
                style.number(row["breaches"], 0),
            ]
        )
    print_table(rows)
    if len(records) > _PORTFOLIOS_SHOWN:
        print(f"and {len(records) - _PORTFOLIOS_SHOWN:,} more in index.html")
    print(result.run.folder.resolve())
