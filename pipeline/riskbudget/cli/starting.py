"""`demo` and `init`."""

from collections.abc import Mapping
from pathlib import Path

from riskbudget.cli.console import log
from riskbudget.cli.running import options_of, print_headlines, run_date
from riskbudget.demo import DEMOS, demo_files
from riskbudget.errors import refusal
from riskbudget.errors.wording import listing
from riskbudget.files.bundled import bundled


def _write_new(directory: Path, files: Mapping[str, bytes]) -> None:
    """Never overwrites a file that differs: it may hold the user's own edits."""
    if directory.is_file():
        raise refusal(str(directory), "is a file", "Name a folder.")
    if changed := [
        name
        for name, data in files.items()
        if (directory / name).exists() and (directory / name).read_bytes() != data
    ]:
        raise refusal(
            str(directory),
            f"already has {listing(changed)}, with other content",
            "Choose another folder, or remove those.",
        )
    for name, data in files.items():
        (directory / name).parent.mkdir(parents=True, exist_ok=True)
        (directory / name).write_bytes(data)


def write_starter(directory: Path) -> None:
    _write_new(
        directory,
        {
            path.name: path.read_bytes()
            for path in sorted((bundled("config") / "starter").iterdir())
        },
    )
    print(
        "Wrote a config and synthetic inputs. Put your own figures in them, "
        f"then:\n  riskbudget run {directory / 'config.toml'}"
    )


def run_demo(directory: Path, formats: str) -> None:
    options, earlier = (
        options_of(None, formats, None, None, False),
        options_of(None, "none", 1, None, False),
    )
    log.info("Writing the demo's configs and inputs into %s", directory)
    _write_new(directory, demo_files())
    for name, dates in DEMOS.items():
        # The earlier dates feed the trend and the change, and need no reports of their own.
        for date in dates[:-1]:
            run_date(directory / f"{name}.toml", str(date), earlier)
        print_headlines(run_date(directory / f"{name}.toml", str(dates[-1]), options))
