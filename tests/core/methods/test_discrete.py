import numpy as np
import pytest

import psdash
from psdash.core.model.parameters import COMPILED_ORDER
from tests.helpers import assert_means_match, failed_checks


@pytest.mark.slow
def test_galicia_matches_an_independent_implementation(galicia, reference):
    fit = psdash.fit(galicia, "discrete", grid=(15, 15), snap=True, priors="published", seed=1, check_model=False)
    assert_means_match(fit.summary(), reference["discrete_galicia_1997"], COMPILED_ORDER)
    assert failed_checks(fit) == {}


@pytest.mark.study
@pytest.mark.parametrize("ess", [150, 1500])
def test_it_approaches_exact_as_its_grid_is_refined(ess):
    survey, _ = psdash.simulate(40, beta=2, phi=0.2, seed=1)
    settings = {"target_ess": ess, "max_draws": 20 * ess, "seed": 1}
    exact = psdash.fit(survey, "exact", **settings)
    truth, summary, gaps = exact.predict(grid=12, noise=False), exact.summary(), []
    for grid in (3, 8, 40):
        fit = psdash.fit(survey, "discrete", grid=grid, snap=True, **settings)
        parameters = ((fit.summary()["estimate"] - summary["estimate"]) / summary["sd"]).abs().max()
        gaps.append(
            (
                parameters,
                float(np.sqrt((((fit.predict(grid=12, noise=False) - truth)["mean"] / truth["sd"]) ** 2).mean())),
            )
        )
    print(f"\nGaps to exact in sd (largest in a parameter, rms in the map): {np.round(gaps, 2).tolist()}")
    assert gaps[0][1] > gaps[1][1] > gaps[2][1]
    assert gaps[0][0] > 1
    assert max(gaps[2]) < 0.1 + 4 * np.sqrt(2 / ess)


@pytest.mark.slow
def test_the_log_link_agrees_with_the_likelihood_where_only_beta_is_unknown():
    survey, _ = psdash.simulate(60, beta=1, link="log", seed=1)
    settings = {"grid": 9, "fixed": {"mu": 4, "tau2": 0.1, "sigma2": 1.5, "phi": 0.15}, "seed": 1}
    settings["within_cells"] = False  # the grid model is what they share; each allows for the rest in its own way
    vague = {"lambda_star": psdash.Gamma(1e-3, 1e-6), "beta": psdash.Normal(0, 100)}
    bayes = psdash.fit(survey, "discrete", link="log", priors=vague, target_ess=1000, **settings)
    likelihood = psdash.fit(survey, "mcla", **settings)
    ours, theirs = bayes.summary().loc["beta"], likelihood.summary().loc["beta"]
    assert ours["estimate"] == pytest.approx(theirs["estimate"], abs=0.25 * theirs["sd"])
    assert ours["sd"] == pytest.approx(theirs["sd"], rel=0.1)
    assert bayes.summary()["estimate"]["alpha"] == pytest.approx(np.log(bayes.draws["lambda_star"]).mean())
    first, second = bayes.predict(grid=9, noise=False), likelihood.predict(grid=9, noise=False)
    assert float(np.abs((first["mean"] - second["mean"]) / second["sd"]).max()) < 0.3
    np.testing.assert_allclose(first["intensity"], second["intensity"], rtol=0.25)
