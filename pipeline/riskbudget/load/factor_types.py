"""The input `factor_classification`: which fraction of each factor is of which type."""

from itertools import compress

import polars as pl

from riskbudget.config.file_options import Input
from riskbudget.domain.classification import Classification
from riskbudget.domain.groups import SPECIFIC, UNCLASSIFIED
from riskbudget.errors import refusal
from riskbudget.errors.wording import listing
from riskbudget.load.classifications import require_whole, weighted_records
from riskbudget.load.input_files import InputFiles, paths_of
from riskbudget.load.letter_case import check_type_case
from riskbudget.load.reader.shape import Shape

_KEYS = ("factor", "factor_type")
_FACTOR_TYPES = Shape(
    name="factor_classification", forms=(_KEYS,), optional=("weight",)
)
_THE_ONE_TYPE = "Factors"


def read_factor_types(
    files: InputFiles, entries: Input, factors: list[str]
) -> Classification:
    """Return the factors' types. With no such input, all are of one type."""
    if not entries:
        rows = pl.DataFrame({"id": factors, "group": _THE_ONE_TYPE, "weight": 1.0})
        return Classification.of(rows, factors)

    records = weighted_records(files.latest(entries, _FACTOR_TYPES), _KEYS)
    require_whole(records, member=("factor",))
    records.refuse(
        pl.col("factor_type") == SPECIFIC,
        "factor_type",
        f'a name other than "{SPECIFIC}"',
        "Rename it.",
    )
    records.diagnostics.stop_if_refused()

    rows = records.frame.select(id="factor", group="factor_type", weight="weight")
    types = Classification.of(rows, factors)
    if types.unclassified.any():
        untyped = listing(compress(factors, types.unclassified))
        files.diagnostics.warn(
            f"The factors {untyped} have no factor type and count as {UNCLASSIFIED}."
        )
    files.diagnostics.record(check_type_case(types.other_spellings))
    return types


def require_free_names(factors: list[str], entries: Input) -> None:
    """Refuse a factor that has the name under which specific risk is reported."""
    if SPECIFIC in factors:
        raise refusal(
            paths_of(entries),
            f'the factor name "{SPECIFIC}" is kept for specific risk',
            "Rename the factor.",
        )
