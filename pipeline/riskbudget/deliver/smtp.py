"""The conversation with the mail server. Certificates are always verified."""

import base64
import os
import smtplib
import socket
import ssl
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from riskbudget.config.publishing import EmailSettings

_PORTS = {"starttls": 587, "tls": 465, "none": 25}
_TIMEOUT_SECONDS = 60


@dataclass(frozen=True)
class Failure:
    reason: str
    temporary: bool


class MailError(Exception):
    def __init__(self, failure: Failure) -> None:
        super().__init__(failure.reason)
        self.failure = failure


@dataclass(frozen=True)
class Server:
    """`authority` is the PEM text of `ca_file`, if there is one."""

    settings: EmailSettings
    authority: str | None = None

    @contextmanager
    def session(self) -> Iterator[smtplib.SMTP]:
        """Raises MailError for whatever goes wrong inside it."""
        settings, connection = self.settings, None
        place = f"{settings.host}:{settings.port or _PORTS[settings.security]}"
        try:
            if settings.password_env and settings.password_env not in os.environ:
                raise MailError(
                    Failure(f"the variable {settings.password_env} is not set", False)
                )
            connection = self._connect()
            connection.ehlo_or_helo_if_needed()
            if settings.security == "starttls":
                connection.starttls(
                    context=ssl.create_default_context(cadata=self.authority)
                )
                connection.ehlo()
            self._log_in(connection)
            yield connection
        except smtplib.SMTPResponseException as error:
            raise MailError(self._reply(error.smtp_code, error.smtp_error)) from None
        except (OSError, UnicodeError) as error:
            lasting = isinstance(
                error, smtplib.SMTPNotSupportedError | UnicodeError
            ) or type(error) in (
                ssl.SSLError,
                ssl.SSLCertVerificationError,
                smtplib.SMTPException,
            )
            raise MailError(
                Failure(self._scrubbed(f"{place}: {error}"), not lasting)
            ) from None
        finally:
            if connection:
                with suppress(OSError):
                    connection.quit()
                connection.close()

    def _connect(self) -> smtplib.SMTP:
        settings, name = self.settings, socket.gethostname()
        port = settings.port or _PORTS[settings.security]
        if settings.security == "tls":
            context = ssl.create_default_context(cadata=self.authority)
            return smtplib.SMTP_SSL(
                settings.host, port, name, timeout=_TIMEOUT_SECONDS, context=context
            )
        return smtplib.SMTP(settings.host, port, name, _TIMEOUT_SECONDS)

    @property
    def _password(self) -> str:
        return os.environ.get(self.settings.password_env or "", "")

    def _log_in(self, connection: smtplib.SMTP) -> None:
        if not (user := self.settings.username):
            return
        if (user + self._password).isascii():
            connection.login(user, self._password)
            return
        # smtplib can log in with ASCII only.
        code, reply = connection.docmd(
            "AUTH",
            "PLAIN "
            + base64.b64encode(f"\0{user}\0{self._password}".encode()).decode(),
        )
        if code != 235:
            raise smtplib.SMTPAuthenticationError(code, reply)

    def size_limit(self, connection: smtplib.SMTP | None) -> int:
        """The smaller of `max_megabytes` and the size that the server announces."""
        announced = connection.esmtp_features.get("size", "") if connection else ""
        own = int(self.settings.max_megabytes * 1e6)
        return (
            min(own, int(announced))
            if announced.isdecimal() and int(announced)
            else own
        )

    def transmit(
        self, connection: smtplib.SMTP, recipients: list[str], data: bytes
    ) -> dict[str, Failure]:
        """Those who did not get it."""
        try:
            refused = connection.sendmail(self.settings.sender, recipients, data)
        except smtplib.SMTPRecipientsRefused as error:
            # A 421 ends the conversation, and then even those already accepted get nothing.
            refused = (
                dict.fromkeys(recipients, (421, b"the server closed the connection"))
                | error.recipients
            )
        except smtplib.SMTPResponseException as error:
            return dict.fromkeys(
                recipients, self._reply(error.smtp_code, error.smtp_error)
            )
        return {address: self._reply(*reply) for address, reply in refused.items()}

    def _reply(self, code: int, text: bytes | str) -> Failure:
        words = text.decode(errors="replace") if isinstance(text, bytes) else text
        return Failure(self._scrubbed(f"{code} {' '.join(words.split())}"), code < 500)

    def _scrubbed(self, text: str) -> str:
        """A server may quote what it was sent."""
        if self._password:
            encoded = (
                base64.b64encode(form.encode()).decode()
                for form in (
                    f"\0{self.settings.username}\0{self._password}",
                    self._password,
                )
            )
            for secret in (*encoded, self._password):
                text = text.replace(secret, "***")
        return text
