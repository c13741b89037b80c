"""Checks a run folder, or a whole output folder or mirror, against its checksums.

A fault is one line that names a file or a run, and says how it differs from what was
sealed: "2026-12-18/index.html: changed".
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from riskbudget.archive.layout import (
    DELIVERIES,
    INDEX_PAGE,
    INPUTS,
    LATEST_POINTER,
    LEDGER,
    LOCK,
    MANIFEST,
    TABLES,
    is_run_name,
)
from riskbudget.archive.ledger import Ledger
from riskbudget.archive.manifest import DamagedError, Link, Manifest, sha256
from riskbudget.archive.storage import StorageFolder
from riskbudget.errors import refusal

_NAMES_BESIDE_RUNS = frozenset({LEDGER, DELIVERIES, INDEX_PAGE, LATEST_POINTER})
_NAMES_IN_A_RUN = frozenset({MANIFEST, TABLES, INPUTS})


@dataclass(frozen=True)
class Verdict:
    """The outcome of checking `runs` run folders, of which `head` was sealed last.

    With no `faults`, all is as it was sealed. `remarks` are worth knowing all the same.
    """

    runs: int = 0
    head: Link | None = None
    faults: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)


def verify(location: str) -> Verdict:
    """Return the verdict on a run folder or an output folder, by its path or URL."""
    folder = StorageFolder.at(location)
    names = folder.names()
    if LEDGER in names or any(is_run_name(name) for name in names):
        return _verify_archive(folder, names)
    if not _NAMES_IN_A_RUN.isdisjoint(names):
        run = _check_run(folder)
        return Verdict(runs=1, head=run.link, faults=run.faults)
    if LATEST_POINTER in names:
        return Verdict(faults=[f"{LEDGER}: missing, and so is every run"])
    if LOCK in names:
        return Verdict(remarks=["No run has been sealed here yet."])
    raise refusal(
        location,
        "is neither a run folder nor an output folder",
        "Give a folder that `riskbudget run` wrote.",
    )


def verify_run(location: str) -> list[str]:
    """Return the faults of one run folder against its own manifest."""
    return _check_run(StorageFolder.at(location)).faults


@dataclass(frozen=True)
class _RunCheck:
    """A run folder's faults, its own link, and its link to the run sealed before it.

    Both links are None if the manifest cannot be read.
    """

    faults: list[str]
    link: Link | None = None
    previous: Link | None = None


def _check_run(folder: StorageFolder, prefix: str = "") -> _RunCheck:
    """Return how a run folder differs from its manifest. `prefix` starts each path."""
    manifest_bytes = folder.read(MANIFEST)
    if manifest_bytes is None:
        return _RunCheck([f"{prefix}{MANIFEST}: missing"])
    try:
        manifest = Manifest.from_bytes(manifest_bytes, prefix + MANIFEST)
    except DamagedError as error:
        return _RunCheck([str(error)])
    faults = [
        *_missing_or_changed_files(folder, manifest.files),
        *_added_files(folder, manifest),
    ]
    return _RunCheck(
        faults=[prefix + fault for fault in faults],
        link=Link(run=manifest.run, manifest_sha256=sha256(manifest_bytes)),
        previous=manifest.previous,
    )


def _missing_or_changed_files(
    folder: StorageFolder, sealed_checksums: Mapping[str, str]
) -> Iterator[str]:
    for path, sealed_checksum in sealed_checksums.items():
        checksum = folder.checksum(path)
        if checksum is None:
            yield f"{path}: missing"
        elif checksum != sealed_checksum:
            yield f"{path}: changed"


def _added_files(folder: StorageFolder, manifest: Manifest) -> Iterator[str]:
    sealed_paths = {MANIFEST, *manifest.files}
    for path in sorted(folder.file_paths() - sealed_paths):
        yield f"{path}: added"


@dataclass(frozen=True)
class _LedgerCheck:
    """What the ledger says should be in an output folder, with its own faults.

    `runs` is keyed by name, in the order of sealing, and is None if the ledger cannot
    be read. `unfinished_run` is a pending run whose manifest has yet to arrive.
    """

    runs: dict[str, Link] | None
    unfinished_run: str | None = None
    faults: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)


def _verify_archive(folder: StorageFolder, names: list[str]) -> Verdict:
    """Return the verdict on an output folder or a mirror, which holds these names."""
    ledger = _check_ledger(folder, names)
    run_names = [name for name in names if is_run_name(name)]
    if ledger.unfinished_run in run_names:
        run_names.remove(ledger.unfinished_run)
    runs = {name: _check_run(folder.subfolder(name), f"{name}/") for name in run_names}

    faults = list(ledger.faults)
    for run in runs.values():
        faults += run.faults
    for name, run in runs.items():
        if ledger.runs is not None:
            faults += _faults_against_ledger(name, run, ledger.runs)
        faults += _faults_in_chain(name, runs)
    entries = list(ledger.runs.values()) if ledger.runs else []
    faults += _removed_runs(entries, runs)
    faults += _added_beside_runs(names)

    head = entries[-1] if entries else None
    return Verdict(runs=len(runs), head=head, faults=faults, remarks=ledger.remarks)


def _check_ledger(folder: StorageFolder, names: list[str]) -> _LedgerCheck:
    """Return the runs that the ledger lists, and the faults of the front pages."""
    try:
        ledger = _read_ledger(folder)
    except DamagedError as error:
        return _LedgerCheck(runs=None, faults=[str(error)])
    runs: dict[str, Link] = {entry.run: entry for entry in ledger.runs}
    remarks = list(_remarks_on(ledger))
    pending = ledger.pending
    if pending is None:
        faults = list(_missing_or_changed_files(folder, ledger.files))
        return _LedgerCheck(runs, faults=faults, remarks=remarks)
    # While a run is pending the front pages may be old or new, so they go unchecked.
    if pending.run in names and _has_manifest(folder.subfolder(pending.run)):
        return _LedgerCheck(runs | {pending.run: pending}, remarks=remarks)
    return _LedgerCheck(runs, unfinished_run=pending.run, remarks=remarks)


def _read_ledger(folder: StorageFolder) -> Ledger:
    """Return the ledger, or raise DamagedError if it is missing or changed."""
    ledger_bytes = folder.read(LEDGER)
    if ledger_bytes is None:
        raise DamagedError(f"{LEDGER}: missing")
    return Ledger.from_bytes(ledger_bytes, LEDGER)


def _has_manifest(folder: StorageFolder) -> bool:
    return folder.read(MANIFEST) is not None


def _remarks_on(ledger: Ledger) -> Iterator[str]:
    """Yield what is no damage, but limits what the ledger can show."""
    if ledger.rebuilt_at:
        yield (
            f"The ledger was rebuilt on {ledger.rebuilt_at:%Y-%m-%d}: "
            "a last run removed before then would not show."
        )
    if ledger.pending:
        yield (
            f"Run {ledger.pending.run} is being published, or was interrupted then; "
            "the next run settles it."
        )


def _faults_against_ledger(
    name: str, run: _RunCheck, entries: Mapping[str, Link]
) -> Iterator[str]:
    """Yield a fault unless the ledger lists this very run under the folder's name."""
    if name not in entries:
        yield f"{name}: added, as the ledger has no such run"
        return
    expected = Link(run=name, manifest_sha256=entries[name].manifest_sha256)
    if run.link is not None and run.link != expected:
        yield f"{name}/{MANIFEST}: changed, as the ledger has another checksum for it"


def _faults_in_chain(name: str, runs: Mapping[str, _RunCheck]) -> Iterator[str]:
    """Yield a fault if the run before this one is not the one that it is chained to."""
    expected = runs[name].previous
    if expected is None or expected.run not in runs:
        return
    found = runs[expected.run].link
    if found is not None and found != expected:
        yield (
            f"{expected.run}/{MANIFEST}: changed, "
            f"as {name} is chained to another checksum"
        )


def _removed_runs(entries: list[Link], runs: Mapping[str, _RunCheck]) -> Iterator[str]:
    """Yield a fault for each absent run that the ledger or another run refers to."""
    in_ledger = {entry.run for entry in entries}
    in_chain = {run.previous.run for run in runs.values() if run.previous}
    absent = (in_ledger | in_chain) - runs.keys()
    for name in sorted(absent):
        yield f"{name}: removed"


def _added_beside_runs(names: list[str]) -> Iterator[str]:
    """Yield a fault for whatever has no place in an output folder and is not hidden."""
    for name in names:
        is_expected = name in _NAMES_BESIDE_RUNS or is_run_name(name)
        if not is_expected and not name.startswith("."):
            yield f"{name}: added"
