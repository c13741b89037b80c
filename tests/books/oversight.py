"""Coverage and budgets, recomputed from docs/methods.md."""

from dataclasses import dataclass

import numpy as np

from tests.books.dense import DUST

MOST_UNKNOWN = 0.1
FACTOR_CLASSIFICATIONS = ("factor", "factor_type")
# Their groups are no sets of holdings, so a budget on one is about the whole view.
SOURCES = (*FACTOR_CLASSIFICATIONS, "risk_type")


@dataclass(frozen=True)
class Verdict:
    actual: float | None
    status: str
    # The rows of the docs' table of budgets that cannot be tested, in short.
    reasons: tuple[str, ...]


def cancelled_fractions(analysis, exposure):
    """The part of each weight that others in its series cancel: min(L, S) a side."""
    whole, exposure = exposure, analysis.after_hedges(exposure)
    same_series = analysis.series @ analysis.series.T
    longs = same_series @ np.maximum(exposure, 0)
    shorts = same_series @ np.maximum(-exposure, 0)
    own_side = np.where(exposure > 0, longs, shorts)
    unhedged = np.abs(exposure) / np.maximum(np.abs(whole), DUST)
    return unhedged * np.minimum(longs, shorts) / np.maximum(own_side, DUST)


def sizes_of(analysis, part):
    """|wᵢ|, but cash counts by its value."""
    is_cash = np.isin(analysis.instruments, analysis.book.riskless)
    return np.abs(np.where(is_cash, part.value, part.exposure))


def known_sizes(analysis, view, part, against_the_rest):
    """Those, less what is uncovered or cancelled."""
    cancelled = cancelled_fractions(analysis, part.exposure)
    if against_the_rest:
        whole = analysis.views[view].exposure
        is_same_way = whole * part.exposure > 0
        by_the_rest = cancelled_fractions(analysis, whole) * is_same_way
        cancelled = np.maximum(cancelled, by_the_rest)
    return sizes_of(analysis, part) * (1 - cancelled) * analysis.is_covered


def unknown_share(analysis, view, part, against_the_rest=False, is_group=False):
    gross = sizes_of(analysis, part).sum()
    if gross < DUST:
        return 0.0
    unknown = gross - known_sizes(analysis, view, part, against_the_rest).sum()
    share = min(unknown / min(gross, 1), 1)
    if not is_group or view == "relative":
        return share
    values = np.abs(part.value)
    is_derivative = np.abs(part.exposure) > 5 * values
    uncovered_value = values[~analysis.is_covered & ~is_derivative].sum()
    return max(share, uncovered_value / max(values.sum(), DUST))


def coverage(analysis, view):
    return 1 - unknown_share(analysis, view, analysis.views[view])


def sum_of_standalones(analysis, measure, whole):
    figures = [
        analysis.standalone(measure, whole * analysis.only(instrument))
        for instrument in np.array(analysis.instruments)[whole.is_held]
    ]
    return None if None in figures else sum(figures)


def standalone_of(analysis, budget):
    view, measure = budget["view"], analysis.measures[budget["measure"]]
    classification, group = budget.get("classification"), budget.get("group")
    whole = analysis.views[view]
    if classification is None:
        return sum_of_standalones(analysis, measure, whole)
    if classification in FACTOR_CLASSIFICATIONS:
        return analysis.factor_standalone(measure, whole, classification, group)
    if classification == "risk_type":
        return analysis.by_type(view).standalone_of(measure, group)
    part = analysis.part(view, classification, group)
    offsetting_cash = (part.capital - part.exposure)[analysis.is_covered]
    if np.abs(offsetting_cash).max() <= DUST:
        # A budget keeps even an unreliable figure, which may show a breach.
        return analysis.risk(measure, part)
    return analysis.standalone(measure, part)


def contribution_of(analysis, budget):
    view, measure = budget["view"], analysis.measures[budget["measure"]]
    classification, group = budget.get("classification"), budget.get("group")
    whole = analysis.views[view]
    if classification is None:
        return analysis.risk(measure, whole)
    if classification in FACTOR_CLASSIFICATIONS:
        return analysis.factor_contribution(measure, whole, classification, group)
    if classification == "risk_type":
        return analysis.by_type(view).contribution_of(measure, group)
    part = analysis.part(view, classification, group)
    return analysis.contribution(measure, whole, part)


def part_of(analysis, budget):
    """The weights that a budget is about."""
    classification = budget.get("classification")
    if classification in SOURCES:
        classification = None
    return analysis.part(budget["view"], classification, budget.get("group"))


def total_of(analysis, budget):
    measure = analysis.measures[budget["measure"]]
    return analysis.risk(measure, analysis.views[budget["view"]])


def figure_of(analysis, budget):
    """The figure of the known part, or None where there is none."""
    if part_of(analysis, budget) is None:
        return None
    if budget["basis"] == "standalone":
        return standalone_of(analysis, budget)
    contribution = contribution_of(analysis, budget)
    if budget["basis"] == "amount":
        return contribution * analysis.value
    if budget["basis"] == "share":
        total = total_of(analysis, budget)
        return contribution / total if total > DUST else None
    return contribution


def is_on_a_group(budget):
    return budget.get("classification") not in (None, *SOURCES)


def is_reliable(analysis, budget):
    """A stand-alone figure is judged by the part, and any other by the view."""
    measure = analysis.measures[budget["measure"]]
    part = part_of(analysis, budget)
    if not part.is_held.any():
        return True
    if budget["basis"] != "standalone":
        return analysis.is_reliable(measure, analysis.views[budget["view"]])
    if budget.get("classification") == "risk_type":
        types = analysis.by_type(budget["view"])
        return types.is_reliable(measure, types.whole * types.only(budget["group"]))
    return not is_on_a_group(budget) or analysis.is_reliable(measure, part)


def could_pass_a_level(analysis, budget):
    """Whether the view's unknown part could lift a group's contribution above one."""
    if not is_on_a_group(budget) or budget["basis"] == "standalone":
        return False
    standalone = standalone_of(analysis, budget)
    if standalone is None:
        return True
    if budget["basis"] == "amount":
        standalone *= analysis.value
    return any(standalone > budget.get(level, np.inf) for level in ("warn", "limit"))


def could_have_unknown_members(analysis, budget):
    """Whether it is over a tenth unknown, with all that has no group and no figures."""
    members = analysis.book.classifications.get(budget.get("classification"))
    if members is None or budget["group"] == "Unclassified":
        return False
    view = budget["view"]
    may_belong = ~np.isin(analysis.instruments, list(members)) & ~analysis.is_covered
    at_most = part_of(analysis, budget) + analysis.views[view] * may_belong
    against_the_rest = budget["basis"] != "standalone"
    return unknown_share(analysis, view, at_most, against_the_rest, True) > MOST_UNKNOWN


def status_of(budget, actual, is_testable):
    if actual is not None and actual > budget.get("limit", np.inf):
        return "breach"
    if not is_testable or actual > budget.get("warn", np.inf):
        return "warning"
    return "ok"


def is_on_a_blurred_allocation(analysis, budget):
    """Whether it is on Allocation, and that holds a selection which cannot be told."""
    book = analysis.book
    return budget.get("group") == "Allocation" and any(
        book.portfolios[name].benchmark and analysis.selection(name) is None
        for name in book.sleeves_of(analysis.name)
    )


def verdict_on(analysis, budget):
    part = part_of(analysis, budget)
    if part is None or is_on_a_blurred_allocation(analysis, budget):
        return Verdict(None, "warning", ("no benchmark",))
    view, basis = budget["view"], budget["basis"]
    actual = figure_of(analysis, budget)
    reasons = []
    if actual is None:
        reasons.append("no total" if basis == "share" else "undefined")
    against_the_rest = is_on_a_group(budget) and basis != "standalone"
    share = unknown_share(analysis, view, part, against_the_rest, is_on_a_group(budget))
    known = known_sizes(analysis, view, part, against_the_rest)
    has_no_known_risk = share > DUST and (known @ analysis.series).sum() < DUST
    if share > MOST_UNKNOWN or has_no_known_risk:
        reasons.append("unknown weight")
    if has_no_known_risk:
        actual = None
    is_view_unknown = 1 - coverage(analysis, view) > MOST_UNKNOWN
    if is_view_unknown and (basis == "share" or could_pass_a_level(analysis, budget)):
        reasons.append("unknown view")
    if is_view_unknown and not reasons and could_have_unknown_members(analysis, budget):
        reasons.append("unknown weight")
    is_on_a_type = budget.get("classification") == "risk_type"
    if is_on_a_type and analysis.is_type_unseen(view, budget["group"]):
        reasons.append("unseen type")
    if not is_reliable(analysis, budget):
        reasons.append("unreliable")
    return Verdict(actual, status_of(budget, actual, not reasons), tuple(reasons))
