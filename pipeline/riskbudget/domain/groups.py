"""The classifications and groups that need no input file."""

from enum import StrEnum

UNCLASSIFIED = "Unclassified"
"""The group of whatever a classification does not mention."""

SPECIFIC = "specific"
"""The factor, and the factor type, that holds what no factor explains."""


class BuiltInClassification(StrEnum):
    """Classifications that follow from the book itself. Users cannot take the names."""

    INSTRUMENT = "instrument"
    FACTOR = "factor"
    FACTOR_TYPE = "factor_type"
    SLEEVE = "sleeve"


FACTOR_CLASSIFICATIONS = frozenset(
    {BuiltInClassification.FACTOR, BuiltInClassification.FACTOR_TYPE}
)


class SleeveGroup(StrEnum):
    """The groups of the classification by sleeve that are not sleeves."""

    DIRECT = "Direct"
    """What the portfolio holds itself."""

    ALLOCATION = "Allocation"
    """The bets that are no sleeve's own selection."""

    LIABILITIES = "Liabilities"
