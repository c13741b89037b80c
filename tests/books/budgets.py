"""Budgets on any figure of a book, with levels on either side of the dense figure."""

from tests.books.book import PLAN
from tests.books.dense import method_of
from tests.books.families import analysis_of
from tests.books.markets import pick, some
from tests.books.oversight import figure_of
from tests.books.priced.book import PricedBook

BUDGETS_A_BOOK = 12
# A level above 1 is refused as a percentage, unless it is an amount.
LARGEST_FIGURE = 0.75
# Where the warning level and the limit lie, in margins above the figure.
LEVELS = {"ok": (1, 2), "warning": (-1, 1), "breach": (-2, -1)}
# Breaches are few, as a cure costs more than the rest of a run.
AIMS = ["ok"] * 14 + ["warning"] * 5 + ["breach"]


def groups_of(analysis, view, measure):
    """The groups that a budget may name, by classification."""
    book = analysis.book
    groups = {None: [None]}
    groups["instrument"] = analysis.held_in(view) or analysis.held_in("absolute")
    for name, members in book.classifications.items():
        groups[name] = sorted({group for each in members.values() for group in each})
    sleeves = book.sleeves_under(analysis.name)
    if sleeves and view != "benchmark":
        groups["sleeve"] = [*sleeves, "Allocation" if view == "relative" else "Direct"]
    if book.market.has_factors and method_of(measure) == "normal":
        groups["factor"] = [*book.market.factors, "specific"]
        groups["factor_type"] = ["Broad", "Style", "specific"]
    if isinstance(book, PricedBook) and method_of(measure) != "lognormal":
        groups["risk_type"] = analysis.by_type(view).instruments
    return groups


def new_subject(analysis, random):
    """A budget without its levels."""
    view = pick(random, analysis.views)
    measure = pick(random, analysis.measures_in(view))
    groups = groups_of(analysis, view, measure)
    classification = pick(random, [*groups, *(set(groups) & {"sleeve"})])
    bases = ["contribution"]
    if classification:
        bases.append("share")
    if classification != "factor":
        bases.append("standalone")
    if analysis.value:
        bases.append("amount")
    subject = {
        "portfolio": analysis.name,
        "view": view,
        "measure": measure["name"],
        "basis": pick(random, bases),
    }
    if classification:
        subject["classification"] = classification
        subject["group"] = pick(random, groups[classification])
    return subject


def limits(book, random):
    analyses = {name: analysis_of(book, name) for name in book.reported}
    subjects = []
    for _ in range(BUDGETS_A_BOOK):
        analysis = analyses[pick(random, [PLAN, PLAN, *analyses])]
        subject = new_subject(analysis, random)
        if subject in subjects:
            continue
        subjects.append(subject)
        unit = analysis.value if subject["basis"] == "amount" else 1.0
        figure = figure_of(analysis, subject) or 0.0
        if subject["basis"] != "amount" and abs(figure) > LARGEST_FIGURE:
            continue
        margin = random.uniform(0.03, 0.15) * abs(figure) + 1e-5 * unit
        warn, limit = LEVELS[pick(random, AIMS)]
        levels = {"warn": figure + warn * margin, "limit": figure + limit * margin}
        if random.random() < 0.2:
            del levels[pick(random, levels)]
        book.budgets.append(subject | levels)
    return True


def target_shares(book, random):
    """Targets near the shares that two of the plan's holdings have."""
    analysis = analysis_of(book, PLAN)
    lines = [book.model_id(line.instrument) for line in book.plan.lines[:2]]
    subject = {"portfolio": PLAN, "view": "absolute", "measure": "volatility"}
    subject |= {"basis": "share", "classification": "instrument"}
    book.budgets = [
        budget for budget in book.budgets if not subject.items() <= budget.items()
    ]
    for instrument in some(random, lines, 2):
        budget = subject | {"group": instrument}
        target = figure_of(analysis, budget) * random.uniform(0.7, 1)
        book.budgets.append(budget | {"target": target})
    return True
