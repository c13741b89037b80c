import pytest

from tests.papers import SOURCES


@pytest.mark.parametrize("source", SOURCES)
def test_our_figures_are_the_sources(source):
    figures = SOURCES[source]()
    expected = {
        figure.name: pytest.approx(
            figure.corrected or float(figure.printed), abs=figure.tolerance
        )
        for figure in figures
    }
    assert {figure.name: figure.ours for figure in figures} == expected
