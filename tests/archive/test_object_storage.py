import os
import uuid

import boto3
import fsspec
import pytest
import s3fs
from moto.server import ThreadedMotoServer

from tests.support import CONFIG, POSITIONS, VOLATILITY, cli, risk

CREDENTIALS = {"key": "dummy", "secret": "dummy"}


@pytest.fixture(scope="module")
def server():
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    yield server
    server.stop()


@pytest.fixture
def endpoint(server):
    return f"http://127.0.0.1:{server.get_host_and_port()[1]}"


@pytest.fixture
def refuse(server, monkeypatch):
    """Makes the server answer requests for one key with an error of its own."""
    app = server._server.app
    monkeypatch.setattr(s3fs.S3FileSystem, "retries", 1)

    def start(key, status, code):
        def guarded(request, respond):
            if not request["PATH_INFO"].endswith(key):
                return app(request, respond)
            respond(f"{status} {code}", [("Content-Type", "application/xml")])
            return [f"<Error><Code>{code}</Code><Message>No</Message></Error>".encode()]

        monkeypatch.setattr(server._server, "app", guarded)

    return start


@pytest.fixture
def store(endpoint, monkeypatch):
    """A client and a bucket's name.

    With explicit keys and endpoint, nothing but the server is ever asked.
    """
    for name in [
        name
        for name in os.environ
        if name.lower().endswith("_proxy") or name.startswith("AWS_")
    ]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    monkeypatch.setitem(
        fsspec.config.conf,
        "s3",
        CREDENTIALS
        | {"endpoint_url": endpoint, "client_kwargs": {"region_name": "us-east-1"}},
    )
    client = boto3.client(
        "s3",
        "us-east-1",
        endpoint_url=endpoint,
        aws_access_key_id="dummy",
        aws_secret_access_key="dummy",
    )
    return client, uuid.uuid4().hex


def test_inputs_from_a_bucket(project, store):
    client, bucket = store
    client.create_bucket(Bucket=bucket)
    client.put_object(Bucket=bucket, Key="positions/20260930.csv", Body=POSITIONS)
    project.write(
        config=CONFIG.replace(
            "positions.csv", f"s3://{bucket}/positions/{{as_of:%Y%m%d}}.csv"
        ).replace("as_of = 2026-09-30", "")
    )
    assert risk(project.tables()) == pytest.approx(VOLATILITY)
    client.delete_object(Bucket=bucket, Key="positions/20260930.csv")
    assert cli("replay", project.output / "2026-09-30").exit_code == 0
    assert "no file at" in cli("check", project.config, "--as-of", "2026-09-30").stderr


@pytest.fixture
def parts(store, monkeypatch):
    """The URL of a folder with a console's marker, and two files of one holding."""
    client, bucket = store
    monkeypatch.setenv("AWS_MAX_ATTEMPTS", "1")
    client.create_bucket(Bucket=bucket)
    client.put_object(Bucket=bucket, Key="held/", Body=b"")
    header, *lines = POSITIONS.splitlines()
    for number, line in enumerate(lines):
        key = f"held/part-{number}.csv"
        client.put_object(Bucket=bucket, Key=key, Body=f"{header}\n{line}")
    return f"s3://{bucket}/held"


@pytest.mark.parametrize("ending", ["", "/part-*.csv", "/part-1.csv"])
@pytest.mark.parametrize("answer", [(403, "AccessDenied"), (503, "SlowDown")])
def test_an_object_that_cannot_be_fetched_stops_the_run(
    project, parts, refuse, ending, answer
):
    refuse("part-1.csv", *answer)
    project.write(config=CONFIG.replace("positions.csv", parts + ending))
    result = cli("run", project.config, "--formats", "none")
    assert result.exit_code == 1
    assert f"{parts}/part-1.csv: cannot be fetched" in result.stderr
    assert not project.output.exists()


def test_a_folder_is_read_though_its_own_name_is_forbidden(project, parts, refuse):
    refuse("/held", 403, "AccessDenied")
    project.write(config=CONFIG.replace("positions.csv", parts))
    assert risk(project.tables()) == pytest.approx(VOLATILITY)


def test_the_mirror_catches_up_with_its_manifests_last_and_verifies(
    project, store, monkeypatch
):
    (client, bucket), order = store, []
    url = f"s3://{bucket}/risk"
    project.write(config=f'mirror = "{url}"' + CONFIG)
    assert (
        cli(
            "run", project.config, "--as-of", "2026-09-29", "--formats", "none"
        ).exit_code
        == 4
    )
    client.create_bucket(Bucket=bucket)
    put = fsspec.get_filesystem_class("s3")._put_file

    async def watched(self, source, target, **options):
        order.append(target)
        return await put(self, source, target, **options)

    monkeypatch.setattr(fsspec.get_filesystem_class("s3"), "_put_file", watched)
    project.run()
    for run in ("2026-09-29", "2026-09-30"):
        assert [path for path in order if f"/{run}/" in path][-1].endswith(
            "manifest.json"
        )
    assert "Verified 2 runs" in cli("verify", url).stdout
    client.put_object(Bucket=bucket, Key="risk/2026-09-29/index.html", Body=b"x")
    assert "2026-09-29/index.html: changed" in cli("verify", url).stderr


def test_a_mirror_of_another_archive_is_not_overwritten(project):
    project.write(config='mirror = "copy"' + CONFIG).run()
    result = cli(
        "run",
        project.config,
        "--as-of",
        "2026-09-29",
        "--formats",
        "none",
        "--output",
        project.folder / "second",
    )
    assert (result.exit_code, "never overwritten" in result.stderr) == (4, True)
    assert "Verified 1 run" in cli("verify", project.folder / "copy").stdout
