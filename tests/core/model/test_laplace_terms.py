"""Laplace's approximation over a list of likelihood terms, against closed forms and the formulas written out."""

from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

from psdash.core.data.sites import Sites
from psdash.core.inference.given_values import GivenValues
from psdash.core.inference.laplace.approximation import LaplaceApproximation
from psdash.core.inference.laplace.gradient import laplace_slopes
from psdash.core.model.model import Model
from psdash.core.model.sampling.counts import Multinomial, Poisson
from psdash.core.solvers.latent_gaussian import LatentGaussian
from psdash.core.solvers.solver import DENSE, VecchiaSolver
from tests.helpers import matern

NODES = (np.mgrid[:4, :3].reshape(2, -1).T + 0.5) / 4
COVARIANCE = matern(NODES, NODES, 0.4)
MIXES = st.sampled_from([["total"], ["poisson"], ["total", "poisson"], ["normal", "total", "poisson"]])


@dataclass
class NormalReadings:
    fixes_total = False
    values: np.ndarray

    def log_density(self, field):
        return stats.norm.logpdf(self.values, field, 0.5).sum(axis=-1)

    def gradient(self, field):
        return 4 * (self.values - field)

    def weights(self, field):
        return np.full(len(field), 4.0)

    def weight_slopes(self, field):
        return np.zeros(len(field))


def terms_of(names, seed, size=12):
    rng = np.random.default_rng(seed)
    # The Poisson term sees only every other place, as a response at some of the sites would.
    seen = np.arange(size) % 2
    every = {
        "total": Multinomial(rng.poisson(2, size) + 0.0, np.log(rng.uniform(0.5, 2, size))),
        "poisson": Poisson(rng.poisson(3, size) * seen * 1.0, seen * 1.0, 2.0),
        "normal": NormalReadings(rng.normal(size=size)),
    }
    return [every[name] for name in names]


def prior(mean=0.2):
    return LatentGaussian(np.zeros(12) + mean, np.asfortranarray(COVARIANCE))


def test_a_gaussian_term_gives_the_exact_marginal_likelihood():
    (term,) = terms_of(["normal"], 1)
    exact = stats.multivariate_normal(np.full(12, 1.3 * 0.2), 1.3**2 * COVARIANCE + 0.25 * np.eye(12))
    assert LaplaceApproximation(prior(), 1.3, [term]).log_value == pytest.approx(exact.logpdf(term.values))


@given(names=MIXES, seed=st.integers(0, 99), strength=st.sampled_from([-1.5, 0.6]))
def test_the_value_is_laplaces_formula_written_out(names, seed, strength):
    terms, root = terms_of(names, seed), strength * np.linalg.cholesky(COVARIANCE)

    def loss(white):
        return white @ white / 2 - sum(term.log_density(strength * 0.2 + root @ white) for term in terms)

    def slope(white):
        return white - root.T @ sum(term.gradient(strength * 0.2 + root @ white) for term in terms)

    mode = optimize.minimize(loss, np.zeros(12), jac=slope, tol=1e-9)
    hessian = [(slope(mode.x + step) - slope(mode.x - step)) / 2e-5 for step in 1e-5 * np.eye(12)]
    expected = -mode.fun - np.linalg.slogdet(hessian)[1] / 2
    assert LaplaceApproximation(prior(), strength, terms).log_value == pytest.approx(expected, abs=1e-5)


@given(names=MIXES, seed=st.integers(0, 99), solver=st.sampled_from([DENSE, VecchiaSolver(10)]))
def test_the_gradient_is_the_finite_difference_on_either_solver(names, seed, solver):
    rng, nodes = np.random.default_rng(seed), (np.mgrid[:12, :12].reshape(2, -1).T + 0.5) / 12
    sites, terms = Sites(rng.random((30, 2)), rng.normal(size=30), np.ones(30), 0.0), terms_of(names, seed, 144)
    conditioner = solver.conditioner(sites.places, nodes, writes_covariance=False)

    def fitted(theta):
        values = GivenValues(conditioner, sites, Model(), theta)
        return values, LaplaceApproximation(values.field, theta["strength"], terms)

    theta = {"mu": 0.1, "tau2": 0.3, "sigma2": 0.9, "phi": 0.25, "strength": 0.7}
    values, laplace = fitted(theta)
    slopes, by_strength = laplace_slopes(values.field, laplace)
    for name, slope in (values.gradient(slopes) | {"strength": by_strength}).items():
        ends = [fitted(theta | {name: theta[name] + step}) for step in (1e-4, -1e-4)]
        up, down = (each.log_likelihood + approximation.log_value for each, approximation in ends)
        assert slope == pytest.approx((up - down) / 2e-4, rel=1e-4, abs=1e-3), name
