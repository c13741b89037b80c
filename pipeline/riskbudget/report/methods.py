"""What the report says of each method. No other file of it knows a method's name."""

from dataclasses import dataclass

from riskbudget.config.settings import Settings


@dataclass(frozen=True)
class MethodWording:
    """How a method of measuring risk is put to the reader."""

    label: str
    """What the name of a measure shows of it, which may be nothing."""

    sentence: str
    """What it assumes, with no full stop: the report goes on with ", and …"."""

    reads_history: bool
    """Whether it starts from the history's period, and not from the model's."""


_WORDINGS = {
    "normal": MethodWording(
        label="",
        sentence="It assumes that returns follow a bell curve",
        reads_history=False,
    ),
    "lognormal": MethodWording(
        label="lognormal",
        sentence="It assumes that returns compound along a bell curve (lognormal)",
        reads_history=False,
    ),
    "cornish-fisher": MethodWording(
        label="Cornish–Fisher",
        sentence="It corrects a bell curve for the skew and fat tails of past returns",
        reads_history=True,
    ),
    "historical": MethodWording(
        label="historical",
        sentence="It is read off past returns",
        reads_history=True,
    ),
    "bootstrap": MethodWording(
        label="bootstrap",
        sentence="It is read off random sequences of past dates, compounded",
        reads_history=True,
    ),
}


def method_wording(settings: Settings, measure: str) -> MethodWording:
    """Return the wording for the method of the measure with this name."""
    return _WORDINGS[settings.all_measures[measure].method]
