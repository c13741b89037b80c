import os
import signal
import socket

import polars as pl
import pytest
from distributed import Client, LocalCluster
from polars.testing import assert_frame_equal

import riskbudget
from riskbudget.job import driver
from riskbudget.job.options import Options
from riskbudget.job.workers import run_tasks
from tests.support import World, cli, contents, save, tables_of


def many(count=12, **more):
    config = World().config(
        **{"portfolios": [{"name": "Fund *", "benchmark": "Index"}]} | more
    )
    held = config["inputs"]["positions"]
    funds = [
        held.filter(portfolio="Fund")[at % 4 + 1 :].with_columns(
            portfolio=pl.lit(f"Fund {at:03}")
        )
        for at in range(count)
    ]
    config["inputs"]["positions"] = pl.concat([held.filter(portfolio="Index"), *funds])
    return config


@pytest.fixture(scope="module")
def cluster():
    with LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
    ) as running:
        yield running


def test_a_portfolio_does_not_depend_on_the_others():
    together, alone = (
        riskbudget.analyse(many(60)),
        riskbudget.analyse(
            many(60, portfolios=[{"name": "Fund 053", "benchmark": "Index"}])
        ),
    )
    for name, table in alone.items():
        assert_frame_equal(
            together[name].filter(portfolio="Fund 053"), table, check_exact=True
        )


@pytest.mark.parametrize("formats", ["none", "html"])
def test_the_config_chooses_tables_and_views(tmp_path, formats):
    tables = tables_of(
        riskbudget.run(
            save(
                many(2, tables={"write": ["rollups"], "views": ["relative"]}), tmp_path
            ),
            formats=formats,
        )
    )
    assert tables.keys() == {
        "rollups",
        "totals",
        "beta_totals",
        "portfolios",
        "measures",
    }
    assert (set(tables["rollups"]["view"]), tables["totals"]["view"].n_unique()) == (
        {"relative"},
        3,
    )


def test_a_cluster_gives_the_local_bytes_though_a_worker_is_killed(tmp_path, cluster):
    config, victims = save(many(), tmp_path), []
    with Client(cluster) as client:
        pids = list(client.run(os.getpid).values())

    def kill_midway(done, total):
        if done == 3:
            victims.append(pids[0])
            os.kill(pids[0], signal.SIGKILL)

    options = Options(
        tmp_path / "far",
        ("html",),
        scheduler=cluster.scheduler_address,
        progress=kill_midway,
    )
    far = driver.run(config, None, options).run.folder
    assert victims
    assert contents(far) == contents(riskbudget.run(config, formats="html"))


def test_an_unreachable_scheduler(project, monkeypatch):
    monkeypatch.setattr("riskbudget.job.workers.cluster.CONNECT_SECONDS", 1)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        result = cli(
            "run",
            project.config,
            "--scheduler",
            f"tcp://127.0.0.1:{closed.getsockname()[1]}",
        )
    assert (
        result.exit_code,
        "Cannot reach the Dask scheduler" in result.stderr,
        list(project.output.glob("2*")),
    ) == (
        1,
        True,
        [],
    )


def test_one_failing_portfolio_is_named_and_nothing_is_published(tmp_path, monkeypatch):
    def failing(modelled):
        if modelled.name == "Fund 007":
            raise ArithmeticError("by design")
        return []

    monkeypatch.setattr("riskbudget.analytics.analysis.unclassified_warnings", failing)
    result = cli("run", save(many(), tmp_path), "--formats", "html", "--workers", 1)
    assert (result.exit_code, 'Portfolio "Fund 007" failed' in result.stderr) == (
        1,
        True,
    )
    assert {path.name for path in (tmp_path / "output").iterdir()} <= {".lock"}


def test_local_processes_keep_the_order_and_a_death_is_an_error():
    assert list(run_tasks(abs, range(-9, 0), 2, None)) == list(range(9, 0, -1))
    with pytest.raises(riskbudget.RiskBudgetError, match="worker process died"):
        list(run_tasks(os._exit, [1, 1], 2, None))
