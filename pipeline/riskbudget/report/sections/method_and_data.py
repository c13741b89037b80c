"""Each measure in a sentence, the data behind the figures, and the run's identity."""

import polars as pl

from riskbudget.domain.measures import MeasureKind
from riskbudget.domain.models import ModelKind
from riskbudget.domain.views import View
from riskbudget.report.assets import RunLabel
from riskbudget.report.blocks import Block, Table, Text
from riskbudget.report.context import ReportContext
from riskbudget.report.printed_tables.columns import PrintedColumn, Unit
from riskbudget.report.printed_tables.figure_table import figure_table
from riskbudget.report.records import MeasureRecord, Record, TailMeasureRecord
from riskbudget.report.sections.data_quality import data_quality_exhibit
from riskbudget.report.style import Style, capitalised, counted, long_date
from riskbudget.report.wording.terms import tail_chance
from riskbudget.version import __version__

_CHECKSUM_DIGITS_SHOWN = 12

_MODELS = {
    ModelKind.COVARIANCE: "A covariance matrix, as supplied",
    ModelKind.FACTOR: "A factor model, as supplied",
    ModelKind.HISTORY: "Estimated from the history",
    ModelKind.REGRESSION: "A factor model, fitted to each holding's own past returns",
}
_TRACKING_ERROR = "The volatility of the portfolio's return less its benchmark's."
_SURPLUS_RISK = (
    "The volatility of the assets less the liabilities, as a share of the assets."
)
_READING = (
    "Risk is a positive number for a loss, as a share of the portfolio's value. A "
    "contribution is a part's weight times the risk added by one more unit of it "
    "(Euler's rule), so the parts add up to the whole, apart from rounding. Points "
    "are percentage points. A dash means that a figure is undefined. Every figure is "
    "a model's estimate, and losses can be larger."
)
_COVERAGE_COLUMNS = (
    PrintedColumn("weight", "Weight", adds=False),
    PrintedColumn("side", "Held by", Unit.TEXT),
    PrintedColumn("proxy", "Stood in for by", Unit.TEXT),
)


def method_and_data(context: ReportContext, run: RunLabel) -> list[Block]:
    """Return the measures, the data, what the model lacks, warnings, and the run."""
    tables = context.tables
    blocks: list[Block] = [_measures(context), _data(tables.portfolio, context.style)]
    if approximations := _approximations(context):
        blocks.append(approximations)
    if exhibit := data_quality_exhibit(context):
        blocks.append(exhibit)
    uncovered = tables.rows("coverage")
    if not uncovered.is_empty():
        blocks.append(_coverage_table(context, uncovered))
    if tables.warnings:
        blocks.append(Text.of(*tables.warnings, title="Warnings", kind="small"))
    blocks.append(_identity(run))
    return blocks


def _measures(context: ReportContext) -> Text:
    """Return a paragraph that defines each term."""
    paragraphs = []
    for name, measure in context.tables.measures.items():
        lead = f"{context.measure_names.as_label(name)}."
        paragraphs.append((lead, _definition(context, measure)))
    if context.tables.total(View.RELATIVE):
        paragraphs.append(("Tracking error.", _TRACKING_ERROR))
    if context.tables.total(View.SURPLUS):
        paragraphs.append(("Surplus risk.", _SURPLUS_RISK))
    paragraphs.append(("Reading the figures.", _READING))
    return Text(paragraphs, title="The measures")


def _definition(context: ReportContext, measure: MeasureRecord) -> str:
    """Return what the measure is, what it assumes, and how it reaches its horizon."""
    method = context.settings.all_measures[measure.measure].method
    if isinstance(measure, TailMeasureRecord):
        counts_or_ignores = "counts" if measure.mean else "ignores"
        sentences = [
            _tail_definition(measure, context.style),
            f"{method.sentence}, and {counts_or_ignores} the expected return.",
        ]
    else:
        sentences = [
            f"The standard deviation of the return over {measure.horizon}: the size "
            "of a typical swing, up or down."
        ]
    if measure.scaled:
        period_column = "history_period" if method.reads_history else "model_period"
        period = context.tables.portfolio[period_column]
        is_revalued = method.revalues and context.tables.portfolio.get("currency")
        subject = "The moves are" if is_revalued else "It is"
        sentences.append(
            f"{subject} scaled from one {period} by the square root of time."
        )

    if degrees := context.tables.first("measures", measure=measure.measure).get(
        "degrees"
    ):
        sentences.append(f"They have fat tails: Student's t with {degrees:g} degrees.")
    own = context.tables.first_or_none(
        "totals", view=View.ABSOLUTE, measure=measure.measure
    )
    if error := own and own.get("standard_error"):
        sentences.append(
            f"Its standard error from the draws is {context.style.points(error, 3)}."
        )
    return " ".join(sentences)


def _approximations(context: ReportContext) -> Text | None:
    """Return each approximation, with how much of the portfolio rests on it."""
    sentences = []
    for row in context.tables.rows("approximations").iter_rows(named=True):
        holdings = counted(row["instruments"], "holding")
        weight = context.style.share(row["gross_weight"])
        sentences.append(f"{row['approximation']} ({holdings}, {weight} by exposure)")
    return Text.of(*sentences, title="Approximations") if sentences else None


def _tail_definition(measure: TailMeasureRecord, style: Style) -> str:
    chance = tail_chance(measure.confidence, style)
    horizon = measure.horizon
    if measure.kind is MeasureKind.ES:
        return f"The average loss over {horizon} in the worst {chance} of cases."
    return f"The loss over {horizon} that has a {chance} chance of being exceeded."


def _data(portfolio: Record, style: Style) -> Text:
    """Return a paragraph each on the positions, the model and any history."""
    paragraphs = [
        ("Positions.", _positions_in_words(portfolio, style)),
        ("Model.", _model_in_words(portfolio)),
    ]
    if portfolio["observations"]:
        paragraphs.append(("History.", _history_in_words(portfolio, style)))
    return Text(paragraphs, title="The data")


def _positions_in_words(portfolio: Record, style: Style) -> str:
    count = style.number(portfolio["positions"], 0)
    as_of = long_date(portfolio["as_of"])
    coverage = style.percent(portfolio["coverage"], 1)
    return f"{count} as of {as_of}. The model covers {coverage} of their weight."


def _model_in_words(portfolio: Record) -> str:
    model = _MODELS[portfolio["model"]]
    if portfolio["estimator"]:
        model += f" by {portfolio['estimator']}"
    model += f", with figures for one {portfolio['model_period']}"
    if portfolio["model_date"]:
        return f"{model}, dated {long_date(portfolio['model_date'])}."
    return f"{model}. It carries no date."


def _history_in_words(portfolio: Record, style: Style) -> str:
    count = style.number(portfolio["observations"], 0)
    start = long_date(portfolio["history_start"])
    end = long_date(portfolio["history_end"])
    return f"{count} {portfolio['history_period']}s of returns, {start} to {end}."


def _coverage_table(context: ReportContext, uncovered: pl.DataFrame) -> Table:
    # The id too, as that is what the model lacks. An id may itself hold the name.
    shows_name = pl.col("instrument").str.contains(pl.col("name"), literal=True)
    name_and_id = pl.format("{} ({})", "name", "instrument")
    label = pl.when(shows_name).then("instrument").otherwise(name_and_id)
    proxy = pl.col("proxy").fill_null("nothing: left out")
    return figure_table(
        uncovered.with_columns(proxy, label=label),
        _COVERAGE_COLUMNS,
        context.style,
        title="Holdings that the model lacks",
        label_heading="Position",
        ranked_by="weight",
        most_rows=context.look.supporting_rows,
        total=None,
    )


def _identity(run: RunLabel) -> Text:
    """Return what an auditor needs to find the run, and to check its inputs."""
    about = f"{run.name}, by riskbudget {__version__}."
    if run.restates:
        about += f" It restates run {run.restates}."
    if run.compared_with:
        about += f" Changes are against run {run.compared_with}."
    checksums = "; ".join(
        f"{key.replace('_', ' ')} {checksum[:_CHECKSUM_DIGITS_SHOWN]}"
        for key, checksum in run.checksums.items()
    )
    checksums = f"{capitalised(checksums)}. The run's manifest has them in full."
    paragraphs = [
        ("Run.", about),
        ("Fingerprint of its inputs.", run.fingerprint),
        ("SHA-256 of each, first digits.", checksums),
    ]
    return Text(paragraphs, title="This run", kind="small")
