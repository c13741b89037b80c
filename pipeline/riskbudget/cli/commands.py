"""The commands and their options. Each imports its work only when called, so that --help is instant."""

from pathlib import Path
from typing import Annotated

import typer

from riskbudget.cli.console import guarded
from riskbudget.version import __version__

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

Config = Annotated[Path, typer.Argument(metavar="CONFIG", help="The TOML config.")]
Directory = Annotated[
    Path, typer.Argument(metavar="DIR", help="The folder to write into.")
]
RunFolder = Annotated[
    Path,
    typer.Argument(metavar="FOLDER", help="A run folder, such as output/2026-12-18."),
]
AsOf = Annotated[
    str | None,
    typer.Option(
        metavar="DATE", help="Default: the config's, else the latest positions."
    ),
]
Output = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="The output folder. Default: the config's."),
]
Formats = Annotated[
    str,
    typer.Option(
        metavar="LIST", help="Any of pdf,html,xlsx; or none, for tables alone."
    ),
]
Workers = Annotated[
    int | None,
    typer.Option(metavar="N", min=1, help="Local processes. Default: as many as help."),
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Compute on this Dask cluster.")
]
Portfolio = Annotated[str, typer.Option(metavar="NAME", help="The portfolio.")]
Json = Annotated[
    bool,
    typer.Option(
        "--json", help="Print the result as JSON, and nothing else, on stdout."
    ),
]
DryRun = Annotated[
    bool,
    typer.Option(
        "--dry-run", help="Write the messages as .eml files, and send nothing."
    ),
]
Restate = Annotated[
    bool,
    typer.Option(
        "--restate", help="Make a new revision even if the inputs are unchanged."
    ),
]


def _version(wanted: bool) -> None:
    if wanted:
        print(f"riskbudget {__version__}")
        raise typer.Exit


@app.callback()
def riskbudget(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_version, is_eager=True, help="Show the version."
        ),
    ] = False,
) -> None:
    """Split each portfolio's risk into parts that add up, and report it against its budgets.

    Exit codes: 0 done; 1 fault; 2 input refused; 3 limit breached; 4 delivery failed; 5 difference found.
    """


@app.command()
def run(
    config: Config,
    as_of: AsOf = None,
    output: Output = None,
    formats: Formats = "pdf,html,xlsx",
    workers: Workers = None,
    scheduler: Scheduler = None,
    send: Annotated[
        bool, typer.Option("--send", help="E-mail the run to its lists.")
    ] = False,
    dry_run: DryRun = False,
    fail_on_breach: Annotated[
        bool,
        typer.Option("--fail-on-breach", help="Exit with 3 if a limit is breached."),
    ] = False,
    restate: Restate = False,
    json: Json = False,
) -> None:
    """Compute, report and archive one date. The last line printed is the run folder."""
    with guarded(json):
        from riskbudget.cli.running import options_of, run_one

        options = options_of(
            output, formats, workers, scheduler, restate, send, dry_run
        )
        raise SystemExit(run_one(config, as_of, options, fail_on_breach, json))


@app.command()
def demo(directory: Directory, formats: Formats = "pdf,html,xlsx") -> None:
    """Write the two example configs with their inputs, and run them."""
    with guarded():
        from riskbudget.cli.starting import run_demo

        run_demo(directory, formats)


@app.command()
def init(directory: Directory) -> None:
    """Write a commented config and small input files to edit."""
    with guarded():
        from riskbudget.cli.starting import write_starter

        write_starter(directory)


@app.command()
def check(config: Config, as_of: AsOf = None) -> None:
    """Validate everything and show how each file was read."""
    with guarded():
        from riskbudget.cli.checking import check_config

        check_config(config, as_of)


@app.command("what-if")
def what_if(
    config: Config,
    portfolio: Portfolio,
    sell: Annotated[
        str | None,
        typer.Option(
            "--from", metavar="ID", help="Sell this; alone, spread over the others."
        ),
    ] = None,
    buy: Annotated[
        str | None,
        typer.Option(
            "--to", metavar="ID", help="Buy this; alone, funded by the others."
        ),
    ] = None,
    weight: Annotated[
        float | None,
        typer.Option(metavar="FRACTION", help="How much to move: 0.02 is 2%."),
    ] = None,
    trades: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Instead: a table of instrument, and weight or value."
        ),
    ] = None,
    as_of: AsOf = None,
    json: Json = False,
) -> None:
    """Show risk before and after a trade."""
    with guarded(json):
        from riskbudget.cli.what_if import show_what_if

        show_what_if(config, as_of, portfolio, sell, buy, weight, trades, json)


@app.command()
def optimise(
    config: Config,
    portfolio: Portfolio,
    risk_aversion: Annotated[
        float,
        typer.Option(
            metavar="LAMBDA", help="Maximises return less LAMBDA times variance."
        ),
    ],
    min_weight: Annotated[
        float | None,
        typer.Option(
            metavar="FRACTION", help="For every instrument; 0 forbids shorts."
        ),
    ] = None,
    max_weight: Annotated[
        float | None, typer.Option(metavar="FRACTION", help="For every instrument.")
    ] = None,
    bound: Annotated[
        list[str] | None,
        typer.Option(
            metavar="ID=LOW:HIGH", help="For one instrument. May be repeated."
        ),
    ] = None,
    leverage: Annotated[
        float, typer.Option(metavar="TIMES", help="Exposure for each unit of capital.")
    ] = 1.0,
    write_budgets: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write the assignments as [[budgets]]."),
    ] = None,
    as_of: AsOf = None,
    json: Json = False,
) -> None:
    """Turn the mean-variance optimum into VaR assignments."""
    with guarded(json):
        from riskbudget.cli.optimise import show_optimum

        show_optimum(
            config,
            as_of,
            portfolio,
            risk_aversion,
            (min_weight, max_weight),
            bound or [],
            leverage,
            write_budgets,
            json,
        )


@app.command()
def backfill(
    config: Config,
    first: Annotated[
        str, typer.Option("--from", metavar="DATE", help="The first date.")
    ],
    last: Annotated[str, typer.Option("--to", metavar="DATE", help="The last date.")],
    output: Output = None,
    formats: Formats = "pdf,html,xlsx",
    workers: Workers = None,
    scheduler: Scheduler = None,
    restate: Restate = False,
    json: Json = False,
) -> None:
    """Run each date that has positions, in order. Run it again to resume."""
    with guarded(json):
        from riskbudget.cli.running import options_of, run_many

        raise SystemExit(
            run_many(
                config,
                first,
                last,
                options_of(output, formats, workers, scheduler, restate),
                json,
            )
        )


@app.command()
def send(
    folder: RunFolder,
    config: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Take [email] from this config, not the run's."
        ),
    ] = None,
    force: Annotated[
        bool, typer.Option("--force", help="Send again what has already gone.")
    ] = False,
    dry_run: DryRun = False,
) -> None:
    """E-mail a finished run to those who have not had it."""
    with guarded():
        from riskbudget.cli.auditing import send_folder

        send_folder(folder, config, force, dry_run)


@app.command()
def verify(
    folder: Annotated[
        str,
        typer.Argument(
            metavar="FOLDER", help="A run folder, an output folder or a mirror's URL."
        ),
    ],
) -> None:
    """Check runs against their checksums and their chain."""
    with guarded():
        from riskbudget.cli.auditing import verify_folder

        raise SystemExit(verify_folder(folder))


@app.command()
def replay(folder: RunFolder, workers: Workers = None) -> None:
    """Recompute a run from its archived inputs alone, and compare."""
    with guarded():
        from riskbudget.cli.auditing import replay_folder

        raise SystemExit(replay_folder(folder, workers))


def main() -> None:
    app(prog_name="riskbudget")
