"""Sends a sealed run to its lists: each recipient gets each report once."""

import logging
from pathlib import Path

from riskbudget.archive.layout import DELIVERIES
from riskbudget.archive.lock import locked
from riskbudget.archive.stored import StoredRun
from riskbudget.config.settings import Settings
from riskbudget.deliver.delivery_log import DeliveryLog
from riskbudget.deliver.lists import ResolvedList, check_lists, lists_due
from riskbudget.deliver.message import Writer
from riskbudget.deliver.sender import Sender
from riskbudget.deliver.smtp import Server

log = logging.getLogger("riskbudget")


def send_run(
    run: StoredRun, server: Server, *, force: bool = False, dry_run: bool = False
) -> list[Path]:
    """Send what has not gone, or with `force` all, and return no paths.

    Raise DeliveryError unless all of it goes. A dry run sends nothing: it writes the
    messages to files, and returns their paths.
    """
    settings = run.settings()
    email = check_lists(server.settings, run.manifest.portfolios)
    writer = Writer(run, settings, email, _stored_templates(run, settings))
    folder = run.folder.resolve().parent / DELIVERIES
    lists = lists_due(writer, _lists_told_before(run, folder))
    if writer.successor:
        log.warning(
            "Run %s has been restated by %s, and its messages say so.",
            run.manifest.run,
            writer.successor,
        )
    folder.mkdir(exist_ok=True)
    if dry_run:
        return _write_messages(writer, lists, server.size_limit(None), folder)
    with locked(folder, "delivery"):
        delivery_log = DeliveryLog(folder, run.manifest.run, run.checksum)
        sender = Sender(
            server=server,
            writer=writer,
            lists=lists,
            delivery_log=delivery_log,
            already_sent=() if force else delivery_log.sent(),
        )
        sender.send_all()
    return []


def _stored_templates(run: StoredRun, settings: Settings) -> dict[str, bytes]:
    """Return the user's own templates, by file name, as the run stored them."""
    if not settings.report.templates:
        return {}
    copies = run.manifest.inputs.files.get(settings.report.templates, [])
    return {copy.member: run.read(copy.file) for copy in copies}


def _lists_told_before(run: StoredRun, folder: Path) -> set[str]:
    """Return the keys of the lists that were sent the run that this one restates."""
    restated = run.manifest.restates
    if restated is None:
        return set()
    earlier_log = DeliveryLog(folder, restated, manifest_sha256=None)
    return {delivery.list_key for delivery in earlier_log.sent()}


def _write_messages(
    writer: Writer, lists: list[ResolvedList], size_limit: int, folder: Path
) -> list[Path]:
    """Write each message to a numbered .eml file, and return the paths."""
    letters = []
    for mailing_list in lists:
        letters += writer.letters(
            mailing_list.portfolios, mailing_list.recipients, size_limit
        )
    paths = []
    for number, letter in enumerate(letters, start=1):
        path = folder / f"{writer.run.manifest.run}_{number}.eml"
        path.write_bytes(letter.data)
        log.info("Wrote %s", path)
        paths.append(path)
    return paths
