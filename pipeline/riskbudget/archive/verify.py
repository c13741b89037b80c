"""Checks a run folder, or a whole output folder or mirror, against its checksums."""

import hashlib
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from riskbudget.archive.manifest import (
    LEDGER,
    MANIFEST,
    RUN_NAME,
    DamagedError,
    Ledger,
    Link,
    Manifest,
    sha256,
)
from riskbudget.errors import refusal

DELIVERIES = "deliveries"


@dataclass(frozen=True)
class Place:
    """A local folder or an fsspec URL."""

    system: Any
    root: str

    @classmethod
    def of(cls, location: str) -> "Place":
        import fsspec

        if "://" not in location:
            return cls(
                fsspec.filesystem("file", auto_mkdir=True),
                Path(location).resolve().as_posix(),
            )
        try:
            options = {"auto_mkdir": True} if location.startswith("file:") else {}
            system, root = fsspec.core.url_to_fs(
                location, skip_instance_cache=True, use_listings_cache=False, **options
            )
        except (ImportError, ValueError) as error:
            raise refusal(
                location, str(error), "Check the URL. s3:// needs riskbudget[s3]."
            ) from error
        return cls(system, root.rstrip("/"))

    def __truediv__(self, name: str) -> "Place":
        return Place(self.system, f"{self.root}/{name}")

    def read(self, name: str) -> bytes | None:
        path = f"{self.root}/{name}"
        return bytes(self.system.cat_file(path)) if self.system.isfile(path) else None

    def checksum(self, name: str) -> str | None:
        digest, path = hashlib.sha256(), f"{self.root}/{name}"
        if not self.system.isfile(path):
            return None
        with self.system.open(path, "rb") as file:
            while chunk := file.read(2**23):
                digest.update(chunk)
        return digest.hexdigest()

    def names(self) -> list[str]:
        found = (
            self.system.ls(self.root, detail=False)
            if self.system.isdir(self.root)
            else []
        )
        return sorted(path.rstrip("/").rpartition("/")[2] for path in found)

    def files(self) -> set[str]:
        return {
            path.removeprefix(f"{self.root}/") for path in self.system.find(self.root)
        }


@dataclass
class Verdict:
    runs: int = 0
    head: Link | None = None
    faults: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)


def verify(location: str) -> Verdict:
    place = Place.of(location)
    names = place.names()
    if LEDGER in names or any(re.fullmatch(RUN_NAME, name) for name in names):
        return _verify_archive(place, names)
    if {MANIFEST, "tables", "inputs"} & set(names):
        verdict = Verdict(runs=1)
        verdict.head = _check_run(place, "", verdict)[1]
        return verdict
    if "latest.txt" in names:
        return Verdict(faults=[f"{LEDGER}: missing, and so is every run"])
    if ".lock" in names:
        return Verdict(remarks=["No run has been sealed here yet."])
    raise refusal(
        location,
        "is neither a run folder nor an output folder",
        "Give a folder that `riskbudget run` wrote.",
    )


def verify_run(location: str) -> list[str]:
    verdict = Verdict()
    _check_run(Place.of(location), "", verdict)
    return verdict.faults


def _check_run(
    place: Place, prefix: str, verdict: Verdict
) -> tuple[Manifest | None, Link | None]:
    data = place.read(MANIFEST)
    try:
        if data is None:
            raise DamagedError(f"{prefix}{MANIFEST}: missing")
        manifest = Manifest.from_bytes(data, prefix + MANIFEST)
    except DamagedError as error:
        verdict.faults.append(str(error))
        return None, None
    _check_files(place, manifest.files, prefix, verdict)
    verdict.faults += [
        f"{prefix}{path}: added"
        for path in sorted(place.files() - {MANIFEST, *manifest.files})
    ]
    return manifest, Link(run=manifest.run, manifest_sha256=sha256(data))


def _check_files(
    place: Place, files: dict[str, str], prefix: str, verdict: Verdict
) -> None:
    for path, sealed in files.items():
        if (found := place.checksum(path)) != sealed:
            verdict.faults.append(
                f"{prefix}{path}: {'missing' if found is None else 'changed'}"
            )


def _verify_archive(place: Place, names: list[str]) -> Verdict:
    verdict, present = (
        Verdict(),
        [name for name in names if re.fullmatch(RUN_NAME, name)],
    )
    ledger = _ledger(place, verdict)
    entries = {entry.run: entry for entry in ledger.runs} if ledger else {}
    if ledger and (pending := ledger.pending):
        verdict.remarks.append(
            f"Run {pending.run} is being published, or was interrupted then; the next run settles it."
        )
        if pending.run in present and (place / pending.run).read(MANIFEST) is not None:
            entries[pending.run] = pending
        elif pending.run in present:
            present.remove(pending.run)
    elif ledger:
        _check_files(place, ledger.files, "", verdict)
    checked = {name: _check_run(place / name, f"{name}/", verdict) for name in present}
    removed = entries.keys() - checked.keys()
    for name, (manifest, link) in checked.items():
        if ledger and name not in entries:
            verdict.faults.append(f"{name}: added, as the ledger has no such run")
        elif (
            link
            and ledger
            and (link.run, link.manifest_sha256)
            != (name, entries[name].manifest_sha256)
        ):
            verdict.faults.append(
                f"{name}/{MANIFEST}: changed, as the ledger has another checksum for it"
            )
        if manifest and (before := manifest.previous):
            if before.run not in checked:
                removed.add(before.run)
            elif checked[before.run][1] not in (None, before):
                verdict.faults.append(
                    f"{before.run}/{MANIFEST}: changed, as {name} is chained to another checksum"
                )
    verdict.faults += [f"{name}: removed" for name in sorted(removed)]
    ours = {LEDGER, DELIVERIES, "index.html", "latest.txt"}
    verdict.faults += [
        f"{name}: added"
        for name in names
        if name not in ours and name[0] != "." and not re.fullmatch(RUN_NAME, name)
    ]
    verdict.runs, verdict.head = len(checked), next(reversed(entries.values()), None)
    return verdict


def _ledger(place: Place, verdict: Verdict) -> Ledger | None:
    try:
        if (data := place.read(LEDGER)) is None:
            raise DamagedError(f"{LEDGER}: missing")
        ledger = Ledger.from_bytes(data, LEDGER)
    except DamagedError as error:
        verdict.faults.append(str(error))
        return None
    if ledger.rebuilt_at:
        verdict.remarks.append(
            f"The ledger was rebuilt on {ledger.rebuilt_at:%Y-%m-%d}: a last run removed before then would not show."
        )
    return ledger
