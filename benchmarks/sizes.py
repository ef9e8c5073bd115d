"""Time and memory against the number of sites, for every method up to its limit.

python -m benchmarks.sizes
"""

from benchmarks.one_fit import cost_of
from psdash.core.methods.table import METHODS

# How long a sampler needs depends on the data, so each is timed on the same short run.
BRIEF = {"chains": 2, "warmup": 20, "max_draws": 30}
SIZES = (100, 1000, 10_000, 50_000)


def print_costs(method: str) -> None:
    most = METHODS[method].most_sites
    settings = BRIEF if "chains" in METHODS[method].settings.declared() else {}
    settings = settings | {"link": "log"} if method == "discrete" else settings
    for sites in [*(each for each in SIZES if each < most), most]:
        cost = cost_of(method, sites, **settings)
        print(f"{method}, {sites:,} sites: {cost.seconds:.1f} s, {cost.megabytes:.0f} MB", flush=True)


if __name__ == "__main__":
    for name in METHODS:
        print_costs(name)
