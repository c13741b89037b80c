import os
import uuid

import boto3
import fsspec
import pytest
from moto.server import ThreadedMotoServer

from tests.support import CONFIG, POSITIONS, VOLATILITY, cli, risk

CREDENTIALS = {"key": "dummy", "secret": "dummy"}


@pytest.fixture(scope="module")
def endpoint():
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    yield f"http://127.0.0.1:{server.get_host_and_port()[1]}"
    server.stop()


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
