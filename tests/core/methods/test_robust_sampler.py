"""The parts of `robust`, each against a plain version, a closed form or another method."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import logsumexp, softmax

import psdash
from psdash.core.data.geometry.cells import Cells, CellValues
from psdash.core.data.geometry.grid import Grid
from psdash.core.inference.mcmc.random_walk import adaptation_gain
from psdash.core.inference.robust import target
from psdash.core.inference.robust.chain import LINK_NAMES, RobustChain, new_walker
from psdash.core.inference.robust.moves import iterate
from psdash.core.inference.robust.sites import smoothest_shapes
from psdash.core.methods.robust import _setup
from psdash.core.methods.table import checked_request
from psdash.core.model.priors import Gamma, InverseGamma, LogNormal, Normal
from psdash.core.model.sampling.bent_link import bent_link
from psdash.core.posterior.component import Component
from tests.core.methods import joint_distribution as joint
from tests.helpers import matern, survey_along_a_covariate

PRIORS = [Normal(0.4, 1.2), Normal(-0.2, 1), Normal(0.1, 0.8), Gamma(2, 3), LogNormal(0.2, 0.6)]
SUPPORT_POINT_WEIGHTS = np.array([0.5, 0.2, 0.3])
CELLS, WAVES = len(joint.NODES), 4
SIZE = target.PARAMETERS + 1 + WAVES + 2 * CELLS


def small_model(priors=PRIORS):
    """Eight unequal cells, three support points and one covariate."""
    rng = np.random.default_rng(0)
    roots = [np.linalg.cholesky(0.6 * matern(joint.NODES, joint.NODES, phi)).T for phi in (0.2, 0.6, 1.5)]
    fields = target.FieldPriors(
        rng.normal(0, 0.6, (3, CELLS)), np.array(roots, "f", order="C"), np.log(SUPPORT_POINT_WEIGHTS)
    )
    sites = target.SiteModel(
        counts=rng.integers(0, 6, CELLS).astype(float),
        areas=joint.AREAS,
        log_exposure=np.log(joint.AREAS) + rng.normal(0, 0.3, CELLS),
        covariates=rng.normal(0, 0.5, (1, CELLS)),
        direct_slopes=np.array([0.3]),
        shapes=smoothest_shapes(joint.NODES, joint.AREAS),
        priors=np.array([prior.encoded for prior in priors]),
    )
    return sites, fields


def plain_field(fields, support_point, position):
    return fields.means[support_point] + position[-fields.means.shape[1] :] @ fields.transposed_roots[support_point]


def plain_log_intensity(sites, fields, support_point, position):
    """Straight from the model's definition."""
    parameters, covariate, waves, speckle, _ = np.split(position, np.cumsum([5, 1, WAVES, CELLS]))
    field, phi = plain_field(fields, support_point, position), np.exp(parameters[4])
    field -= sites.areas @ field
    z = field / np.sqrt(sites.areas @ field**2)
    sizes = np.sqrt(6 * np.pi * phi**2 * (1 + 4 * np.pi * phi**2 * np.arange(1, WAVES + 1)) ** -2.5)
    clustering = sizes * waves @ sites.shapes + (1 + 4 * np.pi * phi**2 * (WAVES + 0.5)) ** -0.75 * speckle
    link = bent_link(z, dict(zip(LINK_NAMES, parameters, strict=True)))
    return link + parameters[3] * clustering + covariate @ sites.covariates


def plain_log_posterior(sites, fields, support_point, position, priors):
    log_intensity = plain_log_intensity(sites, fields, support_point, position)
    of_sites = sites.counts @ log_intensity - sites.counts.sum() * logsumexp(log_intensity + sites.log_exposure)
    values = [*position[:3], abs(position[3]), np.exp(position[4])]
    of_parameters = sum(prior.distribution().logpdf(value) for prior, value in zip(priors, values, strict=True))
    return (
        of_sites + of_parameters + position[4] + sites.direct_slopes[0] * position[5] - position[5:] @ position[5:] / 2
    )


@given(st.integers(0, 10**6), st.sampled_from([PRIORS, [*PRIORS[:3], InverseGamma(3, 0.5), Gamma(2, 4)]]))
@pytest.mark.slow
def test_the_density_and_its_gradient_match_a_plain_version(seed, priors):
    (sites, fields), rng = small_model(priors), np.random.default_rng(seed)
    here, there = rng.normal(0, 0.7, (2, SIZE)) + 0.3 * (np.arange(SIZE) == target.CLUSTERING_SD)
    gradient, seen = np.empty(SIZE), target.new_seen(CELLS)
    compiled = [target.log_posterior(sites, fields, 1, each, gradient, seen) for each in (there, here)]

    def plain(position):
        return plain_log_posterior(sites, fields, 1, position, priors)

    assert compiled[1] - compiled[0] == pytest.approx(plain(here) - plain(there), abs=1e-3)
    slopes = [(plain(here + step) - plain(here - step)) / 2e-7 for step in 1e-7 * np.eye(SIZE)]
    np.testing.assert_allclose(gradient, slopes, rtol=1e-3, atol=1e-3)


def largest_z(replicates, fixed):
    (sites, fields), rng, changes = small_model(), np.random.default_rng(1), []

    def statistics(walker, counts):
        position, support_point = walker.position, walker.support_point[0]
        log_intensity, field = (
            plain_log_intensity(sites, fields, support_point, position),
            plain_field(fields, support_point, position),
        )
        logs = [np.log(abs(position[3])), position[4], np.log(field.var())]
        coupled = [counts @ log_intensity, position[0] * counts @ field, position[0] * position[1]]
        return [
            *position[:3],
            *position[:3] ** 2,
            *logs,
            *coupled,
            position[5],
            position[5:] @ position[5:],
            support_point == 0,
        ]

    for _ in range(replicates):
        walker = new_walker(sites, fields, fixed, rng.choice([-1, 1]), rng)
        drawn = [
            fixed.get(name, each.distribution().rvs(None, rng)) for name, each in zip(LINK_NAMES, PRIORS, strict=True)
        ]
        walker.position[:] = [*drawn[:4], np.log(drawn[4]), *rng.standard_normal(SIZE - 5)]
        walker.position[3] *= rng.choice([-1, 1])
        walker.position[5] += sites.direct_slopes[0]
        walker.support_point[0], walker.log_step[0] = rng.choice(3, p=SUPPORT_POINT_WEIGHTS), np.log(0.25)
        log_intensity = plain_log_intensity(sites, fields, walker.support_point[0], walker.position)
        counts = rng.multinomial(20, softmax(log_intensity + sites.log_exposure)).astype(float)
        before = statistics(walker, counts)
        for _ in range(3):
            iterate(sites._replace(counts=counts), fields, walker, 0.0, rng)
        changes.append(np.subtract(statistics(walker, counts), before, dtype=float))
    assert np.mean(np.array(changes)[:, 2] != 0) > 0.8, "the moves were seldom accepted, so the test says little"
    return joint.largest_z(changes)


@pytest.mark.parametrize("fixed", [{}, {"link_slope": -0.9, "phi_clustering": 0.3}], ids=str)
@pytest.mark.slow
def test_moves_leave_the_joint_distribution_unchanged(fixed):
    assert largest_z(600 if fixed else 1500, fixed) < joint.MOST_Z


@pytest.mark.parametrize("phi", [0.03, 0.06])
def test_the_waves_make_a_matern_field_on_a_ragged_region(phi):
    region = shapely.Point(0, 0).buffer(0.6) - shapely.box(0.2, -0.2, 1, 0.2)
    cells = Cells.of(Grid.filling(shapely.transform(region, lambda places: places / region.area**0.5), 400))
    shapes = smoothest_shapes(cells.nodes, cells.areas)
    sizes = target.wave_sizes(phi, len(shapes))[0]
    implied = (sizes[:-1] ** 2 * shapes.T) @ shapes + sizes[-1] ** 2 * np.eye(len(cells.areas))
    centring = np.eye(len(cells.areas)) - cells.areas
    wanted = centring @ matern(cells.nodes, cells.nodes, phi, 1.5) @ centring.T
    for low, high in ((0, 1e-9), (0.04, 0.06), (0.09, 0.11), (0.19, 0.21)):
        gaps = np.linalg.norm(cells.nodes[:, None] - cells.nodes, axis=2)
        weights = np.outer(cells.areas, cells.areas) * (low <= gaps) * (gaps < high)
        assert np.average(implied, weights=weights) == pytest.approx(np.average(wanted, weights=weights), abs=0.1)


@given(st.integers(2, 30), st.integers(2, 30))
def test_renumbered_cells_hold_the_same_places(nx, ny):
    cells = Cells.of(Grid.over(shapely.Point(0, 0).buffer(1), (nx, ny)))
    renumbered, places = cells.coarse_to_fine(), np.random.default_rng(0).uniform(-0.7, 0.7, (50, 2))
    np.testing.assert_array_equal(renumbered.nodes[renumbered.holding(places)], cells.nodes[cells.holding(places)])
    np.testing.assert_array_equal(renumbered.areas[renumbered.holding(places)], cells.areas[cells.holding(places)])


def set_up(survey, **settings):
    return _setup(
        survey, checked_request(survey, "robust", {"covariance": "exponential", **settings}), lambda step: None
    )


def test_a_shifted_component_has_the_mean_of_the_fields_that_the_chain_drew():
    survey = psdash.simulate(60, link="log", beta=1, seed=2)[0]
    problem, setup = set_up(survey, grid=10, fixed={"mu": 4, "tau2": 0.1, "sigma2": 1.5, "phi": 0.15})
    chain, drawn = RobustChain(setup, LINK_NAMES, np.random.default_rng(0)), []
    for block in range(600):
        chain.advance(adaptation_gain(block, 10))
        drawn.append(plain_field(setup.support_points.fields, 0, chain._walker.position))
    cells, theta = problem.pattern.cells, {"mu": 4, "tau2": 0.1, "sigma2": 1.5, "phi": 0.15}
    kriged = Component.given_values(survey.sites, problem.model, theta)
    shifted = replace(kriged, mean_shift=CellValues(cells, chain.sums.site_scores[0] / chain.sums.visits[0]))
    sampled = 4 + 1.5**0.5 * np.mean(drawn[10:], axis=0)
    gaps = [np.sqrt(np.mean((each.marginals(cells.nodes)[0] - sampled) ** 2)) for each in (shifted, kriged)]
    assert gaps[0] < 0.07  # the draws' own error is about 0.04
    assert gaps[1] > 0.3


@pytest.mark.slow
@pytest.mark.usefixtures("no_wait_for_r_hat")
@pytest.mark.parametrize("settings", [{}, {"anisotropy": True}], ids=str)
def test_told_that_the_sites_are_independent_it_agrees_with_bayesian_kriging(settings):
    survey = psdash.with_sites_chosen(psdash.simulate(80, design="random", seed=3)[0], "independently")
    common = {"covariance": "exponential", "seed": 1, "check_model": False, **settings}
    ours = psdash.fit(survey, "robust", target_ess=1000, grid=6, **common)
    theirs = psdash.fit(survey, "bayes-kriging", target_ess=1000, **common)
    for name in ("mu", "tau2", "sigma2", "phi"):
        assert (
            abs(ours.summary()["estimate"][name] - theirs.summary()["estimate"][name])
            < 0.25 * theirs.summary()["sd"][name]
        )
    first, second = ours.predict(grid=20, noise=False), theirs.predict(grid=20, noise=False)
    assert float(np.abs((first["mean"] - second["mean"]) / second["sd"]).max()) < 0.15
    np.testing.assert_allclose(first["sd"], second["sd"], rtol=0.08)


def test_the_sampling_covariates_have_the_likelihood_of_their_pixels():
    problem, setup = set_up(survey_along_a_covariate(1, 150), grid=6)
    sites, exposure, total = setup.sites, problem.pattern.exposure, setup.sites.counts.sum()
    field = np.random.default_rng(0).normal(0, 0.4, len(sites.counts))

    def linearised(covariate):
        log_intensity = field + covariate * sites.covariates[0]
        of_cells = sites.counts @ log_intensity - total * logsumexp(log_intensity + sites.log_exposure)
        return of_cells + sites.direct_slopes[0] * covariate - covariate**2 / 2

    def by_pixels(covariate):
        (coefficient,) = setup.effects.coefficients(np.array([covariate]))
        weights = exposure.weights({exposure.names[0]: coefficient})
        return -total * np.log(weights @ np.exp(field)) - (coefficient / 5) ** 2 / 2

    for change in (-0.2, 0.2):  # of the coefficient: about two standard errors
        covariate = change / setup.effects.scales[0, 0]
        assert by_pixels(covariate) - by_pixels(0) < -0.5
        assert linearised(covariate) - linearised(0) == pytest.approx(by_pixels(covariate) - by_pixels(0), abs=0.25)
