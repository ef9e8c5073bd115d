"""Whether intervals cover a simulated truth. Run with `make validate`, which prints the figures."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import psdash
from tests.helpers import failed_checks

SURVEYS, LAPLACE_SURVEYS = 60, 40


def scores(survey, truth, method, **settings):
    signal = truth["signal"][5::10, 5::10].to_dataframe().reset_index()
    fit = psdash.fit(survey, method, **{"seed": 0} | settings)
    mapped, mean = fit.predict(signal), fit.areal_mean()
    beta = fit.summary().reindex(["beta"]).iloc[0]
    covered = mean["lower"] <= truth.attrs["areal_mean"] <= mean["upper"]
    warned = "The grid leaves little of the bias" in failed_checks(fit)
    return {
        "method": method,
        "bias of the mean": mean["estimate"] - truth.attrs["areal_mean"],
        "mean covered": covered,
        "warned of bias": warned,
        "covered or warned": covered or warned,
        "map RMSE": np.sqrt(np.mean((mapped["mean"] - signal["signal"]) ** 2)),
        "map covered": signal["signal"].between(mapped["lower"], mapped["upper"]).mean(),
        "preference found": beta["lower"] > 0 or beta["upper"] < 0,
    }


def averaged(rows, title):
    results = pd.DataFrame(rows).groupby("method").mean()
    print(f"\n{title}, {len(rows) // len(results)} surveys:\n{results.round(3).to_string()}")
    return results


@pytest.mark.study
@pytest.mark.parametrize("design", ["preferential", "random"])
def test_exact_covers_the_truth(design):
    rows = [
        scores(*psdash.simulate(80, beta=1.5, design=design, seed=seed), method, seed=seed, **settings)
        for seed in range(SURVEYS)
        for method, settings in (("exact", {"target_ess": 200}), ("kriging", {}))
    ]
    results = averaged(rows, design)
    exact = results.loc["exact"]
    assert exact["mean covered"] * SURVEYS >= stats.binom(SURVEYS, 0.95).ppf(0.001)
    assert 0.92 < exact["map covered"] < 0.98
    if design == "random":
        assert exact["preference found"] * SURVEYS <= stats.binom(SURVEYS, 0.05).ppf(0.999)
    else:
        assert abs(exact["bias of the mean"]) < results["bias of the mean"]["kriging"] / 2


@pytest.mark.study
@pytest.mark.parametrize(("beta", "most"), [(2, 0.55), (1, 1), (0, 1.05)])
def test_laplace_maps_better_than_kriging_under_preference_and_as_well_without(beta, most):
    rows = [
        scores(*psdash.simulate(100, beta=beta, link="log", seed=seed), method)
        for seed in range(LAPLACE_SURVEYS)
        for method in ("laplace", "kriging")
    ]
    results = averaged(rows, f"log link, beta {beta}")
    print(f"RMSE ratio: {results['map RMSE']['laplace'] / results['map RMSE']['kriging']:.3f}")
    assert results["map RMSE"]["laplace"] <= most * results["map RMSE"]["kriging"]
    assert results["covered or warned"]["laplace"] * LAPLACE_SURVEYS >= stats.binom(LAPLACE_SURVEYS, 0.95).ppf(0.001)
