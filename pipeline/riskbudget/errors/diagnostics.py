"""The log of problems and warnings, which lets one run report all of them."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import ParamSpec, TypeAlias, TypeVar

from riskbudget.errors import InputError, Problem, RiskBudgetError, refuse_if_any

_Arguments = ParamSpec("_Arguments")
_Value = TypeVar("_Value")


@dataclass(frozen=True)
class DataWarning:
    """Something that the reader should know, but that does not stop the run.

    It reaches the reports of `portfolios` alone, or of all where that is None.
    A report shows `redacted` in place of `message`, if there is one.
    """

    message: str
    portfolios: frozenset[str] | None = None
    redacted: str | None = None

    @classmethod
    def about(cls, portfolio: str, message: str) -> "DataWarning":
        """Return a warning that concerns one portfolio."""
        return cls(message, frozenset([portfolio]))

    def concerns(self, portfolios: Iterable[str]) -> bool:
        """Return whether the warning belongs in the report of any of these."""
        return self.portfolios is None or not self.portfolios.isdisjoint(portfolios)


Diagnostic: TypeAlias = Problem | DataWarning
"""What a check yields."""


@dataclass
class Diagnostics:
    """The problems and warnings met so far, in order."""

    problems: list[Problem] = field(default_factory=list)
    warnings: list[DataWarning] = field(default_factory=list)

    def refuse(self, where: str, what: str, fix: str) -> None:
        """Log a problem. The run stops at the next `stop_if_refused`."""
        self.problems.append(Problem(where, what, fix))

    def warn(self, message: str, portfolios: Iterable[str] | None = None) -> None:
        """Log a warning for the reports of `portfolios`, or of all."""
        concerned = None if portfolios is None else frozenset(portfolios)
        self.warnings.append(DataWarning(message, concerned))

    def record(self, diagnostics: Iterable[Diagnostic]) -> None:
        """Log all that a check has found."""
        for diagnostic in diagnostics:
            if isinstance(diagnostic, Problem):
                self.problems.append(diagnostic)
            else:
                self.warnings.append(diagnostic)

    @contextmanager
    def collecting(self) -> Iterator[None]:
        """Log a refusal raised in the block, and go on after the block."""
        try:
            yield
        except InputError as error:
            self.problems.extend(error.problems)

    def attempt(
        self,
        step: Callable[_Arguments, _Value],
        *arguments: _Arguments.args,
        **keywords: _Arguments.kwargs,
    ) -> _Value | None:
        """Return what the step returns. If it refuses, log why and return None."""
        with self.collecting():
            return step(*arguments, **keywords)
        return None

    def require(self, attempted: _Value | None) -> _Value:
        """Return what an `attempt` gave, or stop if any problem has been logged."""
        self.stop_if_refused()
        if attempted is None:
            raise RiskBudgetError("A step gave neither a result nor a reason.")
        return attempted

    def stop_if_refused(self) -> None:
        """Raise one InputError with every problem logged, if there is any."""
        refuse_if_any(self.problems)
