"""The conversation with the mail server. Certificates are always verified."""

import base64
import os
import smtplib
import socket
import ssl
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from riskbudget.config.publishing import EmailSettings, Security
from riskbudget.files.sources import Source

_DEFAULT_PORTS = {Security.STARTTLS: 587, Security.TLS: 465, Security.NONE: 25}
_BYTES_PER_MEGABYTE = 1e6

_TIMEOUT_SECONDS = 60
"""Bounds the wait for the connection, and for each reply."""

# SMTP's reply codes.
_LOGGED_IN = 235
_CLOSING_CONNECTION = 421
_FIRST_PERMANENT_REFUSAL = 500


@dataclass(frozen=True)
class Failure:
    """Why a message did not go, and whether another attempt might succeed."""

    reason: str
    temporary: bool


class MailError(Exception):
    """A failure of the whole conversation, and not of one recipient."""

    def __init__(self, failure: Failure) -> None:
        super().__init__(failure.reason)
        self.failure = failure


@dataclass(frozen=True)
class Server:
    """A mail server. `authority` is the PEM text of `ca_file`, if there is one."""

    settings: EmailSettings
    authority: str | None = None

    @contextmanager
    def session(self) -> Iterator[smtplib.SMTP]:
        """Yield a connection that is ready for messages, and close it afterwards.

        An error of the server or the system, even in the caller's block, is raised as
        a MailError.
        """
        connection = None
        try:
            self._require_password()
            connection = self._connect()
            self._greet(connection)
            self._log_in(connection)
            yield connection
        except smtplib.SMTPResponseException as error:
            failure = self._failure_from_reply(error.smtp_code, error.smtp_error)
            raise MailError(failure) from None
        except (OSError, UnicodeError) as error:
            raise MailError(self._failure_from_error(error)) from None
        finally:
            if connection is not None:
                _disconnect(connection)

    def size_limit(self, connection: smtplib.SMTP | None) -> int:
        """Return the most bytes that a message may have.

        That is the smaller of `max_megabytes` and any size that the server announces.
        """
        configured = int(self.settings.max_megabytes * _BYTES_PER_MEGABYTE)
        if connection is None:
            return configured
        announced = connection.esmtp_features.get("size", "")
        if not announced.isdecimal() or int(announced) == 0:
            return configured
        return min(configured, int(announced))

    def transmit(
        self, connection: smtplib.SMTP, recipients: list[str], data: bytes
    ) -> dict[str, Failure]:
        """Send a message, and return the failure of each recipient who lacks it."""
        try:
            replies = connection.sendmail(self.settings.sender, recipients, data)
        except smtplib.SMTPRecipientsRefused as error:
            # A 421 ends the conversation, and then even those accepted get nothing.
            closed = (_CLOSING_CONNECTION, b"the server closed the connection")
            replies = dict.fromkeys(recipients, closed) | error.recipients
        except smtplib.SMTPResponseException as error:
            failure = self._failure_from_reply(error.smtp_code, error.smtp_error)
            return dict.fromkeys(recipients, failure)
        return {
            recipient: self._failure_from_reply(code, text)
            for recipient, (code, text) in replies.items()
        }

    @property
    def _port(self) -> int:
        return self.settings.port or _DEFAULT_PORTS[self.settings.security]

    @property
    def _password(self) -> str:
        """Return the password from the environment, or nothing if there is none."""
        return os.environ.get(self.settings.password_env or "", "")

    def _require_password(self) -> None:
        """Raise MailError if the config names a variable that is not set."""
        variable = self.settings.password_env
        if variable and variable not in os.environ:
            reason = f"the variable {variable} is not set"
            raise MailError(Failure(reason, temporary=False))

    def _tls_context(self) -> ssl.SSLContext:
        """Return a context that trusts `authority`, or else the system's own."""
        return ssl.create_default_context(cadata=self.authority)

    def _connect(self) -> smtplib.SMTP:
        """Return a new connection, encrypted from the start if security is "tls"."""
        host = self.settings.host
        own_name = socket.gethostname()
        if self.settings.security is Security.TLS:
            return smtplib.SMTP_SSL(
                host,
                self._port,
                local_hostname=own_name,
                timeout=_TIMEOUT_SECONDS,
                context=self._tls_context(),
            )
        return smtplib.SMTP(
            host, self._port, local_hostname=own_name, timeout=_TIMEOUT_SECONDS
        )

    def _greet(self, connection: smtplib.SMTP) -> None:
        """Open the conversation, and encrypt it if security is "starttls"."""
        connection.ehlo_or_helo_if_needed()
        if self.settings.security is Security.STARTTLS:
            connection.starttls(context=self._tls_context())
            connection.ehlo()

    def _log_in(self, connection: smtplib.SMTP) -> None:
        """Log in, if the config has a username."""
        username = self.settings.username
        if not username:
            return
        if username.isascii() and self._password.isascii():
            connection.login(username, self._password)
            return
        # smtplib can log in with ASCII only.
        code, reply = connection.docmd("AUTH", f"PLAIN {self._plain_credentials()}")
        if code != _LOGGED_IN:
            raise smtplib.SMTPAuthenticationError(code, reply)

    def _plain_credentials(self) -> str:
        """Return the username and the password as AUTH PLAIN sends them."""
        return _base64(f"\0{self.settings.username}\0{self._password}")

    def _failure_from_reply(self, code: int, text: bytes | str) -> Failure:
        """Return a refusal by the server as a failure, with its words on one line."""
        if isinstance(text, bytes):
            text = text.decode(errors="replace")
        one_line = " ".join(text.split())
        reason = self._without_password(f"{code} {one_line}")
        return Failure(reason, temporary=code < _FIRST_PERMANENT_REFUSAL)

    def _failure_from_error(self, error: OSError | UnicodeError) -> Failure:
        """Return an error that came with no reply code as a failure."""
        reason = self._without_password(f"{self.settings.host}:{self._port}: {error}")
        return Failure(reason, temporary=not _is_permanent(error))

    def _without_password(self, text: str) -> str:
        """Return the text with the password masked, in each form in which it is sent.

        A server may quote what it was sent.
        """
        password = self._password
        if not password:
            return text
        for secret in (self._plain_credentials(), _base64(password), password):
            text = text.replace(secret, "***")
        return text


def server_of(email: EmailSettings, source: Source) -> Server:
    """Return the server that [email] describes, with any `ca_file` read from source."""
    if not email.ca_file:
        return Server(email)
    ca_file = source.files(email.ca_file)[0]
    return Server(email, authority=ca_file.data.decode("ascii", "ignore"))


def _is_permanent(error: OSError | UnicodeError) -> bool:
    """Return whether the error would only come again at the next attempt."""
    if isinstance(error, smtplib.SMTPNotSupportedError | UnicodeError):
        return True
    # These very types, as their subclasses include a connection that was dropped.
    return type(error) in (
        ssl.SSLError,
        ssl.SSLCertVerificationError,
        smtplib.SMTPException,
    )


def _disconnect(connection: smtplib.SMTP) -> None:
    """Say goodbye if the server still listens, and close the connection."""
    with suppress(OSError):
        connection.quit()
    connection.close()


def _base64(text: str) -> str:
    return base64.b64encode(text.encode()).decode()
