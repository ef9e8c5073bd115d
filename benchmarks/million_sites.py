"""How the time and memory of a fit with its defaults grow from 100,000 sites to a million. For Linux.

python -m benchmarks.million_sites [METHOD ...]
"""

import sys

from benchmarks.one_fit import cost_of

if __name__ == "__main__":
    for method in sys.argv[1:] or ("robust", "laplace"):
        seconds = []
        for sites in (100_000, 1_000_000):
            cost = cost_of(method, sites)
            seconds.append(cost.seconds)
            print(f"{method}, {sites:,} sites: {cost.seconds:.0f} CPU s, {cost.megabytes:.0f} MB", flush=True)
        print(f"{method}: ten times the sites take {seconds[1] / seconds[0]:.1f} times as long", flush=True)
