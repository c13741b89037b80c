"""What can be amiss with market data, or be done to them before they are used."""

from enum import StrEnum


class QualityCheck(StrEnum):
    """The column `check` of the table `data_quality`, with the gravest first."""

    SECOND_OPINION = "second_opinion"
    RATE = "rate"
    SPLIT = "split"
    JUMP = "jump"
    SPIKE = "spike"
    UNCHANGED = "unchanged"
    QUOTE_JUMP = "quote_jump"
    STILL_QUOTE = "still_quote"
    OLD_QUOTE = "old_quote"
    QUOTE_TIMING = "quote_timing"
    UNEVEN = "uneven"
    SMOOTHED = "smoothed"
    LAG = "lag"
    SHORTENED = "shortened"
    FEW_DATES = "few_dates"
    FILLED = "filled"
    PROXIED = "proxied"

    # From here on they record what was asked for, or is ordinary.
    VOUCHED = "vouched"
    SPLIT_CORRECTED = "split_corrected"
    UNSMOOTHED = "unsmoothed"
    INTERPOLATED = "interpolated"
    CALENDAR = "calendar"

    @property
    def is_warning(self) -> bool:
        """Return whether a finding of this kind is a warning too."""
        return self not in _ONLY_RECORDED


_ONLY_RECORDED = frozenset(
    {
        QualityCheck.VOUCHED,
        QualityCheck.SPLIT_CORRECTED,
        QualityCheck.UNSMOOTHED,
        QualityCheck.INTERPOLATED,
        QualityCheck.CALENDAR,
    }
)
