"""A sample of the books with currencies and priced instruments."""

from collections import Counter

import pytest

from tests.books.checks import Case
from tests.books.markets import KINDS
from tests.books.priced.checks import ALWAYS, IN_TURN
from tests.books.priced.generator import FEATURES, generate
from tests.books.priced.terms import INSTRUMENTS
from tests.books.rota import outcome

# Between them, every check applies.
SAMPLE = [6, 8, 10, 18]
# Books that are generated, but not run.
SURVEY = range(100)
QUICK = [
    "priced_quote_another_way",
    "priced_swap_quantities_and_values",
    "priced_add_priced_lines_of_size_zero",
    "priced_add_unused_quotes_and_terms",
    "priced_what_if_file_of_priced_trades",
    "priced_next_date_untraded",
]
SLOW = [
    pytest.param(name, marks=pytest.mark.slow) for name in IN_TURN if name not in QUICK
]


@pytest.fixture(scope="module")
def survey():
    return [generate(seed) for seed in SURVEY]


@pytest.fixture(scope="module")
def sample():
    return [Case(generate(seed)) for seed in SAMPLE]


@pytest.mark.parametrize("check", ALWAYS)
def test_the_figures_are_those_of_the_pricing_page(sample, check):
    found = {case.book.seed: outcome(case, check) for case in sample}
    assert {seed: lines for seed, lines in found.items() if lines} == {}


@pytest.mark.parametrize("check", QUICK + SLOW)
def test_what_must_not_change_a_figure(sample, check):
    """On the first book to which it applies; each check starts at another."""
    start = list(IN_TURN).index(check) % len(sample)
    outcomes = (outcome(case, check) for case in sample[start:] + sample[:start])
    assert next(lines for lines in outcomes if lines is not None) == []


@pytest.mark.slow
def test_every_feature_of_pricing_occurs(survey):
    counts = Counter(feature for book in survey for feature in book.features)
    own = [each for each, _ in FEATURES if each.__module__ == generate.__module__]
    assert [each.__name__ for each in own if not counts[each.__name__]] == []


@pytest.mark.slow
def test_every_instrument_and_every_model_occurs(survey):
    assert {name for book in survey for name in book.held()} >= set(INSTRUMENTS)
    assert {book.market.kind for book in survey} == set(KINDS)
