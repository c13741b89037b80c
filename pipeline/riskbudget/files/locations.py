"""A path of the config on its file system: the files that it names, and their bytes."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

from riskbudget.errors import InputError, RiskBudgetError, refusal
from riskbudget.errors.wording import quoted, suggestion
from riskbudget.files import limits
from riskbudget.files.listing import (
    ANY_DEPTH,
    WILDCARD,
    Entry,
    entries_matching,
    without_repeats,
)


@dataclass(frozen=True)
class Location:
    """A `path` as the config gives it, and where that is on an fsspec file system.

    The full path is `root`, which is literal, and then `rest`, which may be a pattern.
    """

    path: str
    file_system: Any
    root: str
    rest: str

    @property
    def full_path(self) -> str:
        """Return the path as the file system knows it."""
        return self.root + self.rest


@dataclass(frozen=True)
class FoundFile:
    """One file at a location.

    `name` is for messages. `member` is the part of it inside a folder, if any. It
    `is_behind_link` if a folder on the way down to it is a link.
    """

    full_path: str
    name: str
    member: str = ""
    is_behind_link: bool = False


def is_url(path: str) -> bool:
    """Return whether the path names its file system, as "s3://bucket/a.csv" does."""
    return "://" in path


def locate(path: str, base: Path) -> Location:
    """Return the location of a URL, or of a local path that is relative to `base`."""
    import fsspec

    if is_url(path):
        file_system, rest = fsspec.core.url_to_fs(path, skip_instance_cache=True)
        return Location(path, file_system, root="", rest=rest)
    root = base.resolve()
    parts = list(Path(path).expanduser().parts)
    while parts and (parts[0] == ".." or Path(parts[0]).is_absolute()):
        leading_part = parts.pop(0)
        root = (root / leading_part).resolve()
    return Location(
        path,
        fsspec.filesystem("file"),
        root=root.as_posix().rstrip("/") + "/",
        rest="/".join(parts),
    )


def find_files(location: Location) -> list[FoundFile]:
    """Return the one file, or those of a folder or a pattern in order of name.

    A location with none is refused, and so is one with a member that cannot be read.
    """
    kind = None
    failure = None
    try:
        kind = location.file_system.info(location.full_path)["type"]
    except (FileNotFoundError, NotADirectoryError):
        pass
    except Exception as error:  # noqa: BLE001 - Each store has errors of its own.
        # A store may refuse to speak of a folder's own name, and yet list it.
        failure = error
    if kind == "file":
        return [FoundFile(location.full_path, location.path)]

    is_pattern = kind != "directory" and WILDCARD.search(location.rest)
    files = _fitting_pattern(location) if is_pattern else _below_folder(location)
    if files:
        return files
    if failure:
        raise failure_to_read(location.path, failure) from failure
    raise _no_file_at(location)


def not_also_at(files: list[FoundFile], others: Iterable[Location]) -> list[FoundFile]:
    """Return the files, less those behind a link that another location has outright."""
    if not any(file.is_behind_link for file in files):
        return files
    outright = {
        Path(file.full_path).resolve()
        for location in others
        for file in find_files(location)
        if not file.is_behind_link
    }
    return [
        file
        for file in files
        if not (file.is_behind_link and Path(file.full_path).resolve() in outright)
    ]


def read_bytes(location: Location, file: FoundFile) -> bytes:
    """Return a file's content. One that is too large, or being written, is refused."""
    try:
        before = location.file_system.info(file.full_path)
        size = before["size"] or 0
        fix = "Split it into a folder of files."
        limits.enforce(file.name, size, limits.FILE_BYTES, "bytes", fix)
        data: bytes = location.file_system.cat_file(file.full_path)
        after = location.file_system.info(file.full_path)
    except (RiskBudgetError, MemoryError):
        raise
    except Exception as error:
        raise failure_to_read(file.name, error) from error
    if any(before.get(key) != after.get(key) for key in ("size", "mtime")):
        raise refusal(
            file.name,
            "changed while it was being read",
            "Run again once the file is complete.",
        )
    return data


def failure_to_read(name: str, error: Exception) -> RiskBudgetError:
    """Return a fault of the machine if a remote store failed, and else a refusal.

    A missing package, a malformed URL and a missing file are the user's to mend.
    """
    is_users = isinstance(error, ImportError | ValueError | FileNotFoundError)
    if is_url(name) and not is_users:
        return RiskBudgetError(f"{name}: cannot be fetched: {error}")
    fix = "Check the path, its permissions, and that any link in it leads somewhere."
    if isinstance(error, ImportError):
        fix = "Install the store's package: s3:// needs riskbudget[s3]."
    return refusal(name, f"cannot be read: {error}", fix)


def entries_fitting(location: Location, pattern: str) -> list[Entry]:
    """Return all that fits a pattern, which stands in place of `location.rest`."""
    folder = _folder_above_wildcard(pattern)
    parts = pattern.removeprefix(folder).strip("/").split("/")
    return entries_matching(location.file_system, location.root + folder, parts)


def _fitting_pattern(location: Location) -> list[FoundFile]:
    return _as_files(
        entries_fitting(location, location.rest),
        folder=location.root + _folder_above_wildcard(location.rest),
        folder_name=_folder_above_wildcard(location.path),
    )


def _below_folder(location: Location) -> list[FoundFile]:
    entries = entries_matching(location.file_system, location.full_path, [ANY_DEPTH])
    return _as_files(entries, location.full_path, location.path.rstrip("/"))


def _as_files(entries: list[Entry], folder: str, folder_name: str) -> list[FoundFile]:
    """Return the files among a folder's entries, or stop at one that is unreadable."""
    files = []
    for entry in without_repeats(entries):
        member = entry.path.removeprefix(folder.rstrip("/")).lstrip("/")
        name = "/".join(part for part in (folder_name, member) if part)
        if entry.error:
            raise failure_to_read(name, entry.error) from entry.error
        if not entry.is_folder:
            files.append(FoundFile(entry.path, name, member, entry.is_behind_link))
    return files


def _folder_above_wildcard(pattern: str) -> str:
    """Return "model/daily" for "model/daily/2026-*/part.csv"."""
    literal_start = WILDCARD.split(pattern)[0]
    folder, _, _ = literal_start.rpartition("/")
    return folder


def _no_file_at(location: Location) -> InputError:
    """Return the refusal of a path with no file, which offers a name from nearby."""
    if not is_url(location.path) and _is_dead_link(location):
        return refusal(location.path, "is a link that leads nowhere", "Mend the link.")
    fix = "Paths are relative to the config file."
    if nearby := _names_beside(location):
        wanted = PurePosixPath(location.path).name
        fix += f" {suggestion(wanted, nearby)}"
    return refusal(location.path, f"no file at {quoted(location.full_path)}", fix)


def _is_dead_link(location: Location) -> bool:
    path = Path(location.full_path)
    return path.is_symlink() and not path.exists()


def _names_beside(location: Location) -> list[str]:
    """Return, in order, the names in the folder that should hold the location."""
    folder = str(PurePosixPath(location.full_path).parent)
    full_paths = []
    with suppress(OSError):  # They only serve a hint.
        full_paths = location.file_system.ls(folder, detail=False)
    return sorted(PurePosixPath(full_path).name for full_path in full_paths)
