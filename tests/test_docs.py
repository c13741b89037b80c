import re
import tomllib

import numpy as np
import pytest

from riskbudget.config.base import Section
from riskbudget.config.settings import Settings
from scripts.reference_pages import PAGES
from tests.support import ROOT, VOLATILITY, cli, risk, tables_of

DOCS = ROOT / "docs"


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text(), re.DOTALL)


@pytest.mark.parametrize("page", PAGES)
def test_the_generated_pages_are_current(page):
    assert (DOCS / page).read_text() == PAGES[page](), "Run make docs."


def subclasses(parent):
    for child in parent.__subclasses__():
        yield from (child, *subclasses(child))


def test_every_config_key_is_documented():
    text = (DOCS / "config.md").read_text() + (DOCS / "inputs.md").read_text()
    # The models that check an entry of [[measures]] are made as needed, for any
    # catalogue.
    sections = [
        Settings,
        *(each for each in subclasses(Section) if each.__name__ != "MeasureEntry"),
    ]
    keys = {key for section in sections for key in section.known_keys()}
    assert keys >= {"title", "path", "draws", "half_life", "limit", "host"}
    assert [key for key in keys if not re.search(rf"[`\[.]{key}[`\]]", text)] == []


def test_every_link_leads_somewhere():
    for page in [ROOT / "README.md", *DOCS.glob("*.md")]:
        for path, _, anchor in (
            link.partition("#")
            for link in re.findall(r"\]\((?!http)([^)]+)\)", page.read_text())
        ):
            target = page.parent / path if path else page
            assert target.exists(), (page.name, path)
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text()) if anchor else []
            assert not anchor or anchor in [
                re.sub(r"[^\w -]", "", title).lower().replace(" ", "-")
                for title in headings
            ], (page.name, anchor)


def test_the_tour_names_files_and_functions_that_exist():
    tour = (DOCS / "source.md").read_text()
    places = re.findall(r"`((?:\w+/)+(?:\w+\.py)?)(?::(\w+))?`", tour)
    assert ("job/driver.py", "run") in places
    for path, name in places:
        inside = ROOT / "pipeline" / "riskbudget" / path
        assert inside.exists() or (ROOT / path).exists(), path
        assert not name or re.search(rf"(def|class) {name}\b", inside.read_text()), name


def test_the_walk_through_reaches_a_report(tmp_path, monkeypatch):
    holdings, prices = blocks("your-own-data.md", "csv")
    monkeypatch.chdir(tmp_path)
    (tmp_path / "holdings.csv").write_text(holdings)
    (tmp_path / "prices.csv").write_text(prices)
    for line in "".join(blocks("your-own-data.md", "sh")).splitlines():
        result = cli(*line.split()[1:], *["--formats", "html"] * (" run " in line))
        assert result.exit_code == 0, result.output
    written = tomllib.loads((tmp_path / "first/config.toml").read_text())
    assert written == tomllib.loads(blocks("your-own-data.md", "toml")[0])
    levels = np.array(
        [line.split(",")[1:] for line in prices.splitlines()[1:]], dtype=float
    )
    expected = np.std((levels[1:] / levels[:-1] - 1) @ [0.55, 0.4], ddof=1) * 12**0.5
    folder = tmp_path / result.stdout.splitlines()[-1]
    assert risk(tables_of(folder)) == pytest.approx(expected)
    assert (folder / "index.html").exists()


def test_the_python_example_runs():
    names = {}
    exec(blocks("commands.md", "python")[1], names)
    assert risk(names["tables"]) == pytest.approx(VOLATILITY)
