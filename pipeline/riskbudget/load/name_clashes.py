"""Names in the positions that could mean two things."""

from collections.abc import Iterable, Iterator

from riskbudget.domain.groups import SleeveGroup
from riskbudget.errors import Problem
from riskbudget.errors.diagnostics import DataWarning, Diagnostic
from riskbudget.errors.wording import listing, quoted
from riskbudget.load.portfolio_tree import PortfolioTree


def check_names(tree: PortfolioTree, model_ids: Iterable[str]) -> Iterator[Diagnostic]:
    """Yield what is amiss where a total or a sleeve has the name of something else."""
    modelled = set(model_ids)
    for label in sorted(tree.rows.total_labels & modelled):
        yield Problem(
            "positions",
            f"{quoted(label)} reads as a total row, "
            "but is an instrument of the model too",
            "If it is a position, set total_rows = false for the file. "
            "If it is a total, remove the row.",
        )
    for label, problem in tree.rows.wrong_totals.items():
        if label in tree.held and label not in modelled:
            yield problem
    for holder, sleeves in tree.sleeves.items():
        if both := sorted(modelled.intersection(sleeves)):
            yield DataWarning.about(
                holder,
                f"{listing(both)} in {quoted(holder)} is both a portfolio and an "
                "instrument of the model. It is looked through.",
            )
        if taken := sorted(set(sleeves).intersection(SleeveGroup)):
            yield Problem(
                "positions",
                f"the sleeve {listing(taken)} has the name of a built-in group",
                "Rename that portfolio.",
            )
