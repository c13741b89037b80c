"""A config with every file that it led to, as read."""

import datetime as dt
import json
from dataclasses import dataclass

from riskbudget.archive.manifest import sha256
from riskbudget.config.base import FileOptions
from riskbudget.config.settings import Settings
from riskbudget.files.sources import File
from riskbudget.version import __version__


@dataclass(frozen=True)
class Snapshot:
    config: File
    files: dict[str, list[File]]

    def fingerprint(self, as_of: dt.date) -> str:
        """Equal for two runs of one version on the same bytes."""
        files = {
            path: [(file.member, file.sha256) for file in files]
            for path, files in sorted(self.files.items())
        }
        return sha256(
            json.dumps([__version__, str(as_of), self.config.sha256, files]).encode()
        )

    def checksums(self, settings: Settings, as_of: dt.date) -> dict[str, str]:
        """One for each input, by its key, as a file's name can be a client's. Several files share one."""
        found = {"config": self.config.sha256}
        for section in filter(
            None, (settings.inputs, settings.model, settings.history)
        ):
            for key, entries in section:
                if (
                    isinstance(entries, tuple)
                    and entries
                    and isinstance(entries[0], FileOptions)
                ):
                    sums = [
                        file.sha256
                        for entry in entries
                        for file in self.files[entry.path_on(as_of)]
                    ]
                    found[key] = (
                        sums[0] if len(sums) == 1 else sha256("".join(sums).encode())
                    )
        return found
