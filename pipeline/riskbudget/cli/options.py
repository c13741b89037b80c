"""Each argument and option of the commands, with its help."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

Config = Annotated[Path, Argument(metavar="CONFIG", help="The TOML config.")]
Directory = Annotated[Path, Argument(metavar="DIR", help="The folder to write into.")]
RunFolder = Annotated[
    Path, Argument(metavar="FOLDER", help="A run folder, such as output/2026-12-18.")
]
Location = Annotated[
    str,
    Argument(
        metavar="FOLDER", help="A run folder, an output folder or a mirror's URL."
    ),
]

# Of several commands.

AsOf = Annotated[
    str | None,
    Option(metavar="DATE", help="Default: the config's, else the latest positions."),
]
Portfolio = Annotated[str, Option(metavar="NAME", help="The portfolio.")]
Json = Annotated[
    bool,
    Option("--json", help="Print the result as JSON, and nothing else, on stdout."),
]

# Of `run` and `backfill`.

Output = Annotated[
    Path | None, Option(metavar="DIR", help="The output folder. Default: the config's.")
]
Formats = Annotated[
    str, Option(metavar="LIST", help="Any of pdf,html,xlsx; or none, for tables alone.")
]
Workers = Annotated[
    int | None,
    Option(metavar="N", min=1, help="Local processes. Default: as many as help."),
]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Compute on this Dask cluster.")
]
Restate = Annotated[
    bool,
    Option("--restate", help="Make a new revision even if the inputs are unchanged."),
]
FailOnBreach = Annotated[
    bool, Option("--fail-on-breach", help="Exit with 3 if a limit is breached.")
]
FirstDate = Annotated[str, Option("--from", metavar="DATE", help="The first date.")]
LastDate = Annotated[str, Option("--to", metavar="DATE", help="The last date.")]

# Of `init`.

OwnPositions = Annotated[
    Path | None,
    Option(metavar="FILE", help="Your holdings, as they were downloaded or saved."),
]
OwnPrices = Annotated[
    Path | None,
    Option(metavar="FILE", help="Their prices: a file, or a folder of files."),
]

# Of e-mail.

Send = Annotated[bool, Option("--send", help="E-mail the run to its lists.")]
DryRun = Annotated[
    bool,
    Option("--dry-run", help="Write the messages as .eml files, and send nothing."),
]
Force = Annotated[bool, Option("--force", help="Send again what has already gone.")]
OtherConfig = Annotated[
    Path | None,
    Option(metavar="FILE", help="Take [email] from this config, not the run's."),
]

# Of `what-if`.

Sell = Annotated[
    str | None,
    Option("--from", metavar="ID", help="Sell this; alone, spread over the others."),
]
Buy = Annotated[
    str | None,
    Option("--to", metavar="ID", help="Buy this; alone, funded by the others."),
]
Weight = Annotated[
    float | None, Option(metavar="FRACTION", help="How much to move: 0.02 is 2%.")
]
Trades = Annotated[
    Path | None,
    Option(metavar="FILE", help="Instead: a table of instrument, and weight or value."),
]

# Of `optimise`.

RiskAversion = Annotated[
    float, Option(metavar="LAMBDA", help="Maximises return less LAMBDA times variance.")
]
MinWeight = Annotated[
    float | None,
    Option(metavar="FRACTION", help="For every instrument; 0 forbids shorts."),
]
MaxWeight = Annotated[
    float | None, Option(metavar="FRACTION", help="For every instrument.")
]
Bounds = Annotated[
    list[str] | None,
    Option(metavar="ID=LOW:HIGH", help="For one instrument. May be repeated."),
]
Leverage = Annotated[
    float, Option(metavar="TIMES", help="Exposure for each unit of capital.")
]
WriteBudgets = Annotated[
    Path | None, Option(metavar="FILE", help="Write the assignments as [[budgets]].")
]
