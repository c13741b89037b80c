"""Recomputes a run from its folder alone, and compares."""

import logging
import tempfile
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import polars as pl

from riskbudget.archive.draft import Draft
from riskbudget.archive.inheritance import Inheritance
from riskbudget.archive.manifest import versions
from riskbudget.archive.stored import StoredRun
from riskbudget.archive.verify import verify_run
from riskbudget.errors import RiskBudgetError
from riskbudget.files.sources import StoredSource
from riskbudget.job.driver import Options, prepare, produce
from riskbudget.report.assets import RunLabel
from riskbudget.report.pdf import weasyprint

log = logging.getLogger("riskbudget")

TOLERANCE = 1e-9
"""Of the largest figure in a column, or absolute where that is under 1."""
_LOOSER = {"remedies": 1e-4, "sizing": 1e-7, "loss_contributions": 1e-7}
"""A solver stops within its own tolerance, and the square root of a near-zero keeps half the digits."""
_UNCOMPARED = ("warnings", "remedy_trades")
"""Wording may improve, and several trades can be equally small."""
_CHUNK_ROWS = 1_000_000


@dataclass
class Comparison:
    """`unequal` are the files whose bytes differ, and `faults` the differences beyond the tolerance."""

    files: int = 0
    unequal: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    other_versions: list[str] = field(default_factory=list)


def replay(folder: Path, options: Options) -> Comparison:
    stored = StoredRun.open(folder)
    if faults := verify_run(str(folder)):
        return Comparison(faults=faults)
    manifest, snapshot = stored.manifest, stored.snapshot()
    night = prepare(snapshot.config, StoredSource(snapshot.files), manifest.as_of)
    checksums = snapshot.checksums(night.settings, manifest.as_of)
    label = RunLabel(
        manifest.run,
        manifest.fingerprint,
        manifest.restates,
        manifest.earlier.run,
        checksums,
    )
    outputs = [path for path in manifest.files if not path.startswith("inputs/")]
    result = Comparison(len(outputs))
    result.other_versions = [
        f"{name} {then} then, {now} now"
        for name, now in versions().items()
        if (then := manifest.versions.get(name)) != now
    ]
    with tempfile.TemporaryDirectory() as scratch:
        draft = Draft(Path(scratch))
        try:
            produce(
                night,
                Inheritance.of(stored),
                label,
                draft,
                replace(options, formats=_possible(manifest.formats)),
            )
        finally:
            draft.close()
        result.unequal = [
            path
            for path in outputs
            if draft.checksums.get(path) != manifest.files[path]
        ]
        for path in result.unequal:
            if path.startswith("tables/") and Path(path).stem not in _UNCOMPARED:
                result.faults += [
                    f"{path}: {fault}"
                    for fault in compare_tables(folder / path, draft.folder / path)
                ]
    return result


def _possible(formats: tuple[str, ...]) -> tuple[str, ...]:
    try:
        if "pdf" in formats:
            weasyprint()
    except RiskBudgetError:
        log.warning("This machine lacks Pango, so the PDFs are not made again.")
        return tuple(kind for kind in formats if kind != "pdf")
    return formats


def compare_tables(archived: Path, replayed: Path) -> list[str]:
    """On the archived columns: a later version may have more."""
    if not replayed.exists():
        return ["is not produced again"]
    then, now = (
        pl.scan_parquet(archived, glob=False),
        pl.scan_parquet(replayed, glob=False),
    )
    rows, rows_now = (table.select(pl.len()).collect().item() for table in (then, now))
    if rows != rows_now:
        return [f"had {rows:,} rows, and has {rows_now:,} now"]
    faults: dict[str, str] = {}
    for start in range(0, rows, _CHUNK_ROWS):
        old, new = (table.slice(start, _CHUNK_ROWS).collect() for table in (then, now))
        for name in old.columns:
            if name not in new.columns:
                faults[name] = f"column {name} is not produced again"
            elif len(
                wrong := _differing(
                    old[name], new[name], _LOOSER.get(archived.stem, TOLERANCE)
                )
            ):
                row = int(wrong[0])
                faults.setdefault(
                    name,
                    (
                        f"{name} of {old['portfolio'][row]!r}, row {start + row + 1}, "
                        f"was {old[name][row]!r} and is {new[name][row]!r} now"
                    ),
                )
    return list(faults.values())


def _differing(
    old: pl.Series, new: pl.Series, tolerance: float
) -> np.typing.NDArray[np.intp]:
    if not old.dtype.is_float():
        return np.flatnonzero(old.ne_missing(new).to_numpy())
    size = max(np.abs(old.fill_null(0).to_numpy()).max(), 1)
    return np.flatnonzero(
        ~np.isclose(
            old.to_numpy(),
            new.to_numpy(),
            rtol=0,
            atol=tolerance * size,
            equal_nan=True,
        )
    )
