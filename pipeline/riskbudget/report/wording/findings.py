"""The plain sentences of page one, made from the figures.

Each private function returns one finding, or None where it has nothing to say.
"""

from riskbudget.domain.measures import ANNUAL_VOLATILITY, MeasureKind
from riskbudget.domain.views import View
from riskbudget.report.context import ReportContext
from riskbudget.report.ranking import highest
from riskbudget.report.records import Record
from riskbudget.report.style import SMALLEST_SHOWN, counted, long_date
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
        return "The portfolio carries no risk in this model."
    swing = risk_with_amount(volatility, context.style)
    return (
        f"In about two years out of three, the return should lie within {swing} of "
        "its average: that is its volatility."
    )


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
    larger_part = max(abs(change["from_positions"]), abs(change["from_model"]))
    if larger_part < SMALLEST_SHOWN:
        return f"{name} is unchanged since {since}."
    difference = change["current"] - change["previous"]
    direction = "risen" if difference > 0 else "fallen"
    size = context.style.points(abs(difference))
    from_positions = context.style.points(change["from_positions"], signed=True)
    from_market = context.style.points(change["from_model"], signed=True)
    return (
        f"{name} has {direction} by {size} since {since}: {from_positions} from "
        f"changes in positions and {from_market} from the market, as the model sees "
        f"it{_caveats_on(change)}."
    )


def _caveats_on(change: Record) -> str:
    """Return the words that end the finding on a change, which may be none."""
    caveats = ""
    if not _adds_up_when_rounded(change):
        caveats += " (each is rounded)"
    if change["unmatched"]:
        holdings = counted(change["unmatched"], "holding")
        caveats += f"; positions include {holdings} that only one date's model covers"
    return caveats


def _adds_up_when_rounded(change: Record) -> bool:
    """Return whether the two parts, as they are shown, sum to the change as shown."""
    from_positions = round(change["from_positions"], _DECIMALS_SHOWN)
    from_model = round(change["from_model"], _DECIMALS_SHOWN)
    whole = round(change["current"] - change["previous"], _DECIMALS_SHOWN)
    return bool(abs(from_positions + from_model - whole) < _FLOAT_TOLERANCE)


def _tracking_error(context: ReportContext) -> str | None:
    total = context.tables.total(View.RELATIVE)
    if total is None:
        return None
    if not total.risk:
        return "The portfolio takes no risk against its benchmark."
    bet = highest(context.tables.contributions(View.RELATIVE), "share")
    tracking_error = context.style.percent(total.risk)
    share = context.style.share(bet["share"])
    more_or_less = "more" if bet["weight"] > 0 else "less"
    return (
        f"In a typical year the return strays {tracking_error} from the benchmark's: "
        f"the tracking error. Its largest cause, at {share}, is holding "
        f"{more_or_less} {bet['label']} than the benchmark does."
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
