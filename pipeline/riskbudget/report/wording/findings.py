"""The plain sentences of page one, made from the figures.

Each private function returns one finding, or None where it has nothing to say.
"""

from riskbudget.domain.measures import ANNUAL_VOLATILITY, MeasureKind
from riskbudget.domain.views import View
from riskbudget.report.context import ReportContext
from riskbudget.report.ranking import highest
from riskbudget.report.records import Record, TotalRecord
from riskbudget.report.style import SMALLEST_SHOWN, joined, long_date
from riskbudget.report.wording.changes import (
    Cause,
    causes_but_the_market,
    setup_in_words,
    unmatched_in_words,
)
from riskbudget.report.wording.terms import risk_with_amount, tail_chance

_MOST_FINDINGS = 5

_DECIMALS_SHOWN = 4
"""Of a fraction that is written in points with two decimals."""

_FLOAT_TOLERANCE = 1e-9


def findings(context: ReportContext) -> list[str]:
    """Return up to five findings, the most telling first."""
    candidates = [
        _volatility(context),
        _value_at_risk(context),
        _change_in_volatility(context),
        _tracking_error(context),
        _surplus_risk(context),
        _concentration(context),
        _diversification(context),
    ]
    sentences = [sentence for sentence in candidates if sentence]
    return sentences[:_MOST_FINDINGS]


def _volatility(context: ReportContext) -> str:
    volatility = context.tables.volatility
    if not volatility.risk:
        if _is_incomplete(volatility):
            return _cannot_be_measured("Its risk", volatility, "its weight", context)
        return "The portfolio carries no risk in this model."
    swing = risk_with_amount(volatility, context.style)
    caveat = _caveat(volatility, "its weight", context)
    return (
        f"In about two years out of three, the return should lie within {swing} of "
        f"its average: that is its volatility.{caveat}"
    )


def _is_incomplete(total: TotalRecord) -> bool:
    return total.coverage < 1 - _FLOAT_TOLERANCE


def _cannot_be_measured(
    risk: str, total: TotalRecord, weights: str, context: ReportContext
) -> str:
    """Return the finding on a risk that reads as zero only because it is not known."""
    unknown = context.style.percent(1 - total.coverage, 1)
    return f"{risk} cannot be measured: the model misses {unknown} of {weights}."


def _caveat(total: TotalRecord, weights: str, context: ReportContext) -> str:
    """Return a sentence to add if too much of the weights is unknown, or nothing."""
    if total.is_mostly_known:
        return ""
    unknown = context.style.percent(1 - total.coverage, 1)
    return f" That leaves out {unknown} of {weights}, whose risk is unknown."


def _value_at_risk(context: ReportContext) -> str | None:
    """Return the finding on the first value at risk that is a loss, and reliable."""
    for name, measure in context.tables.tail_measures.items():
        total = context.tables.total(View.ABSOLUTE, name)
        if measure.kind is not MeasureKind.VAR or total is None:
            continue
        if total.risk > 0 and total.valid:
            chance = tail_chance(measure.confidence, context.style)
            loss = risk_with_amount(total, context.style)
            return (
                f"There is a {chance} chance of losing more than {loss} over "
                f"{measure.horizon}: the value at risk."
            )
    return None


def _change_in_volatility(context: ReportContext) -> str | None:
    change = context.tables.first_or_none(
        "changes", view=View.ABSOLUTE, measure=ANNUAL_VOLATILITY
    )
    if change is None:
        return None
    name = context.measure_names.as_label(ANNUAL_VOLATILITY)
    since = long_date(change["previous_as_of"])
    causes = _causes_of(change, _new_setup(context, View.ABSOLUTE))
    if max(abs(cause.size) for cause in causes) < SMALLEST_SHOWN:
        return f"{name} is unchanged since {since}."
    difference = change["current"] - change["previous"]
    direction = "risen" if difference > 0 else "fallen"
    size = context.style.points(abs(difference))
    parts = [
        f"{context.style.points(cause.size, signed=True)} from {cause.name}"
        for cause in causes
    ]
    return (
        f"{name} has {direction} by {size} since {since}: {joined(parts)}, as the "
        f"model sees it{_caveats_on(change, causes)}."
    )


def _new_setup(context: ReportContext, view: View) -> str | None:
    changes = context.tables.rows("changes", view=view, measure=ANNUAL_VOLATILITY)
    return setup_in_words(changes)


def _causes_of(change: Record, setup: str | None) -> list[Cause]:
    causes = causes_but_the_market(
        change["from_positions"],
        change["from_setup"],
        setup,
        positions="changes in positions",
    )
    return [*causes, Cause("the market", change["from_model"])]


def _effect_of_setup(context: ReportContext, view: View) -> str:
    """Return a sentence to add if a new set-up has moved the view's risk."""
    setup = _new_setup(context, view)
    if setup is None:
        return ""
    change = context.tables.first("changes", view=view, measure=ANNUAL_VOLATILITY)
    since = long_date(change["previous_as_of"])
    if change["from_setup"] is None:
        return f" Its change since {since} is partly due to {setup}."
    if abs(change["from_setup"]) < SMALLEST_SHOWN:
        return ""
    size = context.style.points(change["from_setup"], signed=True)
    return f" Since {since}, {setup} moved it by {size}."


def _caveats_on(change: Record, causes: list[Cause]) -> str:
    """Return the words that end the finding on a change, which may be none."""
    caveats = ""
    if not _adds_up_when_rounded(change, causes):
        caveats += " (each is rounded)"
    return caveats + unmatched_in_words(change["unmatched"])


def _adds_up_when_rounded(change: Record, causes: list[Cause]) -> bool:
    """Return whether the parts, as they are shown, sum to the change as shown."""
    parts = [round(cause.size, _DECIMALS_SHOWN) for cause in causes]
    whole = round(change["current"] - change["previous"], _DECIMALS_SHOWN)
    return bool(abs(sum(parts) - whole) < _FLOAT_TOLERANCE)


def _tracking_error(context: ReportContext) -> str | None:
    total = context.tables.total(View.RELATIVE)
    if total is None:
        return None
    if not total.risk:
        if _is_incomplete(total):
            return _cannot_be_measured("Tracking error", total, "the bets", context)
        return "The portfolio takes no risk against its benchmark."
    bet = highest(context.tables.contributions(View.RELATIVE), "share")
    tracking_error = context.style.percent(total.risk)
    share = context.style.share(bet["share"])
    more_or_less = "more" if context.tables.is_long(bet) else "less"
    return (
        f"In a typical year the return strays {tracking_error} from the benchmark's: "
        f"the tracking error.{_caveat(total, 'the bets', context)} Its largest cause, "
        f"at {share}, is holding {more_or_less} {bet['label']} than the benchmark does."
        f"{_effect_of_setup(context, View.RELATIVE)}"
    )


def _surplus_risk(context: ReportContext) -> str | None:
    total = context.tables.total(View.SURPLUS)
    if total is None:
        return None
    funding_ratio = context.style.percent(context.tables.portfolio["funding_ratio"], 1)
    swing = risk_with_amount(total, context.style)
    return (
        f"Assets are {funding_ratio} of the liabilities, and in a typical year the "
        f"gap between them moves by {swing} of the assets."
        f"{_caveat(total, 'the gap', context)}"
        f"{_effect_of_setup(context, View.SURPLUS)}"
    )


def _concentration(context: ReportContext) -> str | None:
    concentration = context.tables.first_or_none("concentration", view=View.ABSOLUTE)
    if concentration is None or concentration["carry_80"] is None:
        return None
    if concentration["positions"] == 1:
        return "All of the risk is in the one position held."
    carrying = context.style.number(concentration["carry_80"], 0)
    held = context.style.number(concentration["positions"], 0)
    return f"It takes {carrying} of the {held} positions to make up 80% of the risk."


def _diversification(context: ReportContext) -> str | None:
    volatility = context.tables.volatility
    if volatility.standalone is None:
        return None
    if volatility.standalone - volatility.risk < SMALLEST_SHOWN:
        return None
    undiversified = context.style.percent(volatility.standalone)
    return (
        f"If all its positions lost together, volatility would be {undiversified}; "
        "diversification takes away the rest."
    )
