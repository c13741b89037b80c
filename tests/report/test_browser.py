"""The HTML page in a real Chromium, opened from disk."""

import shutil

import numpy as np
import polars as pl
import pytest
from playwright.sync_api import sync_playwright

import riskbudget
from tests.support import positions, save, tables_of

CHROMIUM = (
    shutil.which("chromium")
    or shutil.which("chromium-browser")
    or shutil.which("google-chrome")
)
QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--host-resolver-rules=MAP * ~NOTFOUND",
]
POSITIONS = '[data-source="contributions/absolute/volatility"]'
GROUPS = '[data-source="rollups/absolute/volatility/sector"]'

pytestmark = pytest.mark.skipif(not CHROMIUM, reason="needs Chromium on the PATH")


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """10,000 positions on one factor, with values 1 to 10,000."""
    ids = ["</script><img src=x>", *(f"I{at:05}" for at in range(1, 10_000))]
    known = pl.DataFrame(
        {
            "instrument": ids,
            "sector": [f"S{at % 7}" for at in range(10_000)],
            "specific_risk": 0.2,
            "Market": 1.0,
        }
    )
    model = {
        "exposures": known.select("instrument", "Market"),
        "specific_risk": known,
        "factor_covariance": pl.DataFrame({"factor": ["Market"], "Market": [0.04]}),
    }
    config = {
        "as_of": "2026-09-30",
        "inputs": {
            "positions": positions(
                "value", Fund=dict(zip(ids, np.arange(1, 10_001), strict=True))
            ),
            "instruments": known,
            "classify_by": ["sector"],
        },
        "model": {"kind": "factor", "period": "year"} | model,
    }
    return riskbudget.run(
        save(config, tmp_path_factory.mktemp("browser")), formats="html"
    )


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)


@pytest.fixture
def visit(browser, run):
    faults, contexts = [], []

    def opened(**options):
        contexts.append(browser.new_context(offline=True, **options))
        page = contexts[-1].new_page()
        page.on("pageerror", faults.append)
        page.on(
            "request",
            lambda request: (
                request.url.endswith("fund.html") or faults.append(request.url)
            ),
        )
        page.goto((run / "fund.html").as_uri())
        return page

    yield opened
    for context in contexts:
        context.close()
    assert faults == []


def labels(page, table):
    return page.locator(f"{table} tbody td:first-child").all_inner_texts()


def test_sorting_and_filtering_reach_every_row_and_keep_the_page_small(visit):
    page = visit()
    assert labels(page, POSITIONS)[25] == "All other (9,975)"
    heading = page.locator(f'{POSITIONS} th[data-column="weight"] button')
    heading.click()
    heading.click()
    assert labels(page, POSITIONS)[:2] == ["</script><img src=x>", "I00001"]
    page.locator(f"{POSITIONS} input").fill("i0421")
    assert labels(page, POSITIONS) == [f"I0421{digit}" for digit in range(10)]
    cell = page.locator(f"{POSITIONS} tbody tr:first-child td").nth(1)
    assert (cell.inner_text(), float(cell.get_attribute("title"))) == (
        "0.0084",
        pytest.approx(4211 / 50_005_000, rel=1e-12),
    )
    assert page.locator("tr").count() < 300
    assert page.locator("img").count() == 0


def test_a_group_opens_to_its_instruments_by_keyboard(visit, run):
    page = visit()
    button = page.locator(f"{GROUPS} tbody button").first
    group = button.inner_text()
    button.focus()
    page.keyboard.press("Enter")
    largest = tables_of(run)["memberships"].filter(group=group)["instrument"].max()
    assert (labels(page, GROUPS)[1], button.get_attribute("aria-expanded")) == (
        largest,
        "true",
    )
    page.keyboard.press("Space")
    assert len(labels(page, GROUPS)) == 7


def test_it_reads_without_javascript_and_on_a_phone(visit):
    page = visit(java_script_enabled=False)
    assert len(labels(page, POSITIONS)) == 26
    page.get_by_role("link", name="Method and data").click()
    assert page.url.endswith("#method")
    assert (
        visit(viewport={"width": 360, "height": 640}).evaluate(
            "document.documentElement.scrollWidth"
        )
        <= 360
    )
