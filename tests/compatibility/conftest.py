"""Every test here passes on the released commit, and uses nothing but its public
surface.
"""

import shutil

import pytest

import riskbudget
from tests.compatibility.release import RELEASE


@pytest.fixture
def released(tmp_path):
    """A copy of the released project."""
    return shutil.copytree(RELEASE / "project", tmp_path / "project")


@pytest.fixture(scope="session")
def second_night(tmp_path_factory):
    """The run folder of the fullest config on its second date.

    Tests must not change it.
    """
    folder = shutil.copytree(
        RELEASE / "project", tmp_path_factory.mktemp("release") / "project"
    )
    riskbudget.run(folder / "factor.toml", as_of="2026-08-31", formats="none")
    return riskbudget.run(folder / "factor.toml", formats="html")
