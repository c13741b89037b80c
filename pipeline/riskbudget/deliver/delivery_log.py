"""The log of deliveries, beside the sealed runs.

Each run has a file, with one line of JSON for each recipient of each attempt.
"""

import datetime as dt
import json
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import Any, NamedTuple

from riskbudget.deliver.smtp import Failure
from riskbudget.tables.schema import FORMAT_VERSION


class DeliveryStatus(StrEnum):
    """Whether the mail server accepted a message for a recipient."""

    SENT = "sent"
    FAILED = "failed"


class Delivery(NamedTuple):
    """What must happen once: one portfolio's report goes to one recipient of a list."""

    list_key: str
    recipient: str
    portfolio: str


@dataclass(frozen=True)
class Attempt:
    """One try at sending these portfolios' reports to some recipients of a list.

    `outcomes` has each recipient's failure, or None if the server accepted the message.
    `left_out` are the files too large to attach. Where the connection itself failed,
    the attempt is of no one message, and `message_id` is empty.
    """

    list_key: str
    portfolios: tuple[str, ...]
    outcomes: Mapping[str, Failure | None]
    message_id: str = ""
    left_out: tuple[str, ...] = ()


class DeliveryLog:
    """The log of one run, which grows with every attempt.

    `manifest_sha256` tells the run from another of the same name, which starts afresh.
    With None, the lines of any run of that name count.
    """

    def __init__(self, folder: Path, run: str, manifest_sha256: str | None) -> None:
        self._path = folder / f"{run}.jsonl"
        self._manifest_sha256 = manifest_sha256

    def sent(self) -> set[Delivery]:
        """Return every delivery that the server has accepted."""
        deliveries = set()
        for record in self._records():
            if record["status"] == DeliveryStatus.SENT and self._is_of_run(record):
                for portfolio in record["portfolios"]:
                    delivery = Delivery(record["list"], record["recipient"], portfolio)
                    deliveries.add(delivery)
        return deliveries

    def record(self, attempt: Attempt) -> None:
        """Add a line for each recipient of the attempt, and wait for the disk."""
        text = "".join(self._lines_for(attempt))
        if self._ends_in_half_a_line():
            text = "\n" + text
        with self._path.open("a", encoding="utf-8") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())

    def _records(self) -> Iterator[dict[str, Any]]:
        """Yield the content of each whole line."""
        for line in self._content().splitlines():
            try:
                record = json.loads(line)
            except ValueError:
                # A crash can leave half a line, and that delivery was never confirmed.
                continue
            yield record

    def _is_of_run(self, record: Mapping[str, Any]) -> bool:
        recorded_checksum = record["manifest_sha256"]
        if self._manifest_sha256 is None:
            return True
        return bool(recorded_checksum == self._manifest_sha256)

    def _lines_for(self, attempt: Attempt) -> Iterator[str]:
        """Yield each recipient's line. Its keys, in this order, are a stored format."""
        time = dt.datetime.now(dt.UTC).isoformat(timespec="seconds")
        for recipient, failure in attempt.outcomes.items():
            record = {
                "format_version": FORMAT_VERSION,
                "time": time,
                "manifest_sha256": self._manifest_sha256,
                "list": attempt.list_key,
                "portfolios": attempt.portfolios,
                "message_id": attempt.message_id,
                "left_out": attempt.left_out,
                "recipient": recipient,
                "status": DeliveryStatus.FAILED if failure else DeliveryStatus.SENT,
                "reason": failure.reason if failure else None,
            }
            yield json.dumps(record) + "\n"

    def _ends_in_half_a_line(self) -> bool:
        content = self._content()
        return bool(content) and not content.endswith(b"\n")

    def _content(self) -> bytes:
        return self._path.read_bytes() if self._path.exists() else b""
