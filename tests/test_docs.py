import re
import tomllib
import zipfile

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


def test_the_fund_from_public_files_reaches_a_report(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = ["positions.csv", "instruments.csv", "terms.csv", "config.toml"]
    texts = blocks("public-data.md", "csv") + blocks("public-data.md", "toml")
    for name, text in zip(names, texts, strict=True):
        (tmp_path / name).write_text(text)
    write_synthetic_downloads(tmp_path / "data")
    for line in blocks("public-data.md", "sh")[0].splitlines():
        result = cli(*line.split()[1:], *["--formats", "html"] * (" run " in line))
        assert result.exit_code == 0, result.output

    folder = tmp_path / result.stdout.splitlines()[-1]
    values = dict(tables_of(folder)["valuations"].select("instrument", "value").rows())
    assert values["US shares"] == pytest.approx(5000 * 5880 / 1.04)
    assert values["Dollar hedge"] == pytest.approx(-60e6 * (1 / 1.04 - 0.96))
    assert "Rates, credit and currencies" in (folder / "fund.html").read_text()


def write_synthetic_downloads(folder):
    """Each in its publisher's layout. They end on round figures."""
    random = np.random.default_rng(0)
    dates = np.busday_offset("2024-12-31", np.arange(-799, 1)).tolist()

    def text(header, last_figures, date_format="%Y-%m-%d", step=1):
        moves = random.normal(0, 0.01, (len(dates), len(last_figures))).cumsum(axis=0)
        figures = last_figures * np.exp(moves - moves[-1])
        lines = [
            ",".join([f"{date:{date_format}}", *(f"{each:.4f}" for each in row)])
            for date, row in zip(dates, figures, strict=True)
        ]
        return "\n".join([header, *lines[::step]])

    folder.mkdir()
    with zipfile.ZipFile(folder / "eurofxref-hist.zip", "w") as archive:
        archive.writestr("hist.csv", text("Date,USD,JPY", [1.04, 163], step=-1))
    files = {
        "treasury": text("Date,3 Mo,2 Yr,10 Yr", [4.4, 4.2, 4.6], "%m/%d/%Y", -1),
        "spread": text("observation_date,BAMLC0A0CM", [0.8]),
        "vix": text("DATE,OPEN,HIGH,LOW,CLOSE", [17, 18, 16, 17], "%m/%d/%Y"),
        "prices": text("Date,US shares", [5880]),
    }
    for stem, content in files.items():
        (folder / f"{stem}.csv").write_text(content)


def test_the_python_example_runs():
    names = {}
    exec(blocks("commands.md", "python")[1], names)
    assert risk(names["tables"]) == pytest.approx(VOLATILITY)
