import resource
import shutil
import subprocess

import pytest

from tests.faults import killed
from tests.support import COMMAND, POSITIONS, cli, contents, spawn

MOMENTS = [
    ("fsync", "", 1),
    ("fsync", "", 6),
    ("replace", "ledger.json", 1),
    ("rename", ".draft", 1),
    ("replace", "index.html", 1),
    ("replace", "latest.txt", 1),
    ("replace", "ledger.json", 2),
]


def assert_recovers(project, output):
    assert cli("verify", output).exit_code == 0
    assert project.run(output=output).name == "2026-09-30"
    assert cli("verify", output).exit_code == 0
    assert {path.name for path in output.iterdir()} - {"2026-09-29", ".lock"} == {
        "2026-09-30",
        "index.html",
        "latest.txt",
        "ledger.json",
    }


@pytest.mark.parametrize(
    ("moment", "first"),
    [*((moment, False) for moment in MOMENTS), (MOMENTS[0], True), (MOMENTS[4], True)],
)
def test_killed_at_any_step(project, moment, first):
    if not first:
        project.run(as_of="2026-09-29")
    killed(moment, "run", project.config, "--formats", "none")
    assert_recovers(project, project.output)


def test_a_write_that_fails(project):
    before = contents(project.run(as_of="2026-09-29").parent)
    result = spawn(
        "run",
        project.config,
        "--formats",
        "none",
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1500, 1500)),
    )
    assert (
        result.returncode,
        "Traceback" in result.stderr,
        "Free some space" in result.stderr,
    ) == (1, False, True)
    assert contents(project.output) == before
    assert_recovers(project, project.output)


def test_a_full_disk(project, tmp_path):
    disk = tmp_path / "disk"
    disk.mkdir()
    if subprocess.run(
        ["mount", "-t", "tmpfs", "-o", "size=600k", "tmpfs", disk], capture_output=True
    ).returncode:
        pytest.skip("mounting a small disk needs root")
    try:
        project.run(as_of="2026-09-29", output=disk / "output")
        (disk / "filler").write_bytes(bytes(shutil.disk_usage(disk).free - 40_000))
        result = spawn(
            "run", project.config, "--formats", "none", "--output", disk / "output"
        )
        assert (
            result.returncode,
            "Traceback" in result.stderr,
            "No space left" in result.stderr,
        ) == (1, False, True)
        (disk / "filler").unlink()
        assert_recovers(project, disk / "output")
    finally:
        subprocess.run(["umount", disk], check=True)


def test_runs_at_once_take_turns(project):
    project.write(other=POSITIONS.replace("Fund", "Other"))
    (project.folder / "other.toml").write_text(
        project.config.read_text().replace("positions.csv", "other.csv")
    )
    nights = [
        ("config.toml", "2026-09-29"),
        ("config.toml", "2026-09-29"),
        ("config.toml", "2026-09-30"),
        ("other.toml", "2026-09-30"),
    ]
    runs = [
        subprocess.Popen(
            [
                *COMMAND,
                "run",
                project.folder / name,
                "--as-of",
                date,
                "--formats",
                "html",
            ]
        )
        for name, date in nights
    ]
    assert [run.wait() for run in runs] == [0] * 4
    assert sorted(path.name for path in project.output.glob("2*")) == [
        "2026-09-29",
        "2026-09-30",
        "2026-09-30_r2",
    ]
    assert cli("verify", project.output).exit_code == 0
