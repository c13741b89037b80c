"""A path of the config on its file system: the files that it names, and their bytes."""

import glob
import re
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

from riskbudget.errors import InputError, refusal
from riskbudget.errors.wording import quoted, suggestion
from riskbudget.files import limits

_WILDCARD = re.compile(r"[*?\[]")

_NOT_DATA = re.compile(
    r"\."  # A hidden file: .DS_Store
    r"|~\$"  # An editor's lock: ~$holdings.xlsx
    r"|_(SUCCESS|temporary|metadata|common_|committed|started|delta_)"  # Spark's marks
)
"""How the name of a file or folder starts that is no part of an input."""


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

    `name` is for messages. `member` is the part of it inside a folder, if any.
    """

    full_path: str
    name: str
    member: str = ""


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

    A location with none is refused.
    """
    if location.file_system.isfile(location.full_path):
        return [FoundFile(location.full_path, location.path)]
    files = [file for file in _members(location) if _is_data(file.member)]
    if not files:
        raise _no_file_at(location)
    return files


def read_bytes(location: Location, file: FoundFile) -> bytes:
    """Return a file's content. One that is too large, or being written, is refused."""
    before = location.file_system.info(file.full_path)
    size = before["size"] or 0
    fix = "Split it into a folder of files."
    limits.enforce(file.name, size, limits.FILE_BYTES, "bytes", fix)
    data: bytes = location.file_system.cat_file(file.full_path)
    after = location.file_system.info(file.full_path)
    if any(before.get(key) != after.get(key) for key in ("size", "mtime")):
        raise refusal(
            file.name,
            "changed while it was being read",
            "Run again once the file is complete.",
        )
    return data


def _members(location: Location) -> list[FoundFile]:
    """Return every file below a folder, or that fits a pattern, in order of name."""
    file_system = location.file_system
    is_folder = file_system.isdir(location.full_path)
    folder = location.rest if is_folder else _folder_above_wildcard(location.rest)
    if folder == location.rest:
        full_paths = file_system.find(location.full_path)
        folder_name = location.path.rstrip("/")
    else:
        full_paths = file_system.glob(glob.escape(location.root) + location.rest)
        folder_name = _folder_above_wildcard(location.path)
    files = []
    for full_path in sorted(set(full_paths)):
        if file_system.isfile(full_path):
            member = full_path.removeprefix(location.root + folder).lstrip("/")
            name = f"{folder_name}/{member}" if folder_name else member
            files.append(FoundFile(full_path, name, member))
    return files


def _folder_above_wildcard(pattern: str) -> str:
    """Return "model/daily" for "model/daily/2026-*/part.csv"."""
    literal_start = _WILDCARD.split(pattern)[0]
    folder, _, _ = literal_start.rpartition("/")
    return folder


def _is_data(member: str) -> bool:
    return not any(_NOT_DATA.match(part) for part in member.split("/"))


def _no_file_at(location: Location) -> InputError:
    """Return the refusal of a path with no file, which offers a name from nearby."""
    fix = "Paths are relative to the config file."
    if nearby := _names_beside(location):
        wanted = PurePosixPath(location.path).name
        fix += f" {suggestion(wanted, nearby)}"
    return refusal(location.path, f"no file at {quoted(location.full_path)}", fix)


def _names_beside(location: Location) -> list[str]:
    """Return, in order, the names in the folder that should hold the location."""
    folder = str(PurePosixPath(location.full_path).parent)
    if not location.file_system.isdir(folder):
        return []
    full_paths = location.file_system.ls(folder, detail=False)
    return sorted(PurePosixPath(full_path).name for full_path in full_paths)
