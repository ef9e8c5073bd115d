from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import psdash
from psdash.core.analysis.preference_text import shares_tied
from psdash.core.data.covariates.covariate_set import Covariates
from psdash.core.data.covariates.terms import Term
from psdash.core.data.sites import Sites
from psdash.core.inference.mcmc.joint.chain import JointChain
from psdash.core.inference.mcmc.joint.independence_proposal import IndependenceProposal
from psdash.core.inference.mcmc.joint.residual_walk import ResidualWalk
from psdash.core.inference.mcmc.joint.two_field_target import TwoFieldTarget
from psdash.core.model.covariance import Covariance
from psdash.core.model.kernels.anisotropy import STRETCHES, Anisotropy
from psdash.core.model.kernels.matern import Matern
from psdash.core.model.model import Model
from psdash.core.model.priors import Gamma, LogNormal, Normal
from psdash.core.model.sampling.second_field import SecondField
from psdash.core.model.sampling.site_density import site_density
from psdash.core.numerics.t_mixture import TMixture
from psdash.core.posterior.component import Component
from psdash.core.solvers.solver import DENSE
from tests.core.methods import joint_distribution as joint
from tests.helpers import fit_quickly, matern, saved_fit, stretched, strip_survey

PRIORS = {
    "mu": Normal(0.3, 0.8),
    "tau2": Gamma(4, 10),
    "sigma2": Gamma(4, 4),
    "phi": LogNormal(0.5, 0.4),
    "a": Normal(0.3, 0.7),
    "sigma2_sampling": Gamma(4, 4),
    "phi_sampling": LogNormal(0.4, 0.4),
    "kappa": LogNormal(1.1, 0.2),
    "kappa_sampling": LogNormal(1.1, 0.2),
    **dict.fromkeys(STRETCHES, Normal(0.2, 0.5)),
    "height": Normal(0, 0.7),
    "sampling: road": Normal(0, 0.5),
}
MODEL = Model(Covariance(estimates_anisotropy=True), SecondField(estimates_smoothness=True))
ISOTROPIC = dict.fromkeys(STRETCHES, 0.0)
ROAD = np.linspace(-1, 1, 8)
EXPOSURE = SimpleNamespace(weights=lambda theta: joint.AREAS * np.exp(theta["sampling: road"] * ROAD))


def centred_on(counts):
    return SimpleNamespace(
        weights=lambda theta: EXPOSURE.weights(theta) / np.exp(theta["sampling: road"] * (counts @ ROAD) / counts.sum())
    )


def statistics(theta, xi, values, counts):
    scaled = [theta[name] if isinstance(prior, Normal) else np.log(theta[name]) for name, prior in PRIORS.items()]
    coupled = [theta["a"] * xi.mean() * theta["mu"], theta["mu"] * values.mean(), theta["a"] * (counts @ xi)]
    return [*scaled, *np.square(scaled), xi.mean(), np.log(xi.var()), counts @ xi, *coupled]


def largest_z(replicates, fixed):
    """If the parameters and xi come from the prior and the data from them, a valid move leaves them so distributed."""
    rng, changes, envelope = np.random.default_rng(1), [], None
    draws = {name: prior.distribution().rvs(replicates, rng) for name, prior in PRIORS.items()}
    for theta in ({name: each[i] for name, each in draws.items()} | fixed for i in range(replicates)):
        places, height = rng.random((5, 2)) * [2, 0.5], rng.normal(1, 1, 5)
        anisotropy = Anisotropy(*(theta[name] for name in STRETCHES))
        even = stretched(np.vstack([joint.NODES, places]), anisotropy.azimuth, anisotropy.ratio)
        xi = joint.draw_field(even, theta["phi_sampling"], theta["kappa_sampling"], rng)
        xi *= theta["sigma2_sampling"] ** 0.5
        chances = EXPOSURE.weights(theta) * np.exp(xi[:8])
        counts = rng.multinomial(15, chances / chances.sum()).astype(float)
        eta = joint.draw_field(even[8:], theta["phi"], theta["kappa"], rng) * theta["sigma2"] ** 0.5
        rest = theta["height"] * height + theta["a"] * xi[8:] + eta
        sites = joint.measure(places, rest, [theta["mu"], theta["tau2"], 1], rng)
        sites = sites._replace(covariates=Covariates((Term("height"),)), columns=height[:, None])
        pattern, conditioner = joint.pattern_of(counts, centred_on(counts)), DENSE.conditioner(places, joint.NODES)
        model = TwoFieldTarget(MODEL, sites, pattern, conditioner, PRIORS, fixed, counts + 0.5)
        if envelope is None:  # any must leave the posterior alone
            centre = model.point({name: prior.distribution().median() for name, prior in PRIORS.items()})
            mixture = TMixture(
                np.ones(1), centre[None], np.diag(np.where(np.array(model.names) == "a", 0.6, 0.05))[None]
            )
            points = mixture.draw(12, rng)
            envelope = IndependenceProposal(mixture, points, mixture.log_density(points) + rng.standard_normal(12))
        chain, point = JointChain(model, envelope, rng, ResidualWalk(model, envelope.mixture)), model.point(theta)
        assert chain.place(point, model.at(point).proposal.noise_behind(xi[:8], rng))
        chain.advance(0.0)
        before, after = (statistics(*state, sites.means, counts) for state in ((theta, xi[:8]), chain.state))
        changes.append(np.subtract(after, before))
    assert np.mean([change[4] != 0 for change in changes]) > 0.5, "the parameters must move for this to be a test"
    return joint.largest_z(changes)


@pytest.mark.slow
def test_moves_leave_the_joint_distribution_unchanged():
    """With the anisotropy free. The next test fixes it."""
    assert largest_z(600, {"kappa": 0.5, "kappa_sampling": 1.5}) < joint.MOST_Z


@pytest.mark.parametrize(
    ("replicates", "fixed"),
    [
        pytest.param(6000, {"kappa": 1.5, "kappa_sampling": 0.5}, marks=pytest.mark.study),
        pytest.param(600, {}, marks=pytest.mark.study),
        pytest.param(50, {}, marks=pytest.mark.slow),
    ],
)
def test_the_same_with_more_replicates_and_with_free_smoothness(replicates, fixed):
    z = largest_z(replicates, fixed | ISOTROPIC)
    print(f"\ntwo fields: the largest z is {z:.2f}")
    assert z < joint.MOST_Z


@given(st.integers(0, 100), st.floats(-2, 2), st.sampled_from([0.5, 1.3, 2.5]), st.sampled_from([0.5, 2.0]))
def test_a_component_is_the_gaussian_conditional_under_two_matern_covariances(seed, a, kappa, kappa_sampling):
    rng = np.random.default_rng(seed)
    places, values, xi = rng.random((15, 2)) * [2, 1], rng.normal(size=6), rng.normal(size=4)
    theta = {"mu": 0.4, "tau2": 0.2, "sigma2": 0.7, "phi": 0.3, "a": a, "sigma2_sampling": 1.6, "phi_sampling": 0.2}
    model = Model(Covariance(Matern(kappa)), SecondField(kappa_sampling))
    field = Component.given_values(Sites(places[:6], values, np.ones(6), 0), model, theta)
    field, targets = field.with_driver(places[6:10], xi / 1.6**0.5, None), places[10:]
    on_xi, on_eta = np.array([a] * 6 + [1] * 4 + [a] * 5), np.array([1] * 6 + [0] * 4 + [1] * 5)
    tied = 1.6 * matern(places, places, 0.2, kappa_sampling) * np.outer(on_xi, on_xi)
    whole = tied + 0.7 * matern(places, places, 0.3, kappa) * np.outer(on_eta, on_eta)
    inverse, readings = np.linalg.inv(whole[:10, :10] + np.diag(0.2 * on_eta[:10])), np.r_[values - 0.4, xi]
    covariance = whole[10:, 10:] - whole[10:, :10] @ inverse @ whole[:10, 10:]
    mean, variance = field.marginals(targets)
    assert np.allclose(mean, 0.4 + whole[10:, :10] @ inverse @ readings, atol=1e-3)
    assert np.allclose(variance, np.diag(covariance), atol=1e-4)
    assert np.allclose(field.covariance_with(targets)(targets, 5), covariance, atol=1e-4)
    assert np.allclose(
        field.surfaces(targets, mean, variance)["sampling_field"], tied[10:, :10] @ inverse @ readings, atol=1e-3
    )
    assert np.allclose(np.cov(field.joint(targets)[2](20_000, rng)), covariance, atol=0.06 * covariance.max())


def test_with_the_rest_fixed_the_posterior_of_a_matches_importance_sampling():
    survey, rng = strip_survey(n=12), np.random.default_rng(0)
    fixed = {"mu": 4, "tau2": 0.3, "sigma2": 0.6, "phi": 0.3, "sigma2_sampling": 0.5, "phi_sampling": 0.3}
    settings = {"grid": (6, 3), "priors": {"a": Normal(0, 1)}, "target_ess": 1000, "check_model": False}
    a = psdash.fit(survey, "two-field", fixed=fixed, seed=1, **settings).summary().loc["a"]
    sites, nodes = survey.sites.places, [200, 300] + (np.mgrid[:6, :3].reshape(2, -1).T + 0.5) / 3
    places, draws = np.vstack([sites, nodes]), rng.standard_normal(300_000)
    xi = rng.multivariate_normal(np.zeros(30), 0.5 * matern(places, places, 0.3, 1.5), len(draws))
    chances = np.exp(xi[:, 12:]) / np.exp(xi[:, 12:]).sum(axis=1, keepdims=True)
    weights = chances[:, ((sites - [200, 300]) * 3).astype(int) @ [3, 1]].prod(axis=1)
    noise = stats.multivariate_normal(np.full(12, 4), 0.6 * matern(sites, sites, 0.3) + 0.3 * np.eye(12))
    weights *= noise.pdf(survey.sites.means - draws[:, None] * xi[:, :12])
    sd = np.sqrt(np.cov(draws, aweights=weights))
    assert a["estimate"] == pytest.approx(np.average(draws, weights=weights), abs=0.15 * sd)
    assert a["sd"] == pytest.approx(sd, rel=0.12)


def test_the_fields_add_up_and_the_verdict_gives_the_share_that_is_tied():
    fit = fit_quickly(strip_survey(), "two-field", estimate_smoothness=True, max_draws=20, warmup=20)
    mapped, draws = fit.predict(grid=12, noise=False), fit.draws
    assert np.allclose(mapped["sampling_field"] + mapped["residual_field"], mapped["both_fields"])
    assert np.allclose(
        mapped["mean"] - mapped["both_fields"], np.mean([each.theta["mu"] for each in fit.posterior.components])
    )
    assert f"{np.median(shares_tied(fit)):.0%} of the field's variation" in str(psdash.verdict(fit))
    assert draws["kappa"].std() > 0 and draws["kappa_sampling"].std() > 0


def test_the_share_tied_is_that_of_simulated_fields_within_the_region():
    fit, rng = psdash.load(saved_fit("two-field", 2)), np.random.default_rng(0)
    theta = {"a": 0.5, "sigma2_sampling": 2, "phi_sampling": 2000, "sigma2": 3, "phi": 80_000}
    places = rng.uniform(*np.reshape(fit.survey.region.bounds, (2, 2)), (400, 2))
    tied, rest = (
        rng.multivariate_normal(np.zeros(400), variance * matern(places, places, *shape), 2000).var(axis=1).mean()
        for variance, shape in ((0.5, (2000, 1.5)), (3, (80_000, 0.5)))
    )
    found = shares_tied(replace(fit, draws={name: np.full((1, 1), value) for name, value in theta.items()}))
    assert found == pytest.approx(tied / (tied + rest), abs=0.02)


def test_the_kernel_density_of_even_sites_is_even_up_to_the_edge():
    survey = strip_survey()
    x, y = ([200, 300] + (np.mgrid[:20, :10].reshape(2, -1).T + 0.5) / 10).T
    even = replace(survey, table=survey.table.sample(200, replace=True, random_state=0).assign(x=x, y=y))
    density = site_density(even, 0.2)
    assert np.allclose(np.exp(density.surface.values + density.log_intensity), 100, rtol=0.05)


def test_plug_in_is_kriging_with_the_log_density_as_a_covariate():
    survey = psdash.simulate(120, link="log", beta=1, seed=2)[0]
    fit, places = psdash.fit(survey, "plug-in"), survey.table[["x", "y"]]
    table = survey.table.assign(density=np.log(fit.predict(places, noise=False)["intensity"]))
    kriged = psdash.fit(psdash.with_covariates(replace(survey, table=table), ["density"]), "kriging")
    assert np.allclose(fit.summary().loc["a"], kriged.summary().loc["density"], rtol=1e-3)
    assert np.allclose(
        fit.predict(places, noise=False)[["mean", "sd"]], kriged.predict(table, noise=False)[["mean", "sd"]], rtol=1e-3
    )
    assert fit.survey is survey and "pattern" not in fit.evidence
