"""Times a whole command, or a function."""

import json
import shutil
import statistics
import subprocess
import sys
import time
from dataclasses import dataclass

# A small process in between, because a child inherits the peak memory of the one that
# starts it.
LAUNCHER = """
import json, resource, subprocess, sys, time
start = time.perf_counter()
quiet = subprocess.DEVNULL
subprocess.run(sys.argv[1:], check=True, stdout=quiet, stderr=quiet)
seconds = time.perf_counter() - start
print(json.dumps([seconds, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss]))
"""


@dataclass
class Cost:
    seconds: float
    mebibytes: float


def whole_run(config, *options, repeats=3, fresh=True):
    """The median time and the largest process of `riskbudget run`.

    The last run's output is left in place.
    """
    command, costs = (
        [sys.executable, "-m", "riskbudget", "run", str(config), *options],
        [],
    )
    for _ in range(repeats):
        if fresh:
            shutil.rmtree(config.parent / "output", ignore_errors=True)
        costs.append(
            json.loads(
                subprocess.check_output([sys.executable, "-c", LAUNCHER, *command])
            )
        )
    unit = 2**20 if sys.platform == "darwin" else 2**10
    return Cost(
        statistics.median(seconds for seconds, _ in costs),
        max(peak for _, peak in costs) / unit,
    )


def median_time(function, repeats):
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def report(job, found, target="", met=None):
    verdict = "" if met is None else "met" if met else "MISSED"
    print(
        f"| {job} | {found} | {target} | {verdict} |",
        flush=True,
    )
