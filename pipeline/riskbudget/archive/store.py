"""The output folder: its lock, its ledger, and the steps that publish a run so that any crash leaves it valid."""

import datetime as dt
import logging
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock, Timeout

from riskbudget.archive.draft import Draft, sync_folder, write_durably
from riskbudget.archive.manifest import (
    LEDGER,
    MANIFEST,
    RUN_NAME,
    DamagedError,
    Entry,
    Ledger,
    Link,
    Manifest,
    sha256,
)
from riskbudget.archive.stored import StoredRun
from riskbudget.archive.verify import verify_run
from riskbudget.config.publishing import ReportSettings
from riskbudget.errors import InputError, RiskBudgetError, refusal
from riskbudget.report.pages import render

log = logging.getLogger("riskbudget")
_DRAFT = ".draft"


@contextmanager
def locked(path: Path, who: str) -> Iterator[None]:
    """The system releases the lock of a process that dies."""
    lock = FileLock(path)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        log.info("Waiting for another %s to finish in %s", who, path.parent)
        lock.acquire()
    try:
        yield
    finally:
        lock.release()


@dataclass
class Archive:
    folder: Path
    ledger: Ledger

    @classmethod
    @contextmanager
    def open(cls, folder: Path) -> Iterator["Archive"]:
        """Holds the lock, and first clears up after a run that died."""
        if folder.is_file() or (folder / MANIFEST).exists():
            raise refusal(
                str(folder),
                "is a file or a run folder, not an output folder",
                "Choose another with --output.",
            )
        folder.mkdir(parents=True, exist_ok=True)
        with locked(folder / ".lock", "run"):
            shutil.rmtree(folder / _DRAFT, ignore_errors=True)
            archive = cls(folder, _read_ledger(folder))
            if archive.ledger.pending or (
                archive.ledger.runs and not archive.ledger.files
            ):
                archive._settle()
            yield archive

    def run(self, link: Link) -> StoredRun:
        try:
            stored = StoredRun.open(self.folder / link.run)
        except InputError:
            raise DamagedError(f"{link.run}: removed") from None
        if stored.checksum != link.manifest_sha256:
            raise DamagedError(f"{link.run}/{MANIFEST}: changed")
        return stored

    def current(self) -> dict[dt.date, Entry]:
        """Each date's latest revision."""
        return {entry.as_of: entry for entry in self.ledger.runs}

    def identical(
        self, as_of: dt.date, fingerprint: str, formats: tuple[str, ...]
    ) -> StoredRun | None:
        """The date's latest run, if it has these inputs and at least these formats, and is intact."""
        if entry := self.current().get(as_of):
            with suppress(DamagedError):
                stored = self.run(entry)
                if stored.manifest.fingerprint == fingerprint and set(formats) <= set(
                    stored.manifest.formats
                ):
                    if not (faults := verify_run(str(stored.folder))):
                        return stored
                    log.warning(
                        "Run %s is not as it was sealed (%s), so it is restated.",
                        entry.run,
                        faults[0],
                    )
        return None

    def next_name(self, as_of: dt.date) -> str:
        taken, name, revision = {entry.run for entry in self.ledger.runs}, str(as_of), 1
        while name in taken or (self.folder / name).exists():
            revision += 1
            name = f"{as_of}_r{revision}"
        return name

    @contextmanager
    def draft(self) -> Iterator[Draft]:
        draft = Draft(self.folder / _DRAFT)
        for entry in self.ledger.runs[-3:]:
            with suppress(DamagedError):
                files = self.run(entry).manifest.files
                draft.twins |= {
                    checksum: self.folder / entry.run / path
                    for path, checksum in files.items()
                    if path.startswith("inputs/")
                }
        draft.folder.mkdir()
        try:
            yield draft
        finally:
            draft.close()
            shutil.rmtree(draft.folder, ignore_errors=True)

    def publish(self, draft: Draft, manifest: Manifest) -> StoredRun:
        data = manifest.to_bytes()
        write_durably(draft.folder / MANIFEST, data)
        for folder in {
            draft.folder,
            *((draft.folder / path).parent for path in manifest.files),
        }:
            sync_folder(folder)
        self.ledger.pending = Entry.of(
            manifest, data, dt.datetime.now(dt.UTC).replace(microsecond=0)
        )
        self._replace(LEDGER, self.ledger.to_bytes())
        draft.folder.rename(self.folder / manifest.run)
        self._settle()
        return StoredRun(self.folder / manifest.run, manifest, sha256(data))

    def _settle(self) -> None:
        """Enters the pending run if its folder took its name, and forgets it if not."""
        ledger = self.ledger
        if ledger.pending and (self.folder / ledger.pending.run).is_dir():
            ledger.runs.append(ledger.pending)
        pages = front_pages(ledger)
        for name, data in pages.items():
            self._replace(name, data)
        ledger.pending, ledger.files = (
            None,
            {name: sha256(data) for name, data in pages.items()},
        )
        self._replace(LEDGER, ledger.to_bytes())

    def _replace(self, name: str, data: bytes) -> None:
        write_durably(self.folder / ".next", data)
        (self.folder / ".next").replace(self.folder / name)
        sync_folder(self.folder)


def front_pages(ledger: Ledger) -> dict[str, bytes]:
    """The index of all runs, and the pointer to the latest revision of the latest date."""
    if not ledger.runs:
        return {}
    current = {entry.as_of: entry.run for entry in ledger.runs}
    newest = sorted(ledger.runs, key=lambda entry: entry.as_of)[::-1]
    runs = [
        (
            entry,
            ""
            if current[entry.as_of] == entry.run
            else f"Restated by {current[entry.as_of]}",
        )
        for entry in newest
    ]
    index = render("archive.html", {}, runs=runs, accent=ReportSettings().accent)
    return {"index.html": index.encode(), "latest.txt": f"{newest[0].run}\n".encode()}


def _read_ledger(folder: Path) -> Ledger:
    try:
        if (folder / LEDGER).exists():
            return Ledger.from_bytes((folder / LEDGER).read_bytes(), LEDGER)
        found = [
            StoredRun.open(path)
            for path in folder.iterdir()
            if re.fullmatch(RUN_NAME, path.name) and (path / MANIFEST).exists()
        ]
    except DamagedError as error:
        raise RiskBudgetError(
            f"The archive in {folder} is damaged: {error}.\n  Restore that file from a backup or the mirror."
        ) from error
    if not found:
        return Ledger()
    log.warning(
        "%s has runs but no %s, so one is rebuilt from their manifests.", folder, LEDGER
    )
    waiting, runs = (
        {
            run.manifest.run: run
            for run in sorted(found, key=lambda run: run.manifest.run)
        },
        [],
    )
    while waiting:
        ready = (
            name
            for name, run in waiting.items()
            if not run.manifest.previous or run.manifest.previous.run not in waiting
        )
        run = waiting.pop(next(ready, min(waiting)))
        runs.append(Entry.of(run.manifest, (run.folder / MANIFEST).read_bytes(), None))
    return Ledger(runs=runs, rebuilt_at=dt.datetime.now(dt.UTC).replace(microsecond=0))
