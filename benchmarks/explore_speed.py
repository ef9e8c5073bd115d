"""The time and peak memory of all that the Explore tab works out, each size in a process of its own. For Linux.

python benchmarks/explore_speed.py
"""

import resource
import subprocess
import sys
import time

import psdash
from psdash.core.analysis.explore.overview import overview

SIZES = (300, 5000, 50_000)


def explore(survey: psdash.Survey) -> float:
    start = time.perf_counter()
    overview(survey, lambda share: None)
    psdash.variogram(survey)
    return time.perf_counter() - start


def measure(sites: int) -> None:
    example = psdash.example_survey()
    explore(example)  # kernels are loaded once in a process
    seconds = explore(psdash.simulate(sites, region=example.region, seed=1)[0])
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
    print(f"{sites:>7,} sites: {seconds:.1f} s, {seconds / explore(example):.1f} times the example's; {peak:.0f} MB")


if __name__ == "__main__":
    if sys.argv[1:]:
        measure(int(sys.argv[1]))
    for size in [] if sys.argv[1:] else SIZES:
        subprocess.run([sys.executable, __file__, str(size)], check=True)
