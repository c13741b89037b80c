"""The log of deliveries, beside the sealed run: one line of JSON for each recipient of each attempt."""

import datetime as dt
import json
import os
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from riskbudget.deliver.message import Letter
from riskbudget.deliver.smtp import Failure
from riskbudget.tables.schema import FORMAT_VERSION


@dataclass(frozen=True)
class Journal:
    """`checksum` is the run's manifest's, so that another run of the same name starts afresh. None is any."""

    path: Path
    checksum: str | None

    def sent(self) -> set[tuple[str, str, str]]:
        """Each (list, recipient, portfolio) that the server has accepted."""
        done = set()
        for line in self.path.read_bytes().splitlines() if self.path.exists() else ():
            # A crash can leave half a line, and that delivery was never confirmed.
            with suppress(ValueError):
                entry = json.loads(line)
                if entry["status"] == "sent" and self.checksum in (
                    None,
                    entry["manifest_sha256"],
                ):
                    done |= {
                        (entry["list"], entry["recipient"], name)
                        for name in entry["portfolios"]
                    }
        return done

    def record(
        self, key: str, letter: Letter, outcomes: dict[str, Failure | None]
    ) -> None:
        common = {
            "format_version": FORMAT_VERSION,
            "time": dt.datetime.now(dt.UTC).isoformat(timespec="seconds"),
            "manifest_sha256": self.checksum,
            "list": key,
            "portfolios": letter.portfolios,
            "message_id": letter.message_id,
            "left_out": letter.left_out,
        }
        entries = [
            common
            | {
                "recipient": address,
                "status": "failed" if failure else "sent",
                "reason": failure.reason if failure else None,
            }
            for address, failure in outcomes.items()
        ]
        torn = self.path.exists() and self.path.read_bytes()[-1:] not in (b"", b"\n")
        with self.path.open("a", encoding="utf-8") as file:
            file.write(
                "\n" * torn + "".join(json.dumps(entry) + "\n" for entry in entries)
            )
            file.flush()
            os.fsync(file.fileno())
