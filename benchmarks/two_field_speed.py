"""`two-field` on the 694 ozone monitors, beside the paper's sampler, in effective draws per CPU second. For Linux.

python -m benchmarks.two_field_speed
"""

import argparse
import os
import resource
import time
from itertools import islice
from pathlib import Path

import numpy as np

import psdash
from benchmarks.convolution_sampler import NAMES, convolution_chain
from psdash.core.data.geometry.grid import Grid
from psdash.core.inference.mcmc.convergence import diagnose
from psdash.core.parallel import single_threaded_blas

FOLDER = Path(os.environ.get("PSDASH_TEST_DATA", Path(__file__).parents[2] / "shared" / "data")) / "ozone"


def ours(survey: psdash.Survey) -> float:
    psdash.fit(psdash.example_survey(), "two-field", grid=5, warmup=20, max_draws=20, check_model=False)  # compiles
    clock, cpu = time.perf_counter(), time.process_time()
    fit = psdash.fit(survey, "two-field", seed=1, check_model=False, progress=False)
    clock, cpu, summary = time.perf_counter() - clock, time.process_time() - cpu, fit.summary()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
    print(f"two-field: ESS {summary['ess'].min():.0f}, R-hat {summary['r_hat'].max():.3f}, {clock:.0f} s, ", end="")
    print(
        f"{cpu:.0f} CPU s, {peak:.0f} MB; a = {summary['estimate']['a']:.2f} (sd {summary['sd']['a']:.2f})", flush=True
    )
    return summary["ess"].min() / cpu


def papers(survey: psdash.Survey, iterations: int) -> float:
    low, high = np.reshape(survey.region.bounds, (2, 2))
    grid, sites, warmup = Grid.over(survey.region, (50, 50)), survey.sites, iterations // 4
    places, nodes = ((each - low) / (high - low) for each in (sites.places, grid.centres(grid.inside)))
    spread = sites.means.std()
    problem = places, sites.means / spread, np.column_stack([np.ones(len(places)), sites.design]), nodes, warmup
    cpu = time.process_time()
    with single_threaded_blas():
        draws = np.array(list(islice(convolution_chain(*problem, np.random.default_rng(1)), warmup, iterations)))
    cpu, ess = time.process_time() - cpu, diagnose(dict(zip(NAMES, draws.T[:, None], strict=True)))["ess"]
    a = spread * draws[:, 0]
    print(f"the paper's: ESS {ess.round().to_dict()}, {cpu:.0f} CPU s; a = {a.mean():.2f} (sd {a.std():.2f})")
    return ess.min() / cpu


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--paper-iterations", type=int, default=3000)
    iterations = parser.parse_args().paper_iterations
    ozone = psdash.read_survey(
        FOLDER / "points.csv", FOLDER / "boundary.geojson", value="ozone", covariates=["cmaq"], transform=None
    )
    rates = ours(ozone), papers(ozone, iterations)
    print(f"Effective draws per CPU second: {rates[0]:.2f} and {rates[1]:.3f}, a ratio of {rates[0] / rates[1]:.0f}")
