"""A fit's peak memory, with its maps, beside the estimate by which it would be refused. For Linux.

python benchmarks/fit_memory.py
"""

import resource
import subprocess
import sys
import warnings

import psutil

import psdash
from psdash.core.analysis.outcome import analyse
from psdash.core.methods.table import METHODS, checked_request

BRIEF = {"warmup": 20, "max_draws": 20}
CASES = {
    "kriging": (2000, {"algebra": "dense"}),
    "kriging, sparse": (50_000, {}),
    "laplace, sparse": (20_000, {"grid": 100}),
    "bayes-kriging": (1000, BRIEF),
    "exact": (400, BRIEF),
    "laplace": (500, {"grid": 40, "algebra": "dense"}),
    "discrete": (200, {"grid": 45, **BRIEF}),
    "two-field": (500, {"grid": 25, **BRIEF}),
    "mcla": (300, {"grid": 34}),
    "mcem": (300, {"grid": 32}),
    "saem": (300, {"grid": 32}),
}


def measure(case: str) -> None:
    method, (sites, settings) = case.split(",")[0], CASES[case]
    survey = psdash.simulate(sites, beta=1, grid=60, seed=2)[0]
    estimate = METHODS[method].rough_bytes(survey, checked_request(survey, method, settings))
    before = psutil.Process().memory_info().rss
    with warnings.catch_warnings(action="ignore"):
        analyse(psdash.fit(survey, method, seed=1, progress=False, **settings), lambda share, stage: None)
    peak = 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before
    print(f"{case:<16} {peak / 1e6:5.0f} MB, estimated at {estimate / peak:.2f} times that", flush=True)


if __name__ == "__main__":
    if sys.argv[1:]:
        measure(sys.argv[1])
    for name in [] if sys.argv[1:] else CASES:
        subprocess.run([sys.executable, __file__, name], check=True)
