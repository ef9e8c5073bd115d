"""Whether designed sites improve the true map. Run with `make validate`, which prints the figures."""

import numpy as np
import pandas as pd
import pytest

import psdash
from psdash.core.analysis.design.search import SpacingRules, space_filling

SURVEYS, NEW_SITES, THRESHOLD, TAU2 = 40, 10, 4.0, 0.1
RANDOM_DESIGNS = 2


def errors(survey, signal, grid):
    fit = psdash.fit(survey, "laplace", profile=False, grid=grid, seed=0)
    mapped = fit.predict(signal, threshold=THRESHOLD, noise=False)
    wrong = (mapped["exceedance"] > 0.5) != (signal["signal"] > THRESHOLD)
    return fit, pd.Series({"RMSE": np.sqrt(np.mean((mapped["mean"] - signal["signal"]) ** 2)), "wrong": wrong.mean()})


def drops(seed):
    """Every design's sites get the same noise, and each is refitted by `laplace`."""
    survey, truth = psdash.simulate(60, beta=1.5, link="log", tau2=TAU2, seed=seed)
    signal, rng = truth["signal"][2::5, 2::5].to_dataframe().reset_index(), np.random.default_rng([seed, 1])
    (fit, before), kriged = errors(survey, signal, 24), psdash.fit(survey, "kriging", seed=0)
    plans = {
        f"{utility}{label}": psdash.design(basis, NEW_SITES, utility, threshold=threshold, grid=36).sites[["x", "y"]]
        for utility, threshold in (("variance", None), ("boundary", THRESHOLD))
        for label, basis in (("", fit), (", from kriging", kriged))
    }
    cells = signal[["x", "y"]].to_numpy()
    plans["space-filling"] = cells[
        space_filling(SpacingRules(cells, np.arange(len(cells)), [], 0), cells, survey.places, NEW_SITES, rng)
    ]
    noise = np.sqrt(TAU2) * rng.standard_normal(NEW_SITES)
    for name, places in [*plans.items(), *(("random", rng.random((NEW_SITES, 2))) for _ in range(RANDOM_DESIGNS))]:
        rows = pd.DataFrame(places, columns=["x", "y"])
        rows["value"] = [float(truth["signal"].sel(x=x, y=y, method="nearest")) for x, y in rows.to_numpy()] + noise
        after = errors(psdash.add_measurements(survey, rows), signal, 24)[1]
        yield {"seed": seed, "design": name, **(before - after), **before.add_suffix(" before")}


@pytest.mark.study
def test_designed_sites_lower_the_true_error_more_than_random_ones():
    table = pd.DataFrame(row for seed in range(SURVEYS) for row in drops(seed)).groupby(["design", "seed"]).mean()
    leads = table[["RMSE", "wrong"]].sub(table.loc["random"], level="seed")[["RMSE", "wrong"]].groupby("design")
    figures = table.groupby("design").mean().join([leads.mean().add_suffix(" lead"), leads.sem().add_suffix(" se")])
    print(f"\nDrops, and leads over random sites, on {SURVEYS} surveys:\n{figures.round(4).to_string()}")
    assert figures["RMSE lead"]["variance"] > 0
    assert figures["wrong lead"]["boundary"] > 0
