"""Builds the messages of one list, from the tables and files of its own portfolios alone."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from email import policy, utils
from email.header import Header
from email.message import EmailMessage
from functools import cached_property

import polars as pl

from riskbudget.archive.manifest import sha256
from riskbudget.archive.stored import StoredRun
from riskbudget.config.publishing import EmailSettings
from riskbudget.config.settings import Settings
from riskbudget.report import findings
from riskbudget.report.documents import OVERVIEW
from riskbudget.report.pages import render
from riskbudget.report.portfolio_tables import PortfolioTables, capital
from riskbudget.report.style import Style, counted, long_date
from riskbudget.tables.schema import CORE

_POLICY = policy.SMTP.clone(cte_type="7bit", refold_source="none")


@dataclass(frozen=True)
class Letter:
    """One message. `left_out` are the files too large to attach."""

    portfolios: tuple[str, ...]
    message_id: str
    data: bytes
    left_out: tuple[str, ...] = ()


def new_message(
    email: EmailSettings, to: Sequence[str], subject: str, text: str
) -> EmailMessage:
    message, line = (
        EmailMessage(_POLICY),
        re.sub(r"[\s\x00-\x1f\x7f]+", " ", subject).strip(),
    )
    message["From"], message["To"], message["Date"] = (
        email.sender,
        ", ".join(to),
        utils.formatdate(usegmt=True),
    )
    # Encoded here and set raw: the library would decode a title that looks like an encoded word, line breaks and all.
    charset = (
        "us-ascii"
        if line.isascii() and "=?" not in line and len(line) < 900
        else "utf-8"
    )
    message.set_raw("Subject", Header(line, charset, header_name="Subject").encode())
    message["Auto-Submitted"] = "auto-generated"
    message.set_content(text)
    return message


@dataclass(frozen=True)
class Writer:
    run: StoredRun
    settings: Settings
    email: EmailSettings
    overrides: dict[str, bytes]

    @cached_property
    def subjects(self) -> dict[str, PortfolioTables]:
        parts = {
            table: frame.partition_by("portfolio", as_dict=True)
            for table, frame in self.run.tables(CORE).items()
        }
        style = Style.like(self.settings.report.number_style, self.settings.currency)
        own: dict[str, dict[str, pl.DataFrame]] = {
            name: {
                table: frames[name,]
                for table, frames in parts.items()
                if (name,) in frames
            }
            for name in self.run.manifest.portfolios
        }
        return {name: PortfolioTables(tables, style) for name, tables in own.items()}

    @cached_property
    def successor(self) -> str | None:
        """A later revision of this date beside the run, if there is one."""
        manifest = self.run.manifest
        found = (
            path.name.partition("_r")[2]
            for path in self.run.folder.resolve().parent.glob(f"{manifest.as_of}_r*")
        )
        latest = max((int(number) for number in found if number.isdecimal()), default=0)
        return (
            f"{manifest.as_of}_r{latest}"
            if latest > int(manifest.run.partition("_r")[2] or 1)
            else None
        )

    def breaches(self, name: str) -> list[str]:
        subject = self.subjects[name]
        breached = (
            budget for budget in subject.budgets if budget["status"] == "breach"
        )
        return [
            f"{subject.budget_name(budget)}: {findings.breach_sentence(subject, budget)}"
            for budget in breached
        ]

    def letters(
        self, portfolios: Sequence[str], to: Sequence[str], limit: int
    ) -> list[Letter]:
        """One message if it fits in `limit` bytes, else as many as it takes. Breaches come first."""
        ordered = sorted(portfolios, key=lambda name: not self.breaches(name))
        # The overview names every portfolio, so only a list that has them all may see it.
        whole = self._letter(
            ordered, to, overview=set(portfolios) == set(self.subjects)
        )
        if len(whole.data) <= limit:
            return [whole]
        groups: list[list[str]] = []
        used = limit
        for name in ordered:
            size = len(self._letter([name], to, part="999 of 999").data)
            if used + size > limit:
                groups, used = [*groups, []], 0
            groups[-1].append(name)
            used += size
        letters = []
        for at, group in enumerate(groups, 1):
            part = f"{at} of {len(groups)}" if len(groups) > 1 else ""
            letter = self._letter(group, to, part=part)
            letters.append(
                letter
                if len(letter.data) <= limit
                else self._letter(group, to, part=part, attach=False)
            )
        return letters

    def _letter(
        self,
        names: list[str],
        to: Sequence[str],
        part: str = "",
        overview: bool = False,
        attach: bool = True,
    ) -> Letter:
        manifest = self.run.manifest
        files = [
            *[OVERVIEW] * overview,
            *(f"{manifest.portfolios[name]}.pdf" for name in names),
        ]
        files = [file for file in files if file in manifest.files]
        heading, opening = f"{manifest.title}, {long_date(manifest.as_of)}", []
        if manifest.restates:
            opening.append(f"This restates run {manifest.restates}.")
        if self.successor:
            opening.append(f"This run has since been restated by run {self.successor}.")
        if not files or not attach:
            opening.append(
                f"{', '.join(files)} is too large to send, and is in the run's folder."
                if files
                else "This run was made without PDFs."
            )
        closing = [
            f"Run {manifest.run}. SHA-256 of its manifest: {self.run.checksum}",
            "Keep this message: it is a record, outside the archive, of what was reported.",
        ]
        summaries = [
            (name, self.breaches(name), _figures(self.subjects[name])) for name in names
        ]
        lines = [
            "\n".join(
                [
                    name,
                    *(f"  BREACH. {breach}" for breach in breaches),
                    *(f"  {line}" for line in figures),
                ]
            )
            for name, breaches, figures in summaries
        ]
        message = new_message(
            self.email,
            to,
            self._subject(names, part),
            "\n\n".join([heading, *opening, *lines, *closing]),
        )
        message.add_alternative(
            render(
                "email.html",
                self.overrides,
                heading=heading,
                opening=opening,
                portfolios=summaries,
                closing=closing,
            ),
            subtype="html",
        )
        for file in files if attach else ():
            message.add_attachment(
                self.run.read(file),
                maintype="application",
                subtype="pdf",
                filename=file,
            )
        # The same message sent again keeps its id, which lets a mail system drop the repeat.
        digest = sha256(repr((self.run.checksum, names, sorted(to))).encode())
        identity = f"<{digest[:32]}@{self.email.sender.partition('@')[2]}>"
        message.set_raw("Message-ID", identity)
        return Letter(
            tuple(names), identity, message.as_bytes(), () if attach else tuple(files)
        )

    def _subject(self, names: list[str], part: str) -> str:
        manifest, breached = (
            self.run.manifest,
            [name for name in names if self.breaches(name)],
        )
        count = sum(len(self.breaches(name)) for name in breached)
        where = (
            ", ".join(breached)
            if len(breached) <= 3
            else counted(len(breached), "portfolio")
        )
        alarm = (
            f"{counted(count, 'BREACH', 'BREACHES')} in {where}: " if breached else ""
        )
        return (
            f"{alarm}{manifest.title}, {manifest.as_of}"
            + " (restated)" * bool(manifest.restates)
            + f" ({part})" * bool(part)
        )


def _figures(subject: PortfolioTables) -> list[str]:
    totals = subject.get("totals").filter(
        (pl.col("view") == "absolute")
        | ((pl.col("measure") == "volatility") & (pl.col("view") != "benchmark"))
    )
    lines = [
        f"{capital(subject.measure_name(total['measure'], total['view']))}: {findings.with_amount(subject, total)}"
        + " (unreliable)" * (not total["valid"])
        for total in totals.iter_rows(named=True)
    ]
    if warnings := len(subject.get("warnings")):
        lines.append(f"{counted(warnings, 'data warning')}: see the report.")
    return lines
