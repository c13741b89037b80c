"""The causes of a change in a figure, in words."""

from dataclasses import dataclass

from riskbudget.domain.setup import SetupPart
from riskbudget.report.records import Record
from riskbudget.report.style import joined

_NO_EFFECT = 1e-12

_NEW_SETUP = {
    SetupPart.BENCHMARK: "a new benchmark",
    SetupPart.LIABILITIES: "new liabilities",
    SetupPart.MAPPING: "a new mapping of ids",
    SetupPart.PROXY: "a new proxy",
}


@dataclass(frozen=True)
class Cause:
    """One part of a change. `name` is such as "positions" or "a new benchmark"."""

    name: str
    size: float


def setup_in_words(change: Record) -> str | None:
    """Return what a row of `changes` says is new in the set-up, if anything is."""
    parts = change.get("setup")
    if not parts:
        return None
    return joined([_NEW_SETUP[SetupPart(part)] for part in parts.split(", ")])


def causes_but_the_market(
    from_positions: float, from_setup: float | None, setup: str | None, positions: str
) -> list[Cause]:
    """Return the parts of `from_positions`: any new `setup`'s, and the rest.

    `positions` is what the sentence calls the rest.
    """
    if setup is None or (from_setup is not None and abs(from_setup) < _NO_EFFECT):
        return [Cause(positions, from_positions)]
    if from_setup is None:
        return [Cause(f"{positions} together with {setup}", from_positions)]
    return [Cause(setup, from_setup), Cause(positions, from_positions - from_setup)]
