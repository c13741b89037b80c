"""A member of a folder or a pattern is read, or it stops the run by name."""

import os

import pytest

from tests.support import CONFIG, VOLATILITY, cli, risk, tables_of, warnings_of

HEADER = "portfolio,instrument,weight\n"
UNDATED = CONFIG.replace("as_of = 2026-09-30", "")


@pytest.fixture
def custodians(project):
    """One custodian's file is in the folder, and the other's on a share."""
    for place, line in {"in/north": "Fund,A,0.6", "share": "Fund,B,0.4"}.items():
        (project.folder / place).mkdir(parents=True)
        (project.folder / place / "held.csv").write_text(HEADER + line)
    return project


def reading(project, path, config=CONFIG):
    return project.write(config=config.replace("positions.csv", path))


@pytest.mark.parametrize("path", ["in", "in/*/*.csv", "in/**/*.csv", "in/north/*"])
def test_a_dead_link_to_a_file(custodians, path):
    (custodians.folder / "in/north/south.csv").symlink_to("unmounted/held.csv")
    assert "in/north/south.csv: cannot be read" in reading(custodians, path).refusal()


@pytest.mark.parametrize("path", ["in", "in/*/held.csv", "in/**/*.csv"])
def test_a_dead_link_to_a_folder(custodians, path):
    (custodians.folder / "in/south").symlink_to("unmounted")
    assert "in/south: cannot be read" in reading(custodians, path).refusal()


@pytest.mark.parametrize("path", ["in", "in/*/held.csv", "in/**/*.csv"])
def test_a_linked_folder_is_read_and_none_twice(custodians, path):
    inside = custodians.folder / "in"
    (inside / "south").symlink_to(custodians.folder / "share")
    (inside / "latest").symlink_to(inside / "north")
    (inside / "north/up").symlink_to(inside)
    assert risk(reading(custodians, path).tables()) == pytest.approx(VOLATILITY)


@pytest.mark.parametrize(
    "paths", ['in", "share', 'share", "in', 'in/north", "links", "share']
)
def test_a_linked_folder_that_is_also_listed_is_read_once(custodians, paths):
    for folder in ("in", "links"):
        (custodians.folder / folder).mkdir(exist_ok=True)
        (custodians.folder / folder / "south").symlink_to(custodians.folder / "share")
    config = CONFIG.replace('"positions.csv"', f'["{paths}"]')
    run = custodians.write(config=config).run()
    assert risk(tables_of(run)) == pytest.approx(VOLATILITY)
    assert cli("replay", run).stdout.startswith("Identical")


def test_a_file_that_two_entries_name_is_named(custodians):
    config = CONFIG.replace('"positions.csv"', '["in", "in/north/held.csv"]')
    assert "is a copy of" in warnings_of(custodians.write(config=config).tables())


def test_a_dead_link_that_is_no_member_does_not_matter(custodians):
    north = custodians.folder / "in/north"
    (north / "south.csv").symlink_to(custodians.folder / "share/held.csv")
    (north / "notes.txt").symlink_to("gone")
    (north / ".#held.csv").symlink_to("an editor's lock")
    tables = reading(custodians, "in/north/*.csv").tables()
    assert risk(tables) == pytest.approx(VOLATILITY)


def test_a_file_that_a_link_repeats_is_named(custodians):
    (custodians.folder / "in/latest.csv").symlink_to("north/held.csv")
    warnings = warnings_of(reading(custodians, "in").tables())
    assert "in/north/held.csv is a copy of in/latest.csv" in warnings


def test_a_folder_that_may_not_be_listed(custodians, monkeypatch):
    (custodians.folder / "in/south").mkdir()
    scandir = os.scandir

    def guarded(path):  # No permission keeps root out.
        if str(path).endswith("south"):
            raise PermissionError(13, "Permission denied")
        return scandir(path)

    monkeypatch.setattr(os, "scandir", guarded)
    assert "in/south: cannot be read" in reading(custodians, "in").refusal()


def test_a_pipe_is_named_and_not_waited_for(custodians):
    os.mkfifo(custodians.folder / "in/south.csv")
    assert "in/south.csv: cannot be read" in reading(custodians, "in").refusal()


@pytest.mark.parametrize("ending", [".csv", "/held.csv"])
@pytest.mark.parametrize(("dead", "exit_code"), [("2026-09-30", 2), ("2026-09-28", 0)])
def test_an_older_date_is_not_taken_for_an_unreadable_one(
    project, ending, dead, exit_code
):
    sound = project.folder / f"days/2026-09-29{ending}"
    sound.parent.mkdir(parents=True)
    sound.write_text(HEADER + "Fund,A,1")
    link = project.folder / "days" / (dead + ending).partition("/")[0]
    link.symlink_to("unmounted")
    result = cli("check", reading(project, "days/{as_of}" + ending, UNDATED).config)
    assert result.exit_code == exit_code
    assert (dead in result.stderr) == bool(exit_code)
