"""The ways in which a run can fail, each with its exit code."""

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Problem:
    """One reason to refuse: where it is, what was found, and what to do."""

    where: str
    what: str
    fix: str

    def __str__(self) -> str:
        return f"{self.where}: {self.what}.\n  {self.fix}"


class RiskBudgetError(Exception):
    """A fault of the program or the machine, and the base of all our errors."""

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
    """Return the error to raise for a single problem."""
    return InputError(Problem(where, what, fix))


def refuse_if_any(problems: Iterable[Problem]) -> None:
    """Raise one InputError that names each problem once. With none, do nothing."""
    distinct = dict.fromkeys(problems)
    if distinct:
        raise InputError(*distinct)
