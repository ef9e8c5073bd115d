from itertools import islice

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import psdash
from benchmarks.paper_sampler import paper_chain
from psdash.core.data.sites import group_by_site
from psdash.core.inference.mcmc.convergence import diagnose
from psdash.core.inference.mcmc.probit import collapsed
from psdash.core.inference.mcmc.probit.chain import component_given_latents
from psdash.core.inference.mcmc.probit.state import Points, ProbitState, ProbitTarget
from psdash.core.model.kernels.anisotropy import Anisotropy
from psdash.core.model.kernels.matern import Exponential
from psdash.core.model.model import Model
from psdash.core.model.parameters import COMPILED_ORDER
from psdash.core.model.sampling.probit_link import ProbitLink
from psdash.core.simulation.example import example_with_truth
from tests.helpers import BRIEF, assert_means_match, matern, plain_units, stretched


@pytest.mark.slow
def test_galicia_matches_the_published_posterior(galicia, reference):
    fit = psdash.fit(galicia, "exact", priors="published", seed=1, check_model=False)
    assert_means_match(fit.summary(), reference["exact_galicia_1997"], COMPILED_ORDER)
    assert fit.summary()["r_hat"].max() <= 1.01
    assert fit.summary()["ess"].min() >= 400


@pytest.mark.slow
@pytest.mark.usefixtures("no_wait_for_r_hat")
def test_germany_matches_the_published_posterior_and_test_error(germany, data, reference):
    published = reference["exact_sic2004"]
    chains = {"chains": 2, "target_ess": 200, "seed": 1, "check_model": False}
    fit = psdash.fit(germany, "exact", priors="published", fixed={"phi": 2.0}, cap=500 / 200, **chains)
    assert_means_match(fit.summary(), published, set(COMPILED_ORDER) - {"phi"})
    test = pd.read_csv(data / "sic2004" / "test.csv")
    errors = fit.predict(test[["x", "y"]] / 1e5, noise=False)["mean"] - test["dayx"]
    assert errors.abs().mean() == pytest.approx(published["test_mae"], abs=0.05)
    assert fit.favours == "neither"


@pytest.mark.study
def test_the_papers_sampler_has_the_same_posterior(galicia):
    fit = psdash.fit(galicia, "exact", priors="published", target_ess=3000, max_draws=40_000, seed=1)
    problem = galicia.sites.places, galicia.sites.means, galicia.region.bounds, 630, -1.5
    chains = np.array([list(islice(paper_chain(*problem, np.random.default_rng(i)), 1000, 21_000)) for i in range(4)])
    twin = dict(zip(COMPILED_ORDER, np.moveaxis(chains, -1, 0), strict=True))
    ours, ess = fit.summary(), diagnose(twin)["ess"]
    for name in COMPILED_ORDER:
        error = ours["sd"][name] * np.sqrt(1 / ours["ess"][name] + 1 / ess[name])
        assert abs(ours["estimate"][name] - twin[name].mean()) < 4 * error, name


class Augmented:
    """A small state, and the joint Gaussian of its measurements and latents written out in full."""

    def __init__(self, theta, rng, anisotropy=(0, 1)):
        mu, tau2, sigma2, phi, beta, _ = theta
        places = rng.random((4, 2))[[0, 1, 1, 2, 3, 3, 3]]
        self.values = rng.normal(1, 1, 7)
        self.sites = group_by_site(places, self.values)
        self.points = np.vstack([self.sites.places, rng.random((5, 2))])
        self.state = ProbitState(np.array(theta), Points(*self.points.T.copy(), np.arange(9)), rng.normal(size=9), 0.5)
        self.places = np.vstack([places, self.points])
        self.loadings = np.r_[np.full(7, np.sqrt(sigma2)), np.full(9, beta)]
        even = stretched(self.places, *anisotropy)
        self.covariance = np.outer(self.loadings, self.loadings) * matern(even, even, phi)
        self.covariance += np.diag(np.r_[np.full(7, tau2), np.ones(9)])
        self.is_value = np.r_[np.ones(7), np.zeros(9)]
        self.residuals = np.r_[self.values - mu, self.state.latents]


THETAS = [[0.3, 0.2, 1.5, 0.4, -1.2, 9], [0.3, 0.05, 0.5, 1.4, 0.0, 9], [0.3, 1.0, 0.1, 0.1, 3.0, 9]]


@pytest.mark.parametrize("anisotropy", [(0, 1), (25, 4)])
def test_the_collapsed_likelihood_is_the_dense_one(anisotropy):
    gaps = []
    for theta in THETAS:
        case = Augmented(theta, np.random.default_rng(1), anisotropy)
        kernel = Exponential().table(), Anisotropy.of(*anisotropy).metric
        state, priors = case.state, np.tile([0.0, 0.3, 2.0], (6, 1))
        data = case.sites.means, case.sites.counts, 3.0, case.sites.scatter
        model = ProbitTarget(*data, *kernel, np.empty((1, 7)), priors, np.ones(6, bool), 99.0, 4)
        discarded = collapsed.condition_on_discarded(model, state.points, state.theta)
        kriged, ours = collapsed.read_discarded(discarded, state.latents, 4)
        sites = collapsed.condition_on_sites(model, discarded, state.theta)
        ours += collapsed.read_sites(model, sites, state.latents, kriged, state.theta)[0]
        with_mu = case.covariance + 2.0**2 * np.outer(case.is_value, case.is_value)
        gaps.append(ours - stats.multivariate_normal(cov=with_mu).logpdf(case.residuals))
    assert np.ptp(gaps) < 1e-5


@pytest.mark.parametrize("theta", THETAS)
def test_a_states_field_is_the_dense_conditional(theta):
    case, targets = Augmented(theta, np.random.default_rng(2)), np.random.default_rng(3).random((6, 2))
    model = Model(sampling=ProbitLink())
    field = component_given_latents(case.sites, model, plain_units(model), case.state)
    cross = np.sqrt(theta[2]) * matern(targets, case.places, theta[3]) * case.loadings
    weights = np.linalg.solve(case.covariance, cross.T).T
    mean, variance = field.marginals(targets)
    np.testing.assert_allclose(mean, theta[0] + weights @ case.residuals, atol=1e-6)
    np.testing.assert_allclose(variance, theta[2] - np.sum(weights * cross, axis=1), atol=1e-6)


@pytest.mark.slow
def test_with_beta_fixed_at_zero_it_is_bayes_kriging(table):
    survey = psdash.read_survey(pd.concat([table, table.head(4).assign(zinc=2.0)]), transform="log")
    settings = {"target_ess": 2000, "seed": 1, "check_model": False}
    exact = psdash.fit(survey, "exact", fixed={"beta": 0}, **settings).summary()
    baseline = psdash.fit(survey, "bayes-kriging", **settings).summary()
    gaps = (exact["estimate"] - baseline["estimate"]) / baseline["sd"]
    assert gaps.abs().max() < 4 * np.sqrt(2 / 2000)
    # Half of the points are kept, so lambda_star has a gamma posterior of its own.
    expected = (1 + 30) / (1 / 90 + 1 / 2) / survey.region.area
    assert exact["estimate"]["lambda_star"] == pytest.approx(expected, rel=0.02)


@pytest.mark.slow
def test_it_maps_the_example_better_than_kriging(example_fit):
    survey, truth = example_with_truth()
    signal = truth["signal"][::5, ::5].to_dataframe().dropna().reset_index()
    kriging = psdash.fit(survey, "kriging")
    ours, theirs = (
        fit.predict(signal, scale="model", noise=False)["mean"] - signal["signal"] for fit in (example_fit, kriging)
    )
    assert abs(ours.mean()) < abs(theirs.mean())
    assert ours.pow(2).mean() < theirs.pow(2).mean()


def test_a_binding_cap_is_respected_and_fails_a_check():
    survey = psdash.example_survey()
    fit = psdash.fit(survey, "exact", cap=1.5, seed=1, **BRIEF)
    assert fit.draws["lambda_star"].max() * survey.region.area <= 1.5 * survey.n_sites * (1 + 1e-12)
    check = fit.checks().set_index("check").loc["The intensity cap does not bind"]
    assert not check["passed"]
    assert "Raise cap" in check["advice"]
