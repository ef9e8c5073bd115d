"""Whether intervals cover a simulated truth. Run with `make validate`, which prints the figures."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import psdash

SURVEYS = 60


@pytest.mark.study
@pytest.mark.parametrize("design", ["preferential", "random"])
def test_exact_covers_the_truth(design):
    rows = []
    for seed in range(SURVEYS):
        survey, truth = psdash.simulate(80, beta=1.5, design=design, seed=seed)
        signal = truth["signal"][5::10, 5::10].to_dataframe().reset_index()
        for method, settings in (("exact", {"target_ess": 200}), ("kriging", {})):
            fit = psdash.fit(survey, method, seed=seed, **settings)
            mapped, mean = fit.predict(signal), fit.areal_mean()
            beta = fit.summary().reindex(["beta"]).iloc[0]
            rows.append(
                {
                    "method": method,
                    "bias of the mean": mean["estimate"] - truth.attrs["areal_mean"],
                    "mean covered": mean["lower"] <= truth.attrs["areal_mean"] <= mean["upper"],
                    "map RMSE": np.sqrt(np.mean((mapped["mean"] - signal["signal"]) ** 2)),
                    "map covered": signal["signal"].between(mapped["lower"], mapped["upper"]).mean(),
                    "preference found": beta["lower"] > 0 or beta["upper"] < 0,
                }
            )
    results = pd.DataFrame(rows).groupby("method").mean()
    print(f"\n{design}, {SURVEYS} surveys:\n{results.round(3).to_string()}")
    exact = results.loc["exact"]
    assert exact["mean covered"] * SURVEYS >= stats.binom(SURVEYS, 0.95).ppf(0.001)
    assert 0.92 < exact["map covered"] < 0.98
    if design == "random":
        assert exact["preference found"] * SURVEYS <= stats.binom(SURVEYS, 0.05).ppf(0.999)
    else:
        assert abs(exact["bias of the mean"]) < results["bias of the mean"]["kriging"] / 2
