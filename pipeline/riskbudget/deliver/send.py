"""Sends a sealed run to its lists: each recipient gets each report once."""

import logging
import time
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from riskbudget.archive.manifest import sha256
from riskbudget.archive.store import locked
from riskbudget.archive.stored import StoredRun
from riskbudget.archive.verify import DELIVERIES
from riskbudget.config.publishing import EmailSettings
from riskbudget.config.settings import Settings, matching
from riskbudget.deliver.journal import Journal
from riskbudget.deliver.message import Letter, Writer, new_message
from riskbudget.deliver.smtp import Failure, MailError, Server
from riskbudget.errors import DeliveryError, refusal
from riskbudget.errors.diagnostics import Diagnostics
from riskbudget.errors.wording import quoted, suggestion
from riskbudget.files.sources import Source

log = logging.getLogger("riskbudget")


@dataclass(frozen=True)
class _List:
    to: tuple[str, ...]
    portfolios: tuple[str, ...]

    @property
    def key(self) -> str:
        """By its portfolios, so that correcting one address does not send the others the report again."""
        return sha256(repr(sorted(self.portfolios)).encode())[:16]


def server_of(email: EmailSettings, source: Source) -> Server:
    return Server(
        email,
        source.files(email.ca_file)[0].data.decode("ascii", "ignore")
        if email.ca_file
        else None,
    )


def check_lists(
    email: EmailSettings | None, portfolios: Collection[str]
) -> EmailSettings:
    if email is None or not email.lists:
        raise refusal(
            "config",
            "there is nobody to send to",
            "Add [email] and an [[email.lists]] entry.",
        )
    diagnostics = Diagnostics()
    for number, entry in enumerate(email.lists, 1):
        for pattern in entry.portfolios or ():
            if not matching(pattern, portfolios):
                diagnostics.refuse(
                    f"config, email.lists[{number}]",
                    f"the run has no portfolio {quoted(pattern)}",
                    suggestion(pattern, portfolios),
                )
    diagnostics.stop_if_refused()
    return email


def send_run(
    run: StoredRun, server: Server, *, force: bool = False, dry_run: bool = False
) -> list[Path]:
    """Raises DeliveryError unless all has gone. A dry run writes the messages instead, and gives their paths."""
    settings, folder = run.settings(), run.folder.resolve().parent / DELIVERIES
    writer = Writer(
        run,
        settings,
        check_lists(server.settings, run.manifest.portfolios),
        _templates(run, settings),
    )
    lists = list(_lists(writer, _told_before(run, folder)))
    if writer.successor:
        log.warning(
            "Run %s has been restated by %s, and its messages say so.",
            run.manifest.run,
            writer.successor,
        )
    folder.mkdir(exist_ok=True)
    if dry_run:
        letters = [
            letter
            for entry in lists
            for letter in writer.letters(
                entry.portfolios, entry.to, server.size_limit(None)
            )
        ]
        paths = [
            folder / f"{run.manifest.run}_{number}.eml"
            for number in range(1, len(letters) + 1)
        ]
        for path, letter in zip(paths, letters, strict=True):
            path.write_bytes(letter.data)
            log.info("Wrote %s", path)
        return paths
    with locked(folder / ".lock", "delivery"):
        journal = Journal(folder / f"{run.manifest.run}.jsonl", run.checksum)
        _Round(
            server, writer, journal, lists, set() if force else journal.sent()
        ).complete()
    return []


def _templates(run: StoredRun, settings: Settings) -> dict[str, bytes]:
    stored = run.manifest.inputs.files.get(settings.report.templates or "", [])
    return {file.member: run.read(file.file) for file in stored}


def _told_before(run: StoredRun, folder: Path) -> set[str]:
    """The keys of the lists that were sent the run that this one restates."""
    restated = run.manifest.restates
    return (
        {key for key, _, _ in Journal(folder / f"{restated}.jsonl", None).sent()}
        if restated
        else set()
    )


def _lists(writer: Writer, told_before: set[str]) -> Iterator[_List]:
    """A list that hears only of breaches also hears when one that it was told of is restated."""
    every = writer.run.manifest.portfolios
    for entry in writer.email.lists:
        chosen = (
            {name for pattern in entry.portfolios for name in matching(pattern, every)}
            if entry.portfolios
            else set(every)
        )
        found = _List(
            tuple(dict.fromkeys(entry.to)),
            tuple(name for name in every if name in chosen),
        )
        if (
            entry.when == "always"
            or found.key in told_before
            or any(writer.breaches(name) for name in chosen)
        ):
            yield found


@dataclass
class _Round:
    """`settled` has each (list, recipient, portfolio) that needs no further attempt: sent, or refused for good."""

    server: Server
    writer: Writer
    journal: Journal
    lists: list[_List]
    settled: set[tuple[str, str, str]]
    failures: dict[tuple[str, str, str], Failure] = field(default_factory=dict)

    def _waiting(self, entry: _List, portfolios: tuple[str, ...]) -> list[str]:
        return [
            address
            for address in entry.to
            if any(
                (entry.key, address, name) not in self.settled for name in portfolios
            )
        ]

    def _outstanding(self) -> list[_List]:
        return [entry for entry in self.lists if self._waiting(entry, entry.portfolios)]

    def complete(self) -> None:
        settings = self.server.settings
        if not self._outstanding():
            log.info(
                "Nothing is left to send for run %s.", self.writer.run.manifest.run
            )
        for attempt in range(settings.attempts):
            if not self._outstanding():
                break
            if attempt:
                pause = settings.retry_seconds * 2 ** (attempt - 1)
                log.warning(
                    "Mail is delayed (%s). Trying again in %g s.",
                    list(self.failures.values())[-1].reason,
                    pause,
                )
                time.sleep(pause)
            self._attempt()
        if self.failures:
            lines = "".join(
                dict.fromkeys(
                    f"\n  {address}: {failure.reason}"
                    for (_, address, _), failure in self.failures.items()
                )
            )
            raise DeliveryError(
                f"Not delivered:{lines}\n  The run is intact. To send what has not gone: "
                f"riskbudget send {self.writer.run.folder}"
            )

    def _attempt(self) -> None:
        try:
            with self.server.session() as connection:
                for entry in self._outstanding():
                    for letter in self.writer.letters(
                        entry.portfolios, entry.to, self.server.size_limit(connection)
                    ):
                        if recipients := self._waiting(entry, letter.portfolios):
                            refused = self.server.transmit(
                                connection, recipients, letter.data
                            )
                            self._note(
                                entry,
                                letter,
                                {
                                    address: refused.get(address)
                                    for address in recipients
                                },
                            )
        except MailError as error:
            for entry in self._outstanding():
                for address in self._waiting(entry, entry.portfolios):
                    unsent = tuple(
                        name
                        for name in entry.portfolios
                        if (entry.key, address, name) not in self.settled
                    )
                    self._note(entry, Letter(unsent, "", b""), {address: error.failure})

    def _note(
        self, entry: _List, letter: Letter, outcomes: dict[str, Failure | None]
    ) -> None:
        self.journal.record(entry.key, letter, outcomes)
        for address, failure in outcomes.items():
            for key in ((entry.key, address, name) for name in letter.portfolios):
                self.failures.pop(key, None)
                if failure:
                    self.failures[key] = failure
                if not failure or not failure.temporary:
                    self.settled.add(key)
        if reached := [address for address, failure in outcomes.items() if not failure]:
            log.info("Sent to %s", ", ".join(reached))
            if letter.left_out:
                log.warning(
                    "%s is too large to attach; the message says where it is.",
                    ", ".join(letter.left_out),
                )


def tell_operator(server: Server, config: str, error: str) -> None:
    """One attempt, which never hides the failure that it reports."""
    if operator := server.settings.operator:
        message = new_message(
            server.settings,
            [operator],
            f"riskbudget FAILED: {config}",
            f"The run of {config} failed.\n\n{error}",
        )
        try:
            with server.session() as connection:
                for failure in server.transmit(
                    connection, [operator], message.as_bytes()
                ).values():
                    raise MailError(failure)
        except MailError as failed:
            log.warning("The operator could not be told: %s", failed)
