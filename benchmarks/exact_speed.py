"""Effective draws per CPU second of `exact`, as a ratio to the paper's own sampler in the same run.

    python -m benchmarks.exact_speed [--seeds 10] [--paper-iterations 30000]

The measure is the smallest bulk ESS over the six parameters, divided by CPU time with warm-up included, on the
Galicia 1997 survey with the published priors. Both samplers run on one thread. The survey is read from the folder in
PSDASH_TEST_DATA, or from ../shared/data.
"""

import argparse
import platform
import sys
import time
from itertools import islice

import numpy as np
import pandas as pd

import psdash
from benchmarks.paper_sampler import NAMES, paper_chain
from benchmarks.surveys import galicia_1997
from psdash.core.inference.mcmc.convergence import diagnose
from psdash.core.parallel import single_threaded_blas

CHAINS = 4
CAP = 10


def time_exact(survey: psdash.Survey, seed: int) -> tuple[psdash.Fit, float]:
    """The whole public call, with its default stopping rule."""
    started = time.process_time()
    fit = psdash.fit(
        survey,
        "exact",
        priors="published",
        chains=CHAINS,
        cap=CAP,
        threads=1,
        seed=seed,
        check_model=False,
        progress=False,
    )
    return fit, time.process_time() - started


def time_paper(survey: psdash.Survey, iterations: int) -> tuple[dict[str, np.ndarray], float]:
    """Its chains start near the posterior mean of beta and drop only a twentieth, both of which favour it."""
    problem = (survey.sites.places, survey.sites.means, survey.region.bounds, CAP * survey.n_sites, -1.5)
    started = time.process_time()
    with single_threaded_blas():
        chains = [
            list(islice(paper_chain(*problem, np.random.default_rng(seed)), iterations)) for seed in range(CHAINS)
        ]
    draws = np.array(chains)[:, iterations // 20 :]
    return dict(zip(NAMES, np.moveaxis(draws, -1, 0), strict=True)), time.process_time() - started


def peak_megabytes() -> float:
    if sys.platform == "win32":
        return float("nan")
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seeds", type=int, default=10, help="fits of exact, with seeds 1, 2, ...")
    parser.add_argument("--paper-iterations", type=int, default=30_000, help="for each of the paper's chains")
    arguments = parser.parse_args()
    survey = galicia_1997()
    print(platform.platform(), f"Python {platform.python_version()}", f"NumPy {np.__version__}", sep=", ")
    psdash.fit(survey, "exact", warmup=20, max_draws=20, progress=False)  # compiling happens once per install

    rates, means = [], []
    for seed in range(1, arguments.seeds + 1):
        fit, seconds = time_exact(survey, seed)
        ess = fit.summary()["ess"]
        rates.append((ess.min(), seconds))
        means.append(fit.summary()["estimate"])
        print(f"exact, seed {seed}: ESS {ess.min():.0f} ({ess.idxmin()}) in {seconds:.1f} CPU s", flush=True)
    fit.predict(progress=False)
    print(f"peak memory, with a 100 x 100 map: {peak_megabytes():.0f} MB", flush=True)

    draws, seconds = time_paper(survey, arguments.paper_iterations)
    paper = diagnose(draws).assign(mean=[x.mean() for x in draws.values()], sd=[x.std() for x in draws.values()])
    paper["exact's mean"] = pd.concat(means, axis=1).mean(axis=1)
    print(f"\nthe paper's sampler, in {seconds:.0f} CPU s:\n{paper.round(3)}\n")

    ess, cpu = np.array(rates).T
    baseline, pooled = paper["ess"].min() / seconds, ess.sum() / cpu.sum()
    print(f"ESS per CPU second: exact {pooled:.1f}, the paper's sampler {baseline:.2f}")
    single = ess / cpu / baseline
    print(f"ratio: {pooled / baseline:.0f} (single fits: {single.min():.0f} to {single.max():.0f})")


if __name__ == "__main__":
    main()
