"""Any released template, copied into a user's own folder, still renders: alone among
ours, and with the others.
"""

import email
import email.policy
import html
import re
import shutil

import pytest

from tests.compatibility.release import RELEASE
from tests.report.reading import pdf_pages
from tests.support import cli

TEMPLATES = RELEASE / "templates"
NAMES = sorted(path.name for path in TEMPLATES.iterdir() if path.is_file())
# √(0.6²·0.01 + 2·0.6·0.4·0.006 + 0.4²·0.09)
VOLATILITY = "14.45%"
OWN_TEMPLATES = """templates = "own"

[email]
host = "127.0.0.1"
sender = "risk@example.org"
lists = [{ to = ["committee@example.org"] }]
"""


def text_of(page):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page)).split())


def mailed_page(output):
    (path,) = (output / "deliveries").glob("*.eml")
    message = email.message_from_bytes(path.read_bytes(), policy=email.policy.default)
    return message.get_body(["html"]).get_content()


@pytest.mark.parametrize("name", NAMES)
def test_one_template_alone(released, name):
    (released / "own").mkdir()
    shutil.copy(TEMPLATES / name, released / "own")
    config = released / "covariance.toml"
    config.write_bytes(config.read_bytes() + OWN_TEMPLATES.encode())
    formats = "pdf,html" if name in ("report.html", "print.css") else "html"
    result = cli(
        "run", config, "--formats", formats, "--workers", 1, "--send", "--dry-run"
    )
    assert result.exit_code == 0, result.output
    run = released / "output" / "2026-09-30"
    assert VOLATILITY in text_of((run / "fund.html").read_text())
    assert VOLATILITY in mailed_page(run.parent)
    assert "pdf" not in formats or VOLATILITY in pdf_pages(run / "fund.pdf")[0]


def test_all_templates_with_every_section(released):
    shutil.copytree(TEMPLATES, released / "look", dirs_exist_ok=True)
    config = released / "factor.toml"
    assert (
        cli("run", config, "--as-of", "2026-08-31", "--formats", "none").exit_code == 0
    )
    result = cli(
        "run", config, "--formats", "pdf,html", "--workers", 1, "--send", "--dry-run"
    )
    assert result.exit_code == 0, result.output
    run = released / "runs" / "2026-09-30"
    page = (run / "fund.html").read_text()
    sections = {
        "summary",
        "budgets",
        "var",
        "sources",
        "benchmark",
        "factors",
        "losses",
        "time",
        "method",
    }
    assert set(re.findall(r'<section id="(\w+)"', page)) >= sections
    # √(0.6²·0.0125 + 2·0.6·0.4·0.012 + 0.4²·0.08)
    for shown in (
        text_of(page),
        pdf_pages(run / "fund.pdf")[0],
        mailed_page(run.parent),
    ):
        assert "15,19%" in shown


def test_a_users_own_template_can_format_numbers(second_night):
    expected = (
        "Own header: EUR +1.234,5 12,5% 25% 97,5% +1,0 points "
        "EUR 2,50 million EUR million"
    )
    assert expected in text_of((second_night / "fund.html").read_text())
