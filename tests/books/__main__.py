"""The long run: checks many synthetic books, on every core."""

import argparse
import logging
import multiprocessing
import os
import sys
import time
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from tests.books.rota import CHECKS, check_book

LINES_SHOWN = 3


def parse_options():
    parser = argparse.ArgumentParser(prog="python -m tests.books", description=__doc__)
    parser.add_argument("--books", type=int, default=2000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--workers", type=int, help="default: one for each core")
    parser.add_argument(
        "--every-check", action="store_true", help="rather than the costly ones in turn"
    )
    return parser.parse_args()


def main():
    options = parse_options()
    seeds = range(options.first, options.first + options.books)
    # The workers fill the cores, so threads would only contend.
    for variable in ("POLARS_MAX_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    started = time.monotonic()
    checked, failed = Counter(), defaultdict(list)
    spawn = multiprocessing.get_context("spawn")
    hide_warnings = partial(logging.disable, logging.WARNING)
    with ProcessPoolExecutor(options.workers, spawn, hide_warnings) as pool:
        results = pool.map(partial(check_book, every_check=options.every_check), seeds)
        for seed, outcomes in zip(seeds, results, strict=True):
            checked.update(outcomes.keys())
            for name, lines in outcomes.items():
                if lines:
                    failed[name].append(seed)
                    print(f"Seed {seed}, {name}: {len(lines)} wrong")
                    print(*(f"  {line}" for line in lines[:LINES_SHOWN]), sep="\n")
                    sys.stdout.flush()

    print(f"\n{'Check':<40}{'Books':>6}{'Failed':>8}  Seeds")
    for name in CHECKS:
        listed = " ".join(map(str, failed[name]))
        print(f"{name:<40}{checked[name]:>6}{len(failed[name]):>8}  {listed}")
    print(f"\n{len(seeds)} synthetic books in {time.monotonic() - started:.0f} s")
    return 1 if any(failed.values()) else 0


if __name__ == "__main__":
    sys.exit(main())
