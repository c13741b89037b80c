"""Tries a run's deliveries until each has gone or been refused, or no try is left."""

import logging
import smtplib
import time
from collections.abc import Iterable, Sequence

from riskbudget.deliver.delivery_log import Attempt, Delivery, DeliveryLog
from riskbudget.deliver.lists import ResolvedList
from riskbudget.deliver.message import Letter, Writer
from riskbudget.deliver.smtp import Failure, MailError, Server
from riskbudget.errors import DeliveryError

log = logging.getLogger("riskbudget")


class Sender:
    """Sends one run to its lists, and keeps track of how far each delivery has got.

    A delivery is settled when it needs no further attempt: it has been sent, or refused
    for good. Those `already_sent` are settled from the start.
    """

    def __init__(
        self,
        *,
        server: Server,
        writer: Writer,
        lists: Sequence[ResolvedList],
        delivery_log: DeliveryLog,
        already_sent: Iterable[Delivery],
    ) -> None:
        self._server = server
        self._writer = writer
        self._lists = lists
        self._delivery_log = delivery_log
        self._settled = set(already_sent)
        # The deliveries whose last attempt failed, the most recent last.
        self._failures: dict[Delivery, Failure] = {}

    def send_all(self) -> None:
        """Send what has not gone, and raise DeliveryError unless all of it goes."""
        if not self._unsettled_lists():
            run_name = self._writer.run.manifest.run
            log.info("Nothing is left to send for run %s.", run_name)
            return
        self._send_in_one_session()
        for retry in range(self._server.settings.attempts - 1):
            if not self._unsettled_lists():
                break
            self._pause(earlier_retries=retry)
            self._send_in_one_session()
        if self._failures:
            raise DeliveryError(self._failure_message())

    def _pause(self, earlier_retries: int) -> None:
        """Wait for `retry_seconds`, doubled for each earlier retry."""
        seconds = self._server.settings.retry_seconds * 2**earlier_retries
        latest_failure = list(self._failures.values())[-1]
        log.warning(
            "Mail is delayed (%s). Trying again in %g s.",
            latest_failure.reason,
            seconds,
        )
        time.sleep(seconds)

    def _send_in_one_session(self) -> None:
        """Connect, and try each delivery that is not settled."""
        try:
            with self._server.session() as connection:
                for mailing_list in self._unsettled_lists():
                    self._send_to_list(connection, mailing_list)
        except MailError as error:
            self._fail_all_unsettled(error.failure)

    def _send_to_list(
        self, connection: smtplib.SMTP, mailing_list: ResolvedList
    ) -> None:
        """Send the list's reports, in as many messages as the size limit asks for."""
        size_limit = self._server.size_limit(connection)
        letters = self._writer.letters(
            mailing_list.portfolios, mailing_list.recipients, size_limit
        )
        for letter in letters:
            self._send_letter(connection, mailing_list, letter)

    def _send_letter(
        self, connection: smtplib.SMTP, mailing_list: ResolvedList, letter: Letter
    ) -> None:
        """Send one message to those of the list who wait for any report in it."""
        recipients = self._waiting_recipients(mailing_list, letter.portfolios)
        if not recipients:
            return
        failures = self._server.transmit(connection, recipients, letter.data)
        attempt = Attempt(
            list_key=mailing_list.key,
            portfolios=letter.portfolios,
            outcomes={recipient: failures.get(recipient) for recipient in recipients},
            message_id=letter.message_id,
            left_out=letter.left_out,
        )
        self._record(attempt)
        _log_success(attempt)

    def _fail_all_unsettled(self, failure: Failure) -> None:
        """Record a failure of the session against everyone who is still waiting."""
        for mailing_list in self._unsettled_lists():
            portfolios = mailing_list.portfolios
            for recipient in self._waiting_recipients(mailing_list, portfolios):
                unsent = self._unsettled_portfolios(mailing_list, recipient, portfolios)
                self._record(Attempt(mailing_list.key, unsent, {recipient: failure}))

    def _record(self, attempt: Attempt) -> None:
        """Write the attempt to the log, and note the outcome of each delivery in it."""
        self._delivery_log.record(attempt)
        for recipient, failure in attempt.outcomes.items():
            for portfolio in attempt.portfolios:
                delivery = Delivery(attempt.list_key, recipient, portfolio)
                self._note_outcome(delivery, failure)

    def _note_outcome(self, delivery: Delivery, failure: Failure | None) -> None:
        """Replace the delivery's last outcome. Without a failure, it has been sent."""
        self._failures.pop(delivery, None)
        if failure is None:
            self._settled.add(delivery)
            return
        self._failures[delivery] = failure
        if not failure.temporary:
            self._settled.add(delivery)

    def _unsettled_lists(self) -> list[ResolvedList]:
        """Return the lists on which anyone waits for a report."""
        return [
            mailing_list
            for mailing_list in self._lists
            if self._waiting_recipients(mailing_list, mailing_list.portfolios)
        ]

    def _waiting_recipients(
        self, mailing_list: ResolvedList, portfolios: Sequence[str]
    ) -> list[str]:
        """Return those on the list who wait for any of these portfolios' reports."""
        return [
            recipient
            for recipient in mailing_list.recipients
            if self._unsettled_portfolios(mailing_list, recipient, portfolios)
        ]

    def _unsettled_portfolios(
        self, mailing_list: ResolvedList, recipient: str, portfolios: Sequence[str]
    ) -> tuple[str, ...]:
        """Return those of the portfolios whose report the recipient waits for."""
        return tuple(
            portfolio
            for portfolio in portfolios
            if Delivery(mailing_list.key, recipient, portfolio) not in self._settled
        )

    def _failure_message(self) -> str:
        """Return who lacks a report and why, each reason once, and what to do."""
        reasons = [
            f"  {delivery.recipient}: {failure.reason}"
            for delivery, failure in self._failures.items()
        ]
        distinct_reasons = dict.fromkeys(reasons)
        advice = (
            "  The run is intact. To send what has not gone: "
            f"riskbudget send {self._writer.run.folder}"
        )
        return "\n".join(["Not delivered:", *distinct_reasons, advice])


def _log_success(attempt: Attempt) -> None:
    """Say who got the message, if anyone did, and what it had to leave out."""
    reached = [
        recipient for recipient, failure in attempt.outcomes.items() if failure is None
    ]
    if not reached:
        return
    log.info("Sent to %s", ", ".join(reached))
    if attempt.left_out:
        log.warning(
            "%s is too large to attach; the message says where it is.",
            ", ".join(attempt.left_out),
        )
