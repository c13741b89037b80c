"""Copies finished runs to a second place, each manifest after its files."""

from riskbudget.archive.front_pages import front_pages
from riskbudget.archive.layout import LEDGER, MANIFEST
from riskbudget.archive.ledger import Ledger
from riskbudget.archive.manifest import DamagedError
from riskbudget.archive.storage import StorageFolder
from riskbudget.archive.store import Archive
from riskbudget.archive.verify import verify_run
from riskbudget.errors import DeliveryError


def mirror(archive: Archive, location: str) -> None:
    """Copy every run that the mirror lacks, so one that failed goes with the next.

    `location` is a path or a URL. Any failure is raised as a DeliveryError.
    """
    try:
        _bring_up_to_date(archive, StorageFolder.at(location))
    except Exception as error:
        raise DeliveryError(
            f"The mirror {location} is not up to date: {error}\n"
            "  The run is sealed. "
            "The next run, or this one again, completes the mirror."
        ) from error


def _bring_up_to_date(archive: Archive, target: StorageFolder) -> None:
    """Copy the missing runs in order, then the front pages, and last the ledger."""
    ledger = archive.ledger
    mirrored = _ledger_of_mirror(target)
    _require_same_beginning(mirrored, ledger)
    for index in range(len(mirrored.runs), len(ledger.runs)):
        _copy_run(archive, index, target)
    if mirrored.runs != ledger.runs:
        pages = front_pages(ledger)
        for name, page in pages.items():
            target.write(name, page)
        target.write(LEDGER, ledger.with_front_pages(pages).to_bytes())


def _ledger_of_mirror(target: StorageFolder) -> Ledger:
    """Return the mirror's ledger, or an empty one if none is found."""
    ledger_bytes = target.read(LEDGER)
    if ledger_bytes is None:
        return Ledger()
    return Ledger.from_bytes(ledger_bytes, LEDGER)


def _require_same_beginning(mirrored: Ledger, local: Ledger) -> None:
    """Raise DamagedError unless the mirror's runs are the archive's first ones."""
    mirrored_checksums = [entry.manifest_sha256 for entry in mirrored.runs]
    local_checksums = [entry.manifest_sha256 for entry in local.runs]
    if mirrored_checksums != local_checksums[: len(mirrored_checksums)]:
        raise DamagedError(
            "it holds runs that this output folder does not, "
            "and they are never overwritten."
        )


def _copy_run(archive: Archive, index: int, target: StorageFolder) -> None:
    """Copy the run at this index in the ledger, unless it is damaged.

    The mirror's ledger first names it as pending, and its manifest goes last. A copy
    that is cut short is then known to be unfinished, and is not taken for damage.
    """
    entry = archive.ledger.runs[index]
    run = archive.run(entry)
    if faults := verify_run(str(run.folder)):
        raise DamagedError(f"{entry.run}/{faults[0]}")
    while_copying = Ledger(runs=archive.ledger.runs[:index], pending=entry)
    target.write(LEDGER, while_copying.to_bytes())
    for path in (*run.manifest.files, MANIFEST):
        target.upload(run.folder / path, f"{entry.run}/{path}")
