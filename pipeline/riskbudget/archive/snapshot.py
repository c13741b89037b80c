"""A config with every file that it led to, as read."""

import datetime as dt
import json
from collections.abc import Iterator
from dataclasses import dataclass

from riskbudget.archive.manifest import sha256
from riskbudget.config.file_options import FileOptions
from riskbudget.config.settings import Settings
from riskbudget.files.sources import File
from riskbudget.version import __version__


@dataclass(frozen=True)
class Snapshot:
    """The bytes that a run is computed from. `files` is keyed by the config's paths."""

    config: File
    files: dict[str, list[File]]

    def fingerprint(self, as_of: dt.date) -> str:
        """Return a checksum of the version, the date, the config and the inputs."""
        inputs = {}
        for path, files in sorted(self.files.items()):
            inputs[path] = [(file.member, file.sha256) for file in files]
        identity = [__version__, str(as_of), self.config.sha256, inputs]
        return sha256(json.dumps(identity).encode())

    def checksums(self, settings: Settings, as_of: dt.date) -> dict[str, str]:
        """Return one checksum for the config, and one for each input.

        An input goes by its key in the config, as a file's name can be a client's.
        """
        checksums = {"config": self.config.sha256}
        for key, entries in _inputs_of(settings):
            files = []
            for entry in entries:
                files += self.files[entry.path_on(as_of)]
            checksums[key] = _joint_checksum(files)
        return checksums


def _inputs_of(settings: Settings) -> Iterator[tuple[str, tuple[FileOptions, ...]]]:
    """Yield each key of the config that names files, with them."""
    for section in (settings.inputs, settings.market, settings.model, settings.history):
        if section is None:
            continue
        for key, value in section:
            if _names_files(value):
                yield key, value


def _names_files(value: object) -> bool:
    if not isinstance(value, tuple) or not value:
        return False
    return isinstance(value[0], FileOptions)


def _joint_checksum(files: list[File]) -> str:
    """Return a single file's own checksum, or else the checksum of the checksums."""
    if len(files) == 1:
        return files[0].sha256
    joined = "".join(file.sha256 for file in files)
    return sha256(joined.encode())
