"""How good the dashboard's estimates of time are, on uniform, clustered and transect surveys.

    python -m benchmarks.estimates [--stages] [METHOD:SITES ...]

Each fit runs as the dashboard runs it, with its checks and maps. Two estimates are set against the truth: the one
beside Run fit, and the time left that is shown once a quarter of the fit's time has gone.
"""

import argparse
import time

import pandas as pd

from benchmarks.surveys import DESIGNS, survey
from psdash.core.methods.table import rough_seconds
from psdash.jobs.pool import JobPool

CASES = ("laplace:300", "laplace:1000", "laplace:4000", "robust:300", "robust:4000", "kriging:4000", "exact:60")


def watched(pool: JobPool, method: str, sites: int, design: str, **settings: object) -> pd.DataFrame:
    """What the list of fits showed, fifty times a second."""
    job, started, rows = pool.submit(survey(sites, design), method, {"seed": 1, **settings}), time.monotonic(), []
    while not job.ended.wait(0.02):
        rows.append((time.monotonic() - started, job.progress.share, job.seconds_left, job.progress.message))
    pool.delete(job)
    assert job.outcome, job.error
    return pd.DataFrame(rows, columns=["seconds", "share", "left", "message"]).astype({"left": float})


def print_stages(shown: pd.DataFrame) -> None:
    stages = shown.groupby(shown["message"].str.split(":").str[0], sort=False).last()
    for name, stage in stages.iterrows():
        print(f"    {stage['seconds'] / shown['seconds'].max():4.0%} of the time, at {stage['share']:4.0%}: {name}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--stages", action="store_true", help="also say when each stage ended")
    parser.add_argument("--designs", nargs="+", default=DESIGNS[1:], choices=DESIGNS)
    parser.add_argument("cases", nargs="*", default=CASES)
    arguments = parser.parse_args()
    pool = JobPool()
    print(f"{'Estimate over truth':<34}{'seconds':>8}{'before':>8}{'quarter':>8}{'half':>8}")
    for method, sites in (case.split(":") for case in arguments.cases):
        watched(pool, method, 30, "uniform")  # so that compiling is not counted
        for design in arguments.designs:
            shown = watched(pool, method, int(sites), design)
            total = shown["seconds"].max()
            before = rough_seconds(survey(int(sites), design), method, {}) / total
            ratios = shown["left"] / (total - shown["seconds"])
            quarter, half = (ratios[shown["seconds"].searchsorted(share * total)] for share in (0.25, 0.5))
            name = f"{method}, {int(sites):,} sites, {design}"
            print(f"{name:<34}{total:>8.1f}{before:>8.2f}{quarter:>8.2f}{half:>8.2f}", flush=True)
            if arguments.stages:
                print_stages(shown)


if __name__ == "__main__":
    main()
