"""Kriging of Poisson counts beside GPBoost, in CPU seconds, with the error of each one's map. For Linux.

python -m benchmarks.counts_speed

GPBoost has no nugget by default, so psdash is timed both with and without one. Every fit runs in a process of its own,
after a small one that loads the code, so that neither library's idle threads are charged to the other.
"""

import json
import resource
import subprocess
import sys
import time
import warnings
from collections.abc import Callable

import numpy as np

import psdash
from psdash.core.analysis.study.replicate import scored_places
from psdash.core.simulation.scenario import Scenario

TRUTH = {"family": "poisson", "design": "random", "mu": 1.0, "sigma2": 1.0, "tau2": 0.0, "phi": 0.1, "grid": 400}
# The numbers of sites, each with that of surveys. At the last, psdash runs alone, for its memory.
SIZES = {400: 5, 10_000: 1, 50_000: 1}
MOST_DENSE_SITES = 1000

# It fits a survey, and returns a way to predict the rate at places.
Fitter = Callable[[psdash.Survey], Callable[[np.ndarray], np.ndarray]]


def ours(**settings: object) -> Fitter:
    def fitted(survey: psdash.Survey) -> Callable[[np.ndarray], np.ndarray]:
        fit = psdash.fit(survey, "kriging", check_model=False, progress=False, **settings)
        return lambda places: fit.predict(places, noise=False, progress=False)["mean"].to_numpy()

    return fitted


def of_gpboost(survey: psdash.Survey) -> Callable[[np.ndarray], np.ndarray]:
    import gpboost

    algebra = "vecchia" if survey.n_sites > MOST_DENSE_SITES else "none"
    model = gpboost.GPModel(
        gp_coords=survey.places, cov_function="exponential", likelihood="poisson", gp_approx=algebra
    )
    model.fit(y=survey.table["value"].to_numpy(), X=np.ones((survey.n_sites, 1)))
    return lambda places: model.predict(gp_coords_pred=places, X_pred=np.ones((len(places), 1)))["mu"]


FITTERS = {"GPBoost": of_gpboost, "psdash": ours(fixed={"tau2": 0}), "psdash with a nugget": ours()}


def measured(name: str, sites: int) -> list[float]:
    """The CPU seconds of a fit and of its map, the map's RMSE, and the process's peak memory in MB."""
    small = psdash.simulate(min(sites, 2500), seed=0, **TRUTH)[0]
    FITTERS[name](small)(small.places[:10])
    rows = []
    for seed in range(1, SIZES[sites] + 1):
        survey, truth = psdash.simulate(sites, seed=seed, **TRUTH)
        places, rates = scored_places(Scenario.checked(TRUTH), truth)
        started = time.process_time()
        predict = FITTERS[name](survey)
        fitted = time.process_time()
        errors = predict(places) - rates
        rows.append([fitted - started, time.process_time() - fitted, np.sqrt(np.mean(errors**2))])
    return [*np.mean(rows, axis=0), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000]


def compare(sites: int) -> None:
    peer = None
    for name in list(FITTERS)[sites == max(SIZES) :]:
        command = [sys.executable, "-m", "benchmarks.counts_speed", name, str(sites)]
        printed = subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout
        fit, mapped, error, memory = json.loads(printed.splitlines()[-1])  # GPBoost prints too
        line = f"{sites:,} sites, {name}: fit {fit:.2f} s, map {mapped:.2f} s, RMSE {error:.4f}, {memory:.0f} MB"
        if name == "GPBoost":
            peer = fit, error
        elif peer:
            line += f"; {fit / peer[0]:.2f} of GPBoost's time, and {error / peer[1]:.3f} of its RMSE"
        print(line, flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    if sys.argv[1:]:
        print(json.dumps(measured(sys.argv[1], int(sys.argv[2]))))
    else:
        for size in SIZES:
            compare(size)
