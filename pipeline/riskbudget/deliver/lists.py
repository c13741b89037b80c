"""The mailing lists: which of them get a run, and about which portfolios."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property

from riskbudget.archive.manifest import sha256
from riskbudget.config.publishing import EmailSettings, MailingList, SendWhen
from riskbudget.config.settings import check_pattern, matching
from riskbudget.deliver.message import Writer
from riskbudget.errors import Problem, refusal, refuse_if_any

_KEY_DIGITS = 16
"""The length of a list's key in the delivery log, which is a stored format."""


@dataclass(frozen=True)
class ResolvedList:
    """A mailing list for one run: each recipient once, and its portfolios by name."""

    recipients: tuple[str, ...]
    portfolios: tuple[str, ...]

    @cached_property
    def key(self) -> str:
        """Return what the delivery log calls the list.

        It depends on the portfolios alone, so that correcting one address does not send
        the others the report again.
        """
        names = repr(sorted(self.portfolios))
        return sha256(names.encode())[:_KEY_DIGITS]


def check_lists(
    email: EmailSettings | None, portfolios: Collection[str]
) -> EmailSettings:
    """Return the [email] settings, if they have lists that fit these portfolios."""
    if email is None or not email.lists:
        raise refusal(
            "config",
            "there is nobody to send to",
            "Add [email] and an [[email.lists]] entry.",
        )
    refuse_if_any(_unmatched_patterns(email, portfolios))
    return email


def _unmatched_patterns(
    email: EmailSettings, portfolios: Collection[str]
) -> Iterator[Problem]:
    """Yield a problem for each name or pattern in a list that matches no portfolio."""
    for number, mailing_list in enumerate(email.lists, start=1):
        where = f"config, email.lists[{number}]"
        for pattern in mailing_list.portfolios or ():
            yield from check_pattern(pattern, portfolios, where)


def lists_due(writer: Writer, told_before: Collection[str]) -> list[ResolvedList]:
    """Return the lists that the writer's run must go to, in the config's order.

    `told_before` has the keys of the lists that were sent the run that this restates.
    A list that hears only of breaches also hears when one that it was told of is
    restated.
    """
    due = []
    for mailing_list in writer.email.lists:
        resolved = _resolve(mailing_list, writer.run.manifest.portfolios)
        is_due = (
            mailing_list.when is SendWhen.ALWAYS
            or resolved.key in told_before
            or any(writer.breaches(name) for name in resolved.portfolios)
        )
        if is_due:
            due.append(resolved)
    return due


def _resolve(mailing_list: MailingList, portfolios: Collection[str]) -> ResolvedList:
    """Return the list with the portfolios that it names, or all, in the run's order."""
    recipients = tuple(dict.fromkeys(mailing_list.to))
    if not mailing_list.portfolios:
        return ResolvedList(recipients, tuple(portfolios))
    matched: set[str] = set()
    for pattern in mailing_list.portfolios:
        matched.update(matching(pattern, portfolios))
    chosen = tuple(name for name in portfolios if name in matched)
    return ResolvedList(recipients, chosen)
