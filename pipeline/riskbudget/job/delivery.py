"""The stage deliver: the mirror, the mailing lists, and the operator's alert."""

from contextlib import suppress
from pathlib import Path

from riskbudget.archive.mirror import mirror
from riskbudget.archive.store import Archive
from riskbudget.archive.stored import StoredRun
from riskbudget.config.parse import salvage_email
from riskbudget.deliver.alert import tell_operator
from riskbudget.deliver.lists import check_lists
from riskbudget.deliver.send import send_run
from riskbudget.deliver.smtp import Server, server_of
from riskbudget.errors import DeliveryError, RiskBudgetError
from riskbudget.files.locations import is_url
from riskbudget.files.sources import LiveSource, StoredSource
from riskbudget.job.options import Options
from riskbudget.job.preparation import PreparedRun, read_config


def mail_server(prepared: PreparedRun, options: Options) -> Server | None:
    """Return the server if the run is to be sent. Refuse lists that are faulty."""
    if not options.send:
        return None
    email = check_lists(prepared.settings.email, prepared.modelled.book.portfolios)
    return server_of(email, StoredSource(prepared.snapshot.files))


def update_mirror(archive: Archive, location: str | None, base: Path) -> list[str]:
    """Copy to the mirror, if there is one, and return what failed.

    A location that is no URL is relative to `base`.
    """
    if location is None:
        return []
    try:
        mirror(archive, location if is_url(location) else str(base / location))
    except DeliveryError as error:
        return [str(error)]
    return []


def send_to_lists(run: StoredRun, server: Server | None, options: Options) -> list[str]:
    """E-mail the run, if there is a server, and return what failed."""
    if server is None:
        return []
    try:
        send_run(run, server, dry_run=options.dry_run)
    except DeliveryError as error:
        return [str(error)]
    return []


def alert_operator(config_path: Path, options: Options, error: Exception) -> None:
    """Tell the operator that a run which was to be sent has failed."""
    if not options.send or options.dry_run:
        return
    with suppress(RiskBudgetError):
        # The fault may lie in the config, so [email] is read apart from the rest.
        email = salvage_email(read_config(config_path).data)
        if email:
            server = server_of(email, LiveSource(config_path.parent))
            tell_operator(server, config_path.name, str(error) or type(error).__name__)
