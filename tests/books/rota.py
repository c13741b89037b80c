"""Which book a seed gives, and which checks it gets."""

import traceback

import riskbudget
from tests.books import checks, generator
from tests.books.checks import Case
from tests.books.generator import random_for
from tests.books.priced import checks as priced_checks
from tests.books.priced import generator as priced_generator

# One seed in so many gives a priced book, which takes about three times as long.
PRICED_EVERY = 7
CHECKS = checks.ALWAYS | priced_checks.ALWAYS | checks.IN_TURN | priced_checks.IN_TURN
# These recompute risk, which they cannot where a history is partly drawn.
NEED_FIXED_RETURNS = (
    *("dense_totals", "dense_budgets", "dense_scenarios"),
    *("dense_risk_types", "draws_are_near"),
)


def outcome(case, name):
    """What a check finds wrong, be it a refusal; None if it does not apply."""
    if case.book.has_draws and name in NEED_FIXED_RETURNS:
        return []
    try:
        found = CHECKS[name](case, random_for(case.book.seed, name))
        return None if found is None else list(found)
    except riskbudget.InputError as error:
        return [f"refused: {error}"]
    except Exception:  # noqa: BLE001
        return [traceback.format_exc()]


def check_book(seed, every_check=False):
    """By name, what each check found wrong.

    A book gets the checks that need no second run, and the first of the others that
    applies to it, starting from one that its place in its family picks.
    """
    priced_before, rest = divmod(seed, PRICED_EVERY)
    if rest == PRICED_EVERY - 1:
        book, family = priced_generator.generate(seed), priced_checks
        place = priced_before
    else:
        book, family = generator.generate(seed), checks
        place = seed - priced_before
    case = Case(book)
    outcomes = {name: outcome(case, name) for name in family.ALWAYS}
    names = list(family.IN_TURN)
    start = place % len(names)
    for name in names[start:] + names[:start]:
        found = outcome(case, name)
        if found is not None:
            outcomes[name] = found
            if not every_check:
                break
    return outcomes
