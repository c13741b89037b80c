"""Copies finished runs to a second place, each manifest after its files."""

from riskbudget.archive.manifest import LEDGER, MANIFEST, DamagedError, Ledger, sha256
from riskbudget.archive.store import Archive, front_pages
from riskbudget.archive.verify import Place, verify_run
from riskbudget.errors import DeliveryError


def mirror(archive: Archive, location: str) -> None:
    """Sends every run that the mirror lacks, so one that failed goes with the next."""
    try:
        _copy(archive, Place.of(location))
    except Exception as error:
        raise DeliveryError(
            f"The mirror {location} is not up to date: {error}\n  The run is sealed. The next run, "
            "or this one again, completes the mirror."
        ) from error


def _copy(archive: Archive, place: Place) -> None:
    def put(name: str, data: bytes) -> None:
        place.system.pipe_file(f"{place.root}/{name}", data)

    data, runs = place.read(LEDGER), archive.ledger.runs
    theirs = Ledger() if data is None else Ledger.from_bytes(data, LEDGER)
    done = len(theirs.runs)
    if [entry.manifest_sha256 for entry in theirs.runs] != [
        entry.manifest_sha256 for entry in runs[:done]
    ]:
        raise DamagedError(
            "it holds runs that this output folder does not, and they are never overwritten."
        )
    for entry in runs[done:]:
        stored = archive.run(entry)
        if faults := verify_run(str(stored.folder)):
            raise DamagedError(f"{entry.run}/{faults[0]}")
        put(LEDGER, Ledger(runs=runs[:done], pending=entry).to_bytes())
        for path in (*stored.manifest.files, MANIFEST):
            place.system.put_file(
                str(stored.folder / path), f"{place.root}/{entry.run}/{path}"
            )
        done += 1
    if theirs.runs != runs:
        pages = front_pages(archive.ledger)
        for name, page in pages.items():
            put(name, page)
        put(
            LEDGER,
            archive.ledger.model_copy(
                update={"files": {name: sha256(page) for name, page in pages.items()}}
            ).to_bytes(),
        )
