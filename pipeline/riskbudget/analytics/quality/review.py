"""All the findings on one portfolio's data, and the warnings that they come to."""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby

from riskbudget.analytics.modelled import ModelledPortfolio
from riskbudget.analytics.quality.dates import date_findings
from riskbudget.analytics.quality.finding import Finding
from riskbudget.analytics.quality.opinions import lags, second_opinions
from riskbudget.analytics.quality.quotes import quote_findings
from riskbudget.analytics.quality.series import series_findings, stand_in_findings
from riskbudget.domain.quality import QualityCheck
from riskbudget.errors.wording import listing, quoted
from riskbudget.market.histories.rates import NOT_A_PRICE

_FINDINGS_SPELT_OUT = 3
_INSTRUMENTS_NAMED = 50
"""A warning gives a few findings whole. Of more it gives one, and names the rest."""

_REMEDIES = {
    QualityCheck.SECOND_OPINION: "Check the model's units, period and shrinkage.",
    QualityCheck.RATE: NOT_A_PRICE,
    QualityCheck.SPLIT: "If it is one, list it under splits, or adjust the prices.",
    QualityCheck.JUMP: "Look for a split or a change of units in the history.",
    QualityCheck.SPIKE: "If that price is wrong, correct it, or leave its cell empty.",
    QualityCheck.UNCHANGED: (
        "A stale price hides risk. Supply the true prices, or leave those cells empty "
        "and name a proxy."
    ),
    QualityCheck.QUOTE_JUMP: "If a quote is wrong, correct it, or empty its cell.",
    QualityCheck.STILL_QUOTE: "Unless it is pegged, that hides risk.",
    QualityCheck.OLD_QUOTE: "Supply today's quotes.",
    QualityCheck.QUOTE_TIMING: (
        "Unless those dates only label their periods, that hides correlation. Give "
        "daily figures, or date both at each period's end."
    ),
    QualityCheck.UNEVEN: "Give all its returns at one spacing, or give its prices.",
    QualityCheck.SMOOTHED: (
        "Appraised or stale values hide risk. List it in unsmooth under [history]."
    ),
    QualityCheck.LAG: (
        "Markets that close hours apart hide their correlation in daily returns. "
        'Set period = "week" under [history].'
    ),
    QualityCheck.FEW_DATES: (
        'Name a proxy, set fill = "regression" under [history], or use fewer factors.'
    ),
    QualityCheck.FILLED: "Filled returns are estimates.",
}


def findings_of(modelled: ModelledPortfolio) -> list[Finding]:
    """Return the findings: the gravest kind first, and in each the largest holding."""
    if not len(modelled.codes):
        return []
    if modelled.market_data.history is None:
        return sorted(quote_findings(modelled), key=_gravest_first)
    findings = [*second_opinions(modelled), *series_findings(modelled)]
    findings += quote_findings(modelled)
    if modelled.uses_history:
        findings += stand_in_findings(modelled)
    if modelled.uses_shared_dates or modelled.market_data.is_model_estimated:
        findings += date_findings(modelled)
        findings += lags(modelled)
    return sorted(findings, key=_gravest_first)


def _gravest_first(finding: Finding) -> tuple[int, float]:
    weight = 0 if math.isnan(finding.weight) else finding.weight
    return list(QualityCheck).index(finding.check), -weight


def quality_warnings(name: str, findings: Sequence[Finding]) -> Iterator[str]:
    """Yield one warning for each kind of a portfolio's findings, with its remedy."""
    for check, alike in groupby(findings, key=lambda finding: finding.check):
        if check.is_warning:
            sentence = f"In {quoted(name)}, {_in_words(list(alike))}."
            yield f"{sentence} {remedy_for(check)}".rstrip()


def remedy_for(check: QualityCheck) -> str:
    """Return what to do about a finding of that kind, if there is anything."""
    return _REMEDIES.get(check, "")


def _in_words(findings: list[Finding]) -> str:
    if findings[0].instrument is None:
        return "; ".join(finding.what for finding in findings)
    if len(findings) <= _FINDINGS_SPELT_OUT:
        return "; ".join(finding.in_words for finding in findings)
    first, *others = findings
    ids = dict.fromkeys(finding.instrument for finding in others)
    named = listing(ids, _INSTRUMENTS_NAMED)
    more = f"the table data_quality has {len(others):,} more like it"
    return f"{first.in_words}, and {more}: {named}"
