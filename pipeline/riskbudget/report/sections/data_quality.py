"""What is doubtful in the history, or was done to it: a notice, and an exhibit."""

import polars as pl

from riskbudget.domain.quality import QualityCheck
from riskbudget.report.blocks import Text
from riskbudget.report.context import ReportContext
from riskbudget.report.style import SMALLEST_SHOWN, capitalised, counted

_SPELT_OUT = 2
"""How many findings of one kind the exhibit gives. It counts the rest."""

_HEADINGS = {
    QualityCheck.SECOND_OPINION: "Model and history disagree",
    QualityCheck.RATE: "Not a price",
    QualityCheck.SPLIT: "Possible split",
    QualityCheck.JUMP: "Very large move",
    QualityCheck.SPIKE: "Possible bad price",
    QualityCheck.UNCHANGED: "Stale price",
    QualityCheck.QUOTE_TIMING: "Quoted on other days than the prices",
    QualityCheck.QUOTE_JUMP: "Very large move in a quote",
    QualityCheck.STILL_QUOTE: "Stale quote",
    QualityCheck.OLD_QUOTE: "No quote for today",
    QualityCheck.INTERPOLATED: "Tenors interpolated",
    QualityCheck.UNEVEN: "Uneven returns",
    QualityCheck.SMOOTHED: "Smoothed returns",
    QualityCheck.LAG: "Markets that close apart",
    QualityCheck.SHORTENED: "Shortened history",
    QualityCheck.FEW_DATES: "Thin regression",
    QualityCheck.FILLED: "Gaps filled",
    QualityCheck.PROXIED: "Gaps taken from a proxy",
    QualityCheck.VOUCHED: "Move confirmed as real",
    QualityCheck.SPLIT_CORRECTED: "Split corrected",
    QualityCheck.UNSMOOTHED: "Unsmoothed",
    QualityCheck.CALENDAR: "Calendar",
}


def second_opinion_notice(context: ReportContext) -> Text | None:
    """Return the notice that the history contradicts the model, if it does."""
    found = context.tables.rows("data_quality", check=QualityCheck.SECOND_OPINION)
    if found.is_empty():
        return None
    sentences = " ".join(f"{capitalised(finding)}." for finding in found["finding"])
    lead = f"{_HEADINGS[QualityCheck.SECOND_OPINION]}."
    return Text([(lead, sentences)], kind="notice")


def estimated_share_sentence(context: ReportContext) -> str | None:
    """Return how much of the risk rests on figures that are not the holdings' own."""
    share = context.tables.volatility.estimated_share
    if not share:
        return None
    part = (
        context.style.percent(share, 1)
        if share >= 10 * SMALLEST_SHOWN
        else "Under 0.1%"
    )
    return f"{part} of the volatility rests on proxied or filled figures."


def data_quality_exhibit(context: ReportContext) -> Text | None:
    """Return a paragraph on each kind of finding, or None if there is none."""
    findings = context.tables.labelled_rows("data_quality")
    paragraphs = []
    if sentence := estimated_share_sentence(context):
        paragraphs.append(("Stand-ins.", sentence))
    for alike in findings.partition_by("check", maintain_order=True):
        heading = _HEADINGS[QualityCheck(alike["check"][0])]
        paragraphs.append((f"{heading}.", _in_words(alike)))
    return Text(paragraphs, title="Quality of the data") if paragraphs else None


def _in_words(alike: pl.DataFrame) -> str:
    """Return sentences on findings of one kind, which are in order of weight."""
    if alike["instrument"].has_nulls():
        return " ".join(f"{capitalised(finding)}." for finding in alike["finding"])
    sentences = []
    for row in alike.head(_SPELT_OUT).iter_rows(named=True):
        sentences.append(f"{row['label']} {row['finding']}.")
    if len(alike) > _SPELT_OUT:
        others = counted(len(alike) - _SPELT_OUT, "more finding")
        sentences.append(f"The workbook has {others} of this kind.")
    return " ".join(sentences)
