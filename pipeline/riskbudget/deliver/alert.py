"""The message that tells the operator of a failed run."""

import logging

from riskbudget.deliver.message import new_message
from riskbudget.deliver.smtp import MailError, Server

log = logging.getLogger("riskbudget")


def tell_operator(server: Server, config: str, error: str) -> None:
    """Send the error to the operator, if there is one. `config` is the file's name.

    There is one attempt. Its own failure is only logged, so that it never hides the
    failure that it reports.
    """
    operator = server.settings.operator
    if not operator:
        return
    subject = f"riskbudget FAILED: {config}"
    text = f"The run of {config} failed.\n\n{error}"
    message = new_message(server.settings, [operator], subject, text)
    try:
        with server.session() as connection:
            failures = server.transmit(connection, [operator], message.as_bytes())
            if failures:
                raise MailError(failures[operator])
    except MailError as mail_error:
        log.warning("The operator could not be told: %s", mail_error)
