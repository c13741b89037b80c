import email
import email.policy
import socket
import ssl

import pytest
import trustme
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult

PASSWORD = "c0rrect-horse"


class Mailbox:
    """A real SMTP server on loopback.

    `refusals` scripts its replies: by recipient, or under "DATA".
    """

    def __init__(self, folder):
        self.messages, self.refusals, self.controller = [], {}, None
        authority = trustme.CA()
        authority.cert_pem.write_to_path(folder / "ca.pem")
        self.context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
        authority.issue_cert("127.0.0.1").configure_cert(self.context)
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            self.port = probe.getsockname()[1]

    def start(self, security="starttls", **options):
        def authenticate(server, session, envelope, mechanism, login):
            if login == (b"risk", PASSWORD.encode()):
                return AuthResult(success=True)
            return AuthResult(
                success=False,
                handled=False,
                message=f"535 {login.password.decode()} is wrong",
            )

        options |= {
            "starttls": {
                "tls_context": self.context,
                "require_starttls": True,
                "auth_required": True,
            },
            "tls": {"ssl_context": self.context, "auth_require_tls": False},
            "none": {},
        }[security]
        self.controller = Controller(
            self,
            "127.0.0.1",
            self.port,
            authenticator=authenticate,
            server_hostname="localhost",
            **options,
        )
        self.controller.start()
        return self

    def stop(self):
        if self.controller:
            self.controller.stop()
        self.controller = None

    async def handle_RCPT(self, server, session, envelope, address, options):
        if self.refusals.get(address):
            return self.refusals[address].pop(0)
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        if self.refusals.get("DATA"):
            return self.refusals["DATA"].pop(0)
        self.messages.append(
            (
                envelope.rcpt_tos,
                email.message_from_bytes(envelope.content, policy=email.policy.default),
            )
        )
        return "250 OK"

    def of(self, name):
        return [
            message
            for recipients, message in self.messages
            if f"{name}@example.org" in recipients
        ]

    def section(self, security="starttls", more=""):
        return f"""
[email]
host = "127.0.0.1"
port = {self.port}
security = "{security}"
sender = "risk@example.org"
username = "risk"
password_env = "SMTP_PASSWORD"
ca_file = "ca.pem"
retry_seconds = 0.01
{more}
"""


@pytest.fixture
def mailbox(project, monkeypatch):
    monkeypatch.setenv("SMTP_PASSWORD", PASSWORD)
    box = Mailbox(project.folder)
    yield box
    box.stop()
