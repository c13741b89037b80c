"""An Airflow 3 DAG.

Retries are safe: an identical rerun adds nothing, and sends only what has not gone.
"""

import datetime as dt

from airflow.providers.standard.operators.bash import BashOperator
from airflow.sdk import DAG

with DAG(
    "riskbudget",
    schedule="0 2 * * 2-6",
    start_date=dt.datetime(2026, 1, 1),
    catchup=False,
    max_active_runs=1,
):
    run = BashOperator(
        task_id="run",
        bash_command=(
            "riskbudget run /srv/risk/config.toml "
            "--as-of {{ macros.ds_add(ds, -1) }} --send --json"
        ),
        env={"SMTP_PASSWORD": "{{ var.value.smtp_password }}"},
        append_env=True,
        retries=3,
        retry_delay=dt.timedelta(minutes=30),
    )
    run >> BashOperator(
        task_id="verify", bash_command="riskbudget verify /srv/risk/output"
    )
