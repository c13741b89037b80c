"""A look-up against plain dictionaries."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from riskbudget.domain.lookup import Lookup, places_in

letters = st.sampled_from("abcdef")
distinct = st.lists(letters, unique=True)


def places(lookup, among):
    return lookup.take(np.arange(len(among), dtype=float), otherwise=np.inf).tolist()


@given(names=st.lists(letters), among=distinct)
def test_an_absent_name_gets_the_default_and_no_others_figure(names, among):
    expected = [among.index(name) if name in among else np.inf for name in names]
    assert places(Lookup.of(names, among), among) == expected


@given(names=st.lists(letters), middle=distinct, last=distinct)
def test_two_steps_find_only_what_both_lists_have(names, middle, last):
    both = Lookup.of(names, middle).through(Lookup.of(middle, last))
    expected = [
        last.index(name) if name in middle and name in last else np.inf
        for name in names
    ]
    assert places(both, last) == expected


def test_a_name_that_must_be_there_fails_loudly():
    with pytest.raises(KeyError):
        places_in(["a"], ["a", "b"])
