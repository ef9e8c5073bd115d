import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from numba import njit
from scipy import stats
from scipy.special import ndtr

import psdash
from psdash.core.data.geometry.grid import Grid
from psdash.core.data.geometry.uniform import triangulate, uniform_points
from psdash.core.inference.mcmc.probit.ridge import _mirror_in_rank
from psdash.core.model.kernels.kernel import Isotropic
from psdash.core.model.kernels.matern import KAPPA_BOUNDS, Matern
from psdash.core.model.model import Model
from psdash.core.model.parameters import AT_PHI
from psdash.core.model.prior_choice import encode_priors
from psdash.core.model.priors import log_prior
from psdash.core.model.standard_units import StandardUnits
from psdash.core.numerics.lanes import LANES
from psdash.core.numerics.linalg import MOST_FOR_STRIPS, Cholesky
from psdash.core.numerics.normal import cdf, positive_normal
from tests.helpers import matern

AWKWARD = (shapely.Point(10, 50).buffer(3) - shapely.box(9, 49, 11, 50.5)) | shapely.box(14, 47, 17.3, 48)


@given(kappa=st.just(0.5) | st.floats(*KAPPA_BOUNDS), phi=st.floats(1e-3, 1e3))
def test_correlations_are_the_bessel_formula(kappa, phi):
    places = np.outer(np.r_[0, np.geomspace(1e-9, 200, 500)] * phi, [0.6, 0.8])
    expected = matern(places, places[:1], phi, kappa)
    np.testing.assert_allclose(Isotropic(Matern(kappa), phi).between(places, places[:1]), expected, rtol=0, atol=1e-10)


@given(size=st.integers(1, 40), rows=st.integers(1, 9), seed=st.integers(0, 99))
def test_cholesky_is_numpys(size, rows, seed):
    rng = np.random.default_rng(seed)
    root, block = rng.normal(size=(size, size + 3)), rng.normal(size=(rows, size))
    dense = np.linalg.cholesky(root @ root.T)
    factor = Cholesky(root @ root.T)
    assert factor.log_determinant == pytest.approx(2 * np.log(np.diag(dense)).sum())
    np.testing.assert_allclose(dense @ factor.whiten(block[0]), block[0], atol=1e-8)
    np.testing.assert_allclose(factor.whiten_in_place(block.copy()) @ dense.T, block, atol=1e-8)
    np.testing.assert_allclose(factor.colour(block), block @ dense.T, atol=1e-8)
    np.testing.assert_allclose(factor.solve(block) @ root @ root.T, block, atol=1e-7)
    np.testing.assert_allclose(factor.inverse() @ root @ root.T, np.eye(size), atol=1e-7)


def test_cholesky_refuses_an_indefinite_matrix():
    with pytest.raises(np.linalg.LinAlgError):
        Cholesky(np.array([[1.0, 2.0], [2.0, 1.0]]))


@pytest.mark.parametrize("mean", [-30.0, -2.0, 0.0, 0.3, 4.0])
def test_latents_are_truncated_normal(mean):
    rng = np.random.default_rng(1)
    draws = [positive_normal(mean, rng) for _ in range(4000)]
    assert stats.kstest(draws, stats.truncnorm(-mean, np.inf, loc=mean).cdf).pvalue > 0.001


@given(nx=st.integers(2, 30), ny=st.integers(2, 30))
def test_cell_areas_sum_to_the_regions(nx, ny):
    areas = Grid.over(AWKWARD, (nx, ny)).areas
    assert areas.shape == (ny, nx)
    assert areas.sum() == pytest.approx(AWKWARD.area, rel=1e-9)


def test_uniform_points_fill_each_cell_in_proportion_to_its_area():
    x, y = uniform_points(triangulate(AWKWARD), 40_000, np.random.default_rng(1)).T
    assert shapely.intersects_xy(AWKWARD, x, y).all()
    grid = Grid.over(AWKWARD, 9)
    counts = np.histogram2d(y, x, [grid.y_edges, grid.x_edges])[0][grid.areas > 0]
    assert stats.chisquare(counts, 40_000 * grid.areas[grid.areas > 0] / AWKWARD.area).pvalue > 0.001


@pytest.mark.parametrize("prior", [psdash.Gamma(2, 0.004), psdash.InverseGamma(3, 900), psdash.LogNormal(400, 0.7)])
def test_a_prior_in_standard_units_is_the_users_prior(prior):
    encoded = encode_priors({"phi": prior}, StandardUnits(np.zeros(2), 1000.0, 0.0, 1.0, Model().parameters))
    metres = np.array([50.0, 300.0, 2000.0])
    ours = [log_prior(encoded, AT_PHI, value / 1000) for value in metres]
    assert np.ptp(ours - prior.distribution().logpdf(metres) - np.log(metres)) < 1e-9


@pytest.mark.parametrize(
    "size", [1, 3, LANES - 1, LANES, LANES + 1, 3 * LANES + 2, MOST_FOR_STRIPS, MOST_FOR_STRIPS + 1]
)
@pytest.mark.parametrize("order", ["C", "F"])
def test_strips_agree_with_lapack_at_the_edges_of_their_sizes(size, order):
    rng = np.random.default_rng(size)
    spread, rows = rng.normal(size=(size, size)), np.array(rng.normal(size=(LANES + 3, size)), order=order)
    matrix = spread @ spread.T + size * np.eye(size)
    factor, plain = Cholesky(np.asfortranarray(np.tril(matrix))), np.linalg.cholesky(matrix)
    np.testing.assert_allclose(factor.whiten(rows), np.linalg.solve(plain, rows.T).T, atol=1e-10)
    np.testing.assert_allclose(factor.solve(rows), np.linalg.solve(matrix, rows.T).T, atol=1e-10)


def test_the_tabulated_distribution_function_is_right_to_ten_digits():
    scores = np.r_[np.random.default_rng(1).uniform(-12, 10, 5000), -5, 8.5, 0]
    called = njit(lambda score: cdf(score))
    np.testing.assert_allclose([called(score) for score in scores], ndtr(scores), rtol=1e-10)


@given(st.lists(st.integers(0, 5), min_size=1, max_size=12))
def test_mirroring_in_rank_reverses_the_order_and_undoes_itself(keys):
    keys = np.array(keys, float)
    mirrors = np.array([_mirror_in_rank(keys, index) for index in range(len(keys))])
    order = np.argsort(keys, kind="stable")
    assert list(mirrors[order]) == list(order[::-1])
