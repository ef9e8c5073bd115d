"""The parts of Vecchia's approximation, against dense algebra written out."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from psdash.core.data.locations import Locations
from psdash.core.data.sites import Sites
from psdash.core.inference.given_values import GivenValues
from psdash.core.model.covariance import Covariance
from psdash.core.model.kernels.anisotropy import Anisotropy
from psdash.core.model.kernels.matern import Matern
from psdash.core.model.model import Model
from psdash.core.model.sampling.second_field import SecondField
from psdash.core.posterior.component import Component
from psdash.core.posterior.readings import Readings
from psdash.core.solvers.solver import VecchiaSolver
from psdash.core.solvers.vecchia.blocks import VecchiaFactor
from psdash.core.solvers.vecchia.sparse_factor import SparseFactor
from tests.helpers import dense_posterior, joint_draws, matern

THETA = {"mu": 1.0, "tau2": 0.2, "sigma2": 1.5, "phi": 0.2}
NODES = (np.mgrid[:14, :14].reshape(2, -1).T + 0.5) / 14


def clustered_sites(count, seed):
    rng = np.random.default_rng(seed)
    places = rng.random((count, 2)) ** rng.uniform(1, 3, 2)
    root = np.linalg.cholesky(1.5 * matern(places, places, 0.2) + 0.2 * np.eye(count))
    return Sites(places, 1 + root @ rng.standard_normal(count), np.ones(count), 0.0)


@given(seed=st.integers(0, 99), count=st.integers(1, 600), shape=st.sampled_from(["spread", "line", "lattice"]))
def test_every_point_is_in_one_tile_and_is_sorted_back_into_it(seed, count, shape):
    places = np.random.default_rng(seed).random((count, 2))
    places = {"spread": places, "line": places * [1, 0], "lattice": places.round(1)}[shape] * 1e4 + 4e6
    tiles = VecchiaSolver(10, Anisotropy.of(seed, 1 + seed % 4)).rules.tiles(places)
    assert sorted(tiles.order) == list(range(count))
    assert all((tiles.tile_of[held] == tile).all() for tile, held in tiles.sort(places))


@settings(max_examples=8)
@given(seed=st.integers(0, 99), kappa=st.sampled_from([0.5, 1.5]))
def test_with_every_site_as_a_neighbour_the_likelihood_and_the_map_are_exact(seed, kappa):
    sites, targets = clustered_sites(200, seed), np.random.default_rng(seed).uniform(-0.5, 1.5, (30, 2))
    covariance = 1.5 * matern(sites.places, sites.places, 0.2, kappa) + 0.2 * np.eye(200)
    model, solver = Model(Covariance(Matern(kappa))), VecchiaSolver(200)
    found = GivenValues(solver.conditioner(sites.places), sites, model, THETA).log_likelihood
    assert found == pytest.approx(stats.multivariate_normal(cov=covariance).logpdf(sites.means - 1), abs=1e-4)
    weights, expected = dense_posterior(sites.places, 0.2, targets, THETA, kappa)
    mean, variance = Component.kriged(sites, model, THETA, mu_is_estimated=True, solver=solver).marginals(targets)
    np.testing.assert_allclose(mean, sites.means @ weights, atol=1e-5)
    np.testing.assert_allclose(variance, np.diag(expected), rtol=1e-5)


@settings(max_examples=8)
@given(seed=st.integers(0, 99))
def test_the_sparse_factor_solves_and_inverts_as_a_dense_one_does(seed):
    sites, rng = clustered_sites(300, seed), np.random.default_rng(seed)
    conditioning = VecchiaSolver(10).conditioner(sites.places, NODES)(Model().kernel(THETA), np.full(300, 0.1))
    layout, added = conditioning.layout, rng.gamma(0.5, 3, len(NODES))
    chain = VecchiaFactor(layout.node_links, conditioning.among, sites.means[None])
    inverse = np.linalg.inv(np.linalg.inv(chain.dense_covariance()) + np.diag(added))
    factor = SparseFactor(layout.dissection, chain, added)
    assert factor.log_determinant == pytest.approx(-np.linalg.slogdet(inverse)[1])
    np.testing.assert_allclose(factor.solve(rows := rng.random((3, len(NODES)))), rows @ inverse, atol=1e-10)
    for tile, among in factor.covariances().of_tiles.items():
        nodes = layout.dissection.wanted[tile]
        np.testing.assert_allclose(among, inverse[np.ix_(nodes, nodes)], atol=1e-10)


def field_of(kind):
    sites, rng = clustered_sites(700, 1), np.random.default_rng(1)
    plain = Component.kriged(sites, Model(), THETA, mu_is_estimated=kind == "kriged")
    at_nodes = joint_draws(plain, NODES, 1, rng)[:, 0]
    if kind == "noisy nodes":
        noise = rng.gamma(2, 0.3, len(NODES))
        return replace(
            plain,
            at_nodes=Readings(Locations(NODES), at_nodes + 3 + rng.normal(0, noise**0.5), noise),
            nodes_are_relative=True,
        )
    if kind == "two fields":
        theta = THETA | {"a": 0.6, "sigma2_sampling": 0.8, "phi_sampling": 0.1}
        xi = rng.multivariate_normal(np.zeros(len(NODES)), 0.8 * matern(NODES, NODES, 0.1, 1.5))
        return Component.given_values(sites, Model(sampling=SecondField()), theta).with_driver(
            NODES, xi / 0.8**0.5, None
        )
    return (
        replace(plain, at_nodes=Readings(Locations(NODES), at_nodes, np.zeros(len(NODES))))
        if kind == "exact nodes"
        else plain
    )


@pytest.mark.parametrize("kind", ["kriged", "noisy nodes", "exact nodes", "two fields"])
def test_all_that_is_asked_of_a_sparse_field_is_close_to_the_dense_answer(kind):
    dense, rng = field_of(kind), np.random.default_rng(2)
    sparse, targets, others = replace(dense, solver=VecchiaSolver(30)), rng.random((400, 2)), rng.random((50, 2))
    (mean, variance), (found, spread) = dense.marginals(targets), sparse.marginals(targets)
    assert np.sqrt(np.mean((found - mean) ** 2 / variance)) < 0.05
    np.testing.assert_allclose(spread, variance, rtol=0.05)
    for name, surface in dense.surfaces(targets, mean, variance).items():
        assert np.std(sparse.surfaces(targets, found, spread)[name] - surface) < 0.05

    (guess, error), (sparse_guess, sparse_error) = dense.left_out(), sparse.left_out()
    assert np.sqrt(np.mean((sparse_guess - guess) ** 2 / error)) < 0.05
    np.testing.assert_allclose(sparse_error, error, rtol=0.05)

    covariance = dense.covariance_with(targets)
    for rows in (targets, others):
        scales = np.sqrt(np.outer(dense.marginals(rows)[1], variance))
        assert np.abs((sparse.covariance_with(targets)(rows, 400) - covariance(rows, 400)) / scales).max() < 0.15

    draws = sparse.joint(targets)[2](4000, rng)
    assert np.mean(draws.var(axis=1) / variance) == pytest.approx(1, abs=0.03)
    assert draws.mean(axis=0).std() == pytest.approx(np.sqrt(covariance(targets, 400).mean()), rel=0.08)
