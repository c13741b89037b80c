"""Where inputs come from. Each path is read once, so the bytes that are computed on are the bytes archived."""

import datetime as dt
import glob
import hashlib
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import Any, Protocol

import pyarrow as pa

from riskbudget.config.base import DATE_IN_PATH
from riskbudget.errors import InputError, RiskBudgetError, refusal
from riskbudget.errors.wording import quoted, suggestion
from riskbudget.files import limits


@dataclass(frozen=True)
class File:
    """`name` is as the config gave it, and `member` the part of it inside a folder. A data frame has no bytes."""

    name: str
    data: bytes = field(repr=False)
    member: str = ""
    frame: pa.Table | None = None

    @cached_property
    def sha256(self) -> str:
        return hashlib.sha256(self.data).hexdigest()


class Source(Protocol):
    def files(self, path: str) -> list[File]:
        """The one file, or every file of a folder or a pattern, in order of name."""

    def dates(self, template: str) -> list[dt.date]:
        """The dates for which a dated path exists."""


@dataclass(frozen=True)
class StoredSource:
    """Files already in memory: an archived run's, or the caller's data frames."""

    taken: Mapping[str, list[File]]

    def files(self, path: str) -> list[File]:
        if path not in self.taken:
            raise refusal(
                path,
                "is not among the inputs given",
                "Pass a data frame in place of the path.",
            )
        return self.taken[path]

    def dates(self, template: str) -> list[dt.date]:
        return []


@dataclass(frozen=True)
class LiveSource:
    """Local paths, relative to `base`, and fsspec URLs. `taken` is what has been read."""

    base: Path
    taken: dict[str, list[File]] = field(default_factory=dict)

    def files(self, path: str) -> list[File]:
        if path not in self.taken:
            try:
                self.taken[path] = self._fetch(path)
            except (RiskBudgetError, MemoryError):
                raise
            except Exception as error:
                if "://" in path and not isinstance(
                    error, ImportError | ValueError | FileNotFoundError
                ):
                    raise RiskBudgetError(
                        f"{path}: cannot be fetched: {error}"
                    ) from error
                fix = "Check the path and its permissions. s3:// needs riskbudget[s3]."
                raise refusal(path, f"cannot be read: {error}", fix) from error
        return self.taken[path]

    def dates(self, template: str) -> list[dt.date]:
        system, root, pattern = self._locate(template)
        form = DATE_IN_PATH.sub(lambda found: found[1] or "%Y-%m-%d", pattern)
        dates = set()
        for found in system.glob(glob.escape(root) + re.sub(r"(%.)+", "*", form)):
            with suppress(ValueError):
                dates.add(_date_in(found.removeprefix(root), form))
        return sorted(dates)

    def _locate(self, path: str) -> tuple[Any, str, str]:
        """The file system, a literal root, and the rest, which may be a pattern."""
        import fsspec

        if "://" in path:
            system, rest = fsspec.core.url_to_fs(path, skip_instance_cache=True)
            return system, "", rest
        root, parts = self.base.resolve(), list(Path(path).expanduser().parts)
        while parts and (parts[0] == ".." or Path(parts[0]).is_absolute()):
            root = (root / parts.pop(0)).resolve()
        return (
            fsspec.filesystem("file"),
            root.as_posix().rstrip("/") + "/",
            "/".join(parts),
        )

    def _fetch(self, path: str) -> list[File]:
        system, root, rest = self._locate(path)
        if system.isfile(root + rest):
            return [File(path, _read(system, root + rest, path))]
        fixed = (
            rest
            if system.isdir(root + rest)
            else re.split(r"[*?\[]", rest)[0].rpartition("/")[0]
        )
        found = (
            system.find(root + rest)
            if fixed == rest
            else system.glob(glob.escape(root) + rest)
        )
        members = {
            name: name.removeprefix(root + fixed).lstrip("/")
            for name in sorted(found)
            if system.isfile(name)
        }
        shown = (
            path.rstrip("/")
            if fixed == rest
            else re.split(r"[*?\[]", path)[0].rpartition("/")[0]
        )
        files = [
            File(
                f"{shown}/{member}" if shown else member,
                _read(system, name, member),
                member,
            )
            for name, member in members.items()
            # Spark's markers, editors' locks and hidden files are not data.
            if not any(
                re.match(
                    r"\.|~\$|_(SUCCESS|temporary|metadata|common_|committed|started|delta_)",
                    part,
                )
                for part in member.split("/")
            )
        ]
        if not files:
            raise self._absent(path, system, root + rest)
        return files

    def _absent(self, path: str, system: Any, full: str) -> InputError:
        folder = str(PurePosixPath(full).parent)
        nearby = (
            [PurePosixPath(name).name for name in system.ls(folder, detail=False)]
            if system.isdir(folder)
            else []
        )
        hint = suggestion(PurePosixPath(path).name, sorted(nearby)) if nearby else ""
        return refusal(
            path,
            f"no file at {quoted(full)}",
            f"Paths are relative to the config file. {hint}".strip(),
        )


def _read(system: Any, location: str, name: str) -> bytes:
    before = system.info(location)
    limits.enforce(
        name,
        before["size"] or 0,
        limits.FILE_BYTES,
        "bytes",
        "Split it into a folder of files.",
    )
    data: bytes = system.cat_file(location)
    after = system.info(location)
    if any(before.get(key) != after.get(key) for key in ("size", "mtime")):
        raise refusal(
            name,
            "changed while it was being read",
            "Run again once the file is complete.",
        )
    return data


def _date_in(path: str, form: str) -> dt.date:
    """strptime takes each field once, and a path such as %Y/%Y%m%d repeats them."""
    fields = re.findall(r"%.", form)
    widths = {"%Y": r"(\d{4})", "%m": r"(\d\d)", "%d": r"(\d\d)", "%y": r"(\d\d)"}
    found = re.fullmatch(
        re.sub(r"%.", lambda part: widths.get(part[0], "(.+?)"), re.escape(form)), path
    )
    if not found:
        raise ValueError(path)
    values = dict(zip(fields, found.groups(), strict=True))
    return dt.datetime.strptime("|".join(values.values()), "|".join(values)).date()
