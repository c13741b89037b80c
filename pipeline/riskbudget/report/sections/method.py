"""Each measure in a sentence, the data behind the figures, and the run's identity."""

from riskbudget.report.assets import RunLabel
from riskbudget.report.blocks import Block, Text
from riskbudget.report.findings import one_in
from riskbudget.report.portfolio_tables import PortfolioTables, Record, capital
from riskbudget.report.style import long_date
from riskbudget.report.tabulate import Figure, tabulate
from riskbudget.version import __version__

_ASSUMES = {
    "normal": "It assumes that returns follow a bell curve",
    "lognormal": "It assumes that returns compound along a bell curve (lognormal)",
    "cornish-fisher": "It corrects a bell curve for the skew and fat tails of past returns",
    "historical": "It is read off past returns",
    "bootstrap": "It is read off random sequences of past dates, compounded",
}
_MODELS = {
    "covariance": "A covariance matrix, as supplied",
    "factor": "A factor model, as supplied",
    "history": "Estimated from the history",
    "regression": "A factor model, fitted to each holding's own past returns",
}
_READING = (
    "Risk is a positive number for a loss, as a share of the portfolio's value. "
    "A contribution is a part's weight times "
    "the risk added by one more unit of it (Euler's rule), so the parts add up to the whole, apart from rounding. "
    "Points are percentage points. A dash means that a figure is undefined. Every figure is a model's estimate, "
    "and losses can be larger."
)


def method(subject: PortfolioTables, run: RunLabel) -> list[Block]:
    terms = [
        (f"{capital(subject.measure_name(name))}.", _measure(subject, measure))
        for name, measure in subject.measures.items()
    ]
    if subject.total("relative"):
        terms.append(
            (
                "Tracking error.",
                "The volatility of the portfolio's return less its benchmark's.",
            )
        )
    if subject.total("surplus"):
        terms.append(
            (
                "Surplus risk.",
                "The volatility of the assets less the liabilities, as a share of the assets.",
            )
        )
    blocks: list[Block] = [
        Text([*terms, ("Reading the figures.", _READING)], "The measures"),
        Text(_data(subject), "The data"),
    ]
    if len(lacking := subject.by_instrument("coverage")):
        frame = lacking.with_columns(lacking["proxy"].fill_null("nothing: left out"))
        figures = [
            Figure("weight", "Weight", adds=False),
            Figure("side", "Held by", "text"),
            Figure("proxy", "Stood in for by", "text"),
        ]
        blocks.append(
            tabulate(
                subject.style,
                "Holdings that the model lacks",
                "Position",
                frame,
                figures,
                most=subject.few,
                by="weight",
                totals=(),
            )
        )
    if messages := subject.get("warnings")["message"].to_list():
        blocks.append(Text.of(*messages, title="Warnings", kind="small"))
    return [*blocks, Text(_identity(run), "This run", "small")]


def _measure(subject: PortfolioTables, measure: Record) -> str:
    horizon = measure["horizon"]
    if measure["kind"] == "volatility":
        text = f"The standard deviation of the return over {horizon}: the size of a typical swing, up or down."
    else:
        chance = one_in(subject, measure["confidence"])
        text = f"The loss over {horizon} that has a {chance} chance of being exceeded."
        if measure["kind"] == "es":
            text = f"The average loss over {horizon} in the worst {chance} of cases."
        text += f" {_ASSUMES[measure['method']]}, and {'counts' if measure['mean'] else 'ignores'} the expected return."
    reads_history = measure["method"] in ("cornish-fisher", "historical")
    period = subject.portfolio["history_period" if reads_history else "model_period"]
    return text + f" It is scaled from one {period} by the square root of time." * bool(
        measure["scaled"]
    )


def _data(subject: PortfolioTables) -> list[tuple[str, str]]:
    style, portfolio = subject.style, subject.portfolio
    model = _MODELS[portfolio["model"]] + (
        f" by {portfolio['estimator']}" if portfolio["estimator"] else ""
    )
    model += f", with figures for one {portfolio['model_period']}"
    model += (
        f", dated {long_date(portfolio['model_date'])}."
        if portfolio["model_date"]
        else ". It carries no date."
    )
    positions = (
        f"{style.number(portfolio['positions'], 0)} as of {long_date(portfolio['as_of'])}. "
        f"The model covers {style.percent(portfolio['coverage'], 1)} of their weight."
    )
    lines = [("Positions.", positions), ("Model.", model)]
    if portfolio["observations"]:
        span = f"{long_date(portfolio['history_start'])} to {long_date(portfolio['history_end'])}"
        lines.append(
            (
                "History.",
                f"{style.number(portfolio['observations'], 0)} {portfolio['history_period']}s of returns, {span}.",
            )
        )
    return lines


def _identity(run: RunLabel) -> list[tuple[str, str]]:
    about = f"{run.name}, by riskbudget {__version__}."
    about += f" It restates run {run.restates}." if run.restates else ""
    about += (
        f" Changes are against run {run.compared_with}." if run.compared_with else ""
    )
    checksums = "; ".join(
        f"{name.replace('_', ' ')} {checksum[:12]}"
        for name, checksum in run.checksums.items()
    )
    return [
        ("Run.", about),
        ("Fingerprint of its inputs.", run.fingerprint),
        (
            "SHA-256 of each, first digits.",
            f"{capital(checksums)}. The run's manifest has them in full.",
        ),
    ]
