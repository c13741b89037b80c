"""Refusals, warnings and the exit code of each kind of failure."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Problem:
    """One reason to refuse: where it is, what was found, and what to do."""

    where: str
    what: str
    fix: str

    def __str__(self) -> str:
        return f"{self.where}: {self.what}.\n  {self.fix}"


@dataclass(frozen=True)
class Note:
    """A warning. It reaches the reports of `portfolios` alone, or of all where that is None.

    They show `redacted` in its place, if there is one.
    """

    message: str
    portfolios: frozenset[str] | None = None
    redacted: str | None = None

    def concerns(self, portfolios: Iterable[str]) -> bool:
        return self.portfolios is None or not self.portfolios.isdisjoint(portfolios)


class RiskBudgetError(Exception):
    """A fault of the program or the machine, and the base of every error that riskbudget raises."""

    exit_code = 1


class InputError(RiskBudgetError):
    """The config or an input is refused. `problems` holds every reason found."""

    exit_code = 2

    def __init__(self, *problems: Problem) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


class DeliveryError(RiskBudgetError):
    """The run is sealed, but a message or the mirror did not get through."""

    exit_code = 4


def refusal(where: str, what: str, fix: str) -> InputError:
    return InputError(Problem(where, what, fix))


@dataclass
class Findings:
    """Collects problems and warnings, so that one message can list them all."""

    problems: list[Problem] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)

    def refuse(self, where: str, what: str, fix: str) -> None:
        self.problems.append(Problem(where, what, fix))

    def warn(self, message: str, portfolios: Iterable[str] | None = None) -> None:
        self.notes.append(
            Note(message, None if portfolios is None else frozenset(portfolios))
        )

    @contextmanager
    def collecting(self) -> Iterator[None]:
        """Records a refusal raised in the block, and goes on after it."""
        try:
            yield
        except InputError as error:
            self.problems.extend(error.problems)

    def stop_if_refused(self) -> None:
        if self.problems:
            raise InputError(*dict.fromkeys(self.problems))


def quoted(text: object) -> str:
    """A user's text for a message: on one line, of bounded length, with no control characters."""
    shown = "".join(
        char if char.isprintable() else repr(char)[1:-1] for char in str(text)[:121]
    )
    return f'"{shown[:120]}…"' if len(str(text)) > 120 else f'"{shown}"'


def listing(names: Iterable[object], most: int = 10) -> str:
    every = list(names)
    more = f" and {len(every) - most:,} more" if len(every) > most else ""
    return ", ".join(map(quoted, every[:most])) + more


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or else the choices."""
    choices = {choice.casefold(): choice for choice in known}
    if nearest := difflib.get_close_matches(name.casefold(), choices, n=1):
        return f"Did you mean {quoted(choices[nearest[0]])}?"
    return (
        f"Choose from {listing(choices.values(), 20)}."
        if choices
        else "There is none to choose from."
    )
