"""`demo` and `init`."""

from collections.abc import Mapping
from pathlib import Path

from riskbudget.cli.console import log
from riskbudget.cli.running import run_date
from riskbudget.cli.summary import print_headlines
from riskbudget.config.publishing import parse_formats
from riskbudget.demo import DEMOS, demo_files
from riskbudget.errors import refusal
from riskbudget.errors.wording import listing
from riskbudget.files.bundled import bundled
from riskbudget.job.options import Options


def write_starter(directory: Path) -> None:
    """Write a commented config and small inputs."""
    paths = sorted((bundled("config") / "starter").iterdir())
    _write_new(directory, {path.name: path.read_bytes() for path in paths})
    print(
        "Wrote a config and synthetic inputs. Put your own figures in them, then:\n"
        f"  riskbudget run {directory / 'config.toml'}"
    )


def run_demo(directory: Path, formats: str) -> None:
    """Write the examples, and run each of their dates."""
    with_reports = Options(formats=parse_formats(formats), workers=None)
    # The earlier dates feed the trend and the change, and need no reports.
    tables_alone = Options(formats=(), workers=1)
    log.info("Writing the demo's configs and inputs into %s", directory)
    _write_new(directory, demo_files())
    for name, dates in DEMOS.items():
        config = directory / f"{name}.toml"
        for date in dates[:-1]:
            run_date(config, date, tables_alone)
        print_headlines(run_date(config, dates[-1], with_reports).run)


def _write_new(directory: Path, files: Mapping[str, bytes]) -> None:
    """Write the files, but never over one that differs: it may hold a user's edits."""
    if directory.is_file():
        raise refusal(str(directory), "is a file", "Name a folder.")
    edited = [name for name, data in files.items() if _differs(directory / name, data)]
    if edited:
        raise refusal(
            str(directory),
            f"already has {listing(edited)}, with other content",
            "Choose another folder, or remove those.",
        )
    for name, data in files.items():
        path = directory / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(data)


def _differs(path: Path, data: bytes) -> bool:
    return path.exists() and path.read_bytes() != data
