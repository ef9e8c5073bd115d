"""One fit of simulated sites in a process of its own, so that its peak memory is its own. For Linux."""

import json
import resource
import subprocess
import sys
import time
import warnings
from typing import Any, NamedTuple

import psdash

MEMORY_CAP = 8 * 10**9


class Cost(NamedTuple):
    seconds: float
    megabytes: float


def cost_of(method: str, sites: int, **settings: Any) -> Cost:
    """The CPU time of the fit and its checks, under a cap of 8 GB. The memory is the whole process's."""
    command = [sys.executable, "-m", __name__, json.dumps([method, sites, settings])]
    return Cost(*json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY_CAP, MEMORY_CAP))
    method, sites, settings = json.loads(sys.argv[1])
    survey = psdash.simulate(sites, beta=1, link="log", grid=500, seed=1)[0]
    psdash.fit(psdash.example_survey(), "laplace", grid=12, algebra="sparse")  # loads the compiled kernels
    started = time.process_time()
    psdash.fit(survey, method, seed=1, progress=False, **settings)
    print(json.dumps([time.process_time() - started, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000]))
