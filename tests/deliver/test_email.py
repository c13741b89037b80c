import email
import hashlib
import io
import json
import os

import pytest
from pypdf import PdfReader

from tests.faults import killed
from tests.support import CONFIG, cli, contents

POSITIONS = "portfolio,instrument,weight\nAlpha,A,0.99\nOmega,B,0.99\n"
BUDGET = (
    '[[budgets]]\nportfolio = "Omega"\nlimit = 0.2\n'
    '[report]\nsections = ["summary", "method"]\n'
)
LISTS = """
[[email.lists]]
to = ["board@example.org", "audit@example.org"]
[[email.lists]]
to = ["first@example.org"]
portfolios = ["Al*"]
[[email.lists]]
to = ["alarm@example.org"]
when = "breach"
portfolios = ["Omega"]
[[email.lists]]
to = ["quiet@example.org"]
when = "breach"
portfolios = ["Alpha"]
"""
EVERYONE = ["board", "audit", "first", "alarm"]


def set_up(project, mailbox, security="starttls", more="", top=""):
    return project.write(
        config=top + CONFIG + BUDGET + mailbox.section(security, more) + LISTS,
        positions=POSITIONS,
    )


def send(project, *options, formats="none"):
    return cli(
        "run", project.config, "--send", "--formats", formats, "--workers", 1, *options
    )


def attached(message):
    return {
        part.get_filename(): part.get_content() for part in message.iter_attachments()
    }


def counts(mailbox):
    return [len(mailbox.of(name)) for name in EVERYONE]


@pytest.mark.parametrize("security", ["starttls", "tls"])
def test_each_list_gets_one_message_about_its_own_portfolios(
    project, mailbox, security
):
    result = send(
        set_up(project, mailbox.start(security), security),
        "--fail-on-breach",
        formats="pdf",
    )
    run = project.output / "2026-09-30"
    assert (result.exit_code, counts(mailbox), mailbox.of("quiet")) == (3, [1] * 4, [])
    board, first = mailbox.of("board")[0], mailbox.of("first")[0]
    assert board["Subject"] == "1 BREACH in Omega: Risk budget, 2026-09-30"
    assert attached(board) == {
        name: (run / name).read_bytes()
        for name in ("overview.pdf", "alpha.pdf", "omega.pdf")
    }
    for kind in ("plain", "html"):
        assert (
            hashlib.sha256((run / "manifest.json").read_bytes()).hexdigest()
            in board.get_body(kind).get_content()
        )
        assert "29.70% against a limit of 20.00%" in board.get_body(kind).get_content()
    assert list(attached(first)) == ["alpha.pdf"]
    reader = PdfReader(io.BytesIO(attached(first)["alpha.pdf"]))
    seen = [
        first["Subject"],
        *(first.get_body(kind).get_content() for kind in ("plain", "html")),
        *(page.extract_text() for page in reader.pages),
        *map(str, reader.attachments.values()),
    ]
    assert not [text for text in seen if "omega" in text.lower() or "BREACH" in text]
    assert not [
        path
        for path, data in contents(project.output).items()
        if os.environ["SMTP_PASSWORD"].encode() in data
    ]


def test_sending_again_sends_only_what_has_not_gone(project, mailbox):
    mailbox.start().refusals["audit@example.org"] = ["550 no such user"]
    result, run = send(set_up(project, mailbox)), project.output / "2026-09-30"
    assert (result.exit_code, counts(mailbox)) == (4, [1, 0, 1, 1])
    assert "audit@example.org: 550 no such user" in result.stderr
    assert result.stdout.splitlines()[-1] == str(run)
    assert cli("verify", project.output).exit_code == 0
    assert (cli("send", run).exit_code, send(project).exit_code, counts(mailbox)) == (
        0,
        0,
        [1] * 4,
    )
    assert (cli("send", run, "--force").exit_code, counts(mailbox)) == (0, [2] * 4)
    entries = [
        json.loads(line)
        for line in (project.output / "deliveries" / "2026-09-30.jsonl")
        .read_text()
        .splitlines()
    ]
    assert [
        entry["status"]
        for entry in entries
        if entry["recipient"] == "audit@example.org"
    ] == [
        "failed",
        "sent",
        "sent",
    ]


@pytest.mark.parametrize(
    "refusals",
    [
        {"DATA": ["451 busy"] * 4},
        {"audit@example.org": ["450 greylisted"] * 2},
        {"audit@example.org": ["421 closing"]},
    ],
)
def test_a_temporary_failure_is_retried(project, mailbox, refusals):
    mailbox.start().refusals.update(refusals)
    assert (send(set_up(project, mailbox)).exit_code, counts(mailbox)) == (0, [1] * 4)


def test_the_pauses_double_until_the_attempts_run_out(project, mailbox):
    result = send(set_up(project, mailbox))
    assert result.exit_code == 4
    assert [
        line.rpartition(" in ")[2]
        for line in result.stderr.splitlines()
        if "delayed" in line
    ] == [
        "0.01 s.",
        "0.02 s.",
        "0.04 s.",
    ]


def test_a_permanent_failure_is_not_retried(project, mailbox):
    mailbox.start().refusals["DATA"] = ["554 rejected"]
    assert (send(set_up(project, mailbox)).exit_code, counts(mailbox)) == (
        4,
        [0, 0, 1, 1],
    )


def test_a_wrong_password_is_never_repeated(project, mailbox, monkeypatch):
    monkeypatch.setenv("SMTP_PASSWORD", "wr0ng-pass")
    result = send(set_up(project, mailbox.start()))
    assert (result.exit_code, "535" in result.stderr) == (4, True)
    assert "wr0ng-pass" not in result.output + str(contents(project.output))


@pytest.mark.parametrize("server", ["starttls", "none"])
def test_nothing_goes_to_an_unverified_or_unencrypted_server(project, mailbox, server):
    set_up(project, mailbox.start(server)).write(
        config=project.config.read_text().replace('ca_file = "ca.pem"', "")
    )
    result = send(project)
    assert (result.exit_code, mailbox.messages, "delayed" in result.stderr) == (
        4,
        [],
        False,
    )


def test_an_oversized_message_is_split_and_an_oversized_file_is_named(project, mailbox):
    run = set_up(project, mailbox).run("pdf")
    mailbox.start(data_size_limit=int((run / "omega.pdf").stat().st_size * 1.7))
    assert cli("send", run).exit_code == 0
    assert [list(attached(message)) for message in mailbox.of("board")] == [
        ["omega.pdf"],
        ["alpha.pdf"],
    ]
    set_up(project, mailbox, more="max_megabytes = 0.01")
    assert cli("send", run, "--force", "--config", project.config).exit_code == 0
    assert (
        "alpha.pdf is too large to send"
        in mailbox.of("first")[-1].get_body("plain").get_content()
    )


@pytest.mark.parametrize(
    "title",
    [
        "Risk\\r\\nBcc: thief@example.org",
        "=?utf-8?q?x=0D=0ABcc:_thief@example.org?=",
        "\\u2028Łódź" * 30,
    ],
)
def test_a_title_cannot_add_a_header_and_a_dry_run_sends_nothing(
    project, mailbox, title
):
    assert (
        send(
            set_up(project, mailbox.start(), top=f'title = "{title}"'), "--dry-run"
        ).exit_code
        == 0
    )
    paths = sorted((project.output / "deliveries").glob("*.eml"))
    message = email.message_from_bytes(
        paths[1].read_bytes(), policy=email.policy.default
    )
    assert (len(paths), mailbox.messages, message["Bcc"]) == (3, [], None)
    assert (
        message["Subject"]
        == " ".join(json.loads(f'"{title}"').split()) + ", 2026-09-30"
    )


@pytest.mark.parametrize("fault", [{"positions": "nothing"}, {"top": 'titel = "x"'}])
def test_the_operator_is_told_when_a_run_fails(project, mailbox, fault):
    set_up(
        project,
        mailbox.start(),
        more='operator = "ops@example.org"',
        top=fault.get("top", ""),
    ).write(positions=fault.get("positions", POSITIONS))
    assert (send(project).exit_code, len(mailbox.messages)) == (2, 1)
    assert (
        next(iter(fault)).replace("top", "titel") in mailbox.of("ops")[0].get_content()
    )


def test_a_list_that_names_an_unknown_portfolio_is_refused(project, mailbox):
    set_up(project, mailbox).write(
        config=project.config.read_text().replace('["Alpha"]', '["Alpah"]')
    )
    assert (send(project).exit_code, project.output.exists()) == (2, False)


def test_a_list_told_of_a_breach_hears_that_it_was_restated(project, mailbox):
    send(set_up(project, mailbox.start()))
    send(project.write(positions=POSITIONS.replace("Omega,B", "Omega,A")))
    assert [message["Subject"] for message in mailbox.of("alarm")][1:] == [
        "Risk budget, 2026-09-30 (restated)"
    ]
    cli("send", project.output / "2026-09-30", "--force")
    assert (
        "restated by run 2026-09-30_r2"
        in mailbox.of("alarm")[-1].get_body("plain").get_content()
    )


@pytest.mark.slow
def test_twenty_nights(project, mailbox):
    config = (
        CONFIG.replace("positions.csv", "{as_of:%Y%m%d}.csv")
        + BUDGET
        + mailbox.section()
        + LISTS
    )
    project.write(config=config)
    mailbox.start()
    for night in range(1, 21):
        date = ("--as-of", f"2026-09-{night:02}")
        held = (
            f"portfolio,instrument,value\nAlpha,A,{100 + night}\nAlpha,B,10\n"
            f"Omega,A,{night}\nOmega,B,20\n"
        )
        project.write(**{f"202609{night:02}": held})
        if night in (6, 15):
            killed(
                ("rename", ".draft", 1) if night == 6 else ("replace", "latest.txt", 1),
                "run",
                project.config,
                "--send",
                "--formats",
                "pdf",
                "--workers",
                1,
                *date,
            )
        if night == 12:
            mailbox.stop()
        # PDFs are slow, so only every third night has them: those include all the
        # nights that go wrong.
        assert send(
            project, *date, formats="none" if night % 3 else "pdf"
        ).exit_code == (4 if night == 12 else 0)
        if night == 12:
            mailbox.start()
        if night == 9:
            assert (
                send(
                    project.write(**{"20260909": held.replace(",10\n", ",11\n")}),
                    *date,
                    formats="pdf",
                ).exit_code
                == 0
            )
    runs = sorted(project.output.glob("2026-*"))
    assert (len(runs), cli("verify", project.output).exit_code) == (21, 0)
    for run in runs:
        assert cli("send", run).exit_code == 0
        assert cli("replay", run, "--workers", 1).stdout.startswith("Identical")
    for name, files in {
        "board": ["alpha", "omega", "overview"],
        "audit": ["alpha", "omega", "overview"],
        "first": ["alpha"],
    }.items():
        received = [
            data for message in mailbox.of(name) for data in attached(message).values()
        ]
        assert sorted(received) == sorted(
            path.read_bytes()
            for path in project.output.glob("*/*.pdf")
            if path.stem in files
        )
        named = [
            message.get_body("plain")
            .get_content()
            .partition("\nRun ")[2]
            .partition(".")[0]
            for message in mailbox.of(name)
        ]
        assert (sorted(named), len(received)) == (
            [run.name for run in runs],
            7 * len(files),
        )
    # Omega's volatility, √(0.01n² + 36)/(n + 20), is above 0.2 on nights 1 to 10; one
    # of those was restated.
    assert len(mailbox.of("alarm")) == 11
