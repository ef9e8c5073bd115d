"""The samplers' effective draws per CPU second, here and at an earlier commit in one run.

    python -m benchmarks.samplers [--against 1209d7c] [--seeds N] [CASE ...]

Each fit is the whole public call with its default stopping rule, on one thread. Its effective draws are the least bulk
ESS of any parameter. The clustered cases are cut short, in both trees alike. The seeds' draws are added up and
divided by their seconds.
"""

import argparse
import time
import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import psdash
from benchmarks.surveys import galicia_1997, survey
from benchmarks.two_trees import RELEASE, ROOT, installed, print_heading, print_row, worker


class Case(NamedTuple):
    method: str
    survey: Callable[[], psdash.Survey]
    seeds: int
    settings: dict[str, object]


CASES = {
    "exact-galicia": Case("exact", galicia_1997, 6, {}),
    "exact-clustered": Case("exact", lambda: survey(45, "clustered"), 2, {"max_draws": 1000}),
    "two-field-200": Case("two-field", lambda: survey(200, beta=2), 2, {}),
    "two-field-500": Case("two-field", lambda: survey(500, beta=2), 1, {}),
    "two-field-clustered": Case("two-field", lambda: survey(200, "clustered"), 1, {"max_draws": 1500}),
}


def run(name: str, seed: int) -> tuple[float, float]:
    """The effective draws and the CPU seconds."""
    case = CASES[name]
    measured = case.survey()
    warnings.simplefilter("ignore")
    started = time.process_time()
    fit = psdash.fit(measured, case.method, seed=seed, threads=1, check_model=False, progress=False, **case.settings)
    return float(fit.summary()["ess"].min()), time.process_time() - started


def compile_kernels(name: str) -> None:
    small = {"grid": 6} if CASES[name].method == "two-field" else {}
    psdash.fit(survey(30), CASES[name].method, warmup=20, max_draws=20, check_model=False, progress=False, **small)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--against", default=RELEASE)
    parser.add_argument("--seeds", type=int, help="in place of each case's own number")
    parser.add_argument("cases", nargs="*", default=list(CASES), help=", ".join(CASES))
    arguments = parser.parse_args()
    print_heading("Effective draws per CPU second", arguments.against)
    with worker(installed(arguments.against), __spec__.name) as earlier, worker(ROOT, __spec__.name) as present:
        for name in arguments.cases:
            for call in (earlier, present):
                call("compile_kernels", name)
            seeds = range(1, 1 + (arguments.seeds or CASES[name].seeds))
            runs = []
            for seed in seeds:
                runs.append([call("run", name, seed) for call in (earlier, present)])
                print_row(f"  seed {seed}", *(draws / seconds for draws, seconds in runs[-1]))
            draws, seconds = np.sum(runs, axis=0).T
            print_row(name, *draws / seconds)
            print_row("  CPU seconds a fit", *seconds / len(seeds))


if __name__ == "__main__":
    main()
