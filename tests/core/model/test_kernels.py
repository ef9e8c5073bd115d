"""Each family and each way of combining kernels, against formulas and libraries that share nothing with psdash."""

import gstools
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

from psdash.core.model.kernels.anisotropy import STRETCHES, Anisotropy, axes_and_ratios
from psdash.core.model.kernels.composed import Loaded, Sum
from psdash.core.model.kernels.kernel import field_kernel
from psdash.core.model.kernels.matern import Exponential, Matern
from psdash.core.model.kernels.table import CORRELATION_FUNCTIONS, correlation_function_named
from tests.helpers import stretched

AZIMUTHS, RATIOS = st.floats(-180, 360), st.floats(1, 30)
# With these options GSTools's length is phi.
GSTOOLS = {
    "exponential": gstools.Exponential,
    "spherical": gstools.Spherical,
    "gaussian": lambda **options: gstools.Gaussian(rescale=1, **options),
    "matern": lambda **options: gstools.Matern(nu=1.5, rescale=1.5**-0.5, **options),
}


@given(name=st.sampled_from(list(GSTOOLS)), azimuth=AZIMUTHS, ratio=RATIOS, phi=st.floats(0.05, 2))
def test_correlations_are_those_of_gstools(name, azimuth, ratio, phi):
    lags = np.random.default_rng(0).normal(0, 0.4, (300, 2))
    # GSTools gives the long axis's length, and its angle anticlockwise from east.
    theirs = GSTOOLS[name](dim=2, len_scale=phi * ratio**0.5, anis=1 / ratio, angles=np.radians(90 - azimuth))
    ours = field_kernel(correlation_function_named(name, None), phi, Anisotropy.of(azimuth, ratio))
    np.testing.assert_allclose(ours.at_lags(lags), theirs.cor_spatial(lags.T), rtol=0, atol=1e-6)


@given(name=st.sampled_from(list(CORRELATION_FUNCTIONS)), phi=st.floats(0.01, 30), seed=st.integers(0, 99))
def test_every_family_can_be_factorised_on_a_lattice_with_near_twins(name, phi, seed):
    lattice = np.mgrid[:20, :20].reshape(2, -1).T / 20
    places = np.vstack([lattice, lattice[:50] + np.random.default_rng(seed).normal(0, 1e-7, (50, 2))])
    assert (
        np.linalg.eigvalsh(field_kernel(correlation_function_named(name, None), phi, None).among(places), "L").min() > 0
    )


def test_practical_ranges_are_the_textbooks():
    found = {name: correlation_function_named(name, None).practical_range for name in GSTOOLS}
    assert found == pytest.approx({"exponential": 2.996, "spherical": 1, "gaussian": 1.731, "matern": 4.744}, abs=1e-3)


@given(azimuth=AZIMUTHS, ratio=RATIOS)
def test_the_metric_stretches_as_the_definition_says_and_keeps_areas(azimuth, ratio):
    anisotropy, places = Anisotropy.of(azimuth, ratio), np.random.default_rng(0).random((8, 2))
    expected = stretched(places, azimuth, ratio)
    np.testing.assert_allclose(cdist(*[places @ anisotropy.metric] * 2), cdist(expected, expected), atol=1e-10)
    assert np.linalg.det(anisotropy.metric) == pytest.approx(1)
    assert anisotropy.ratio == pytest.approx(ratio)
    assert 0 <= anisotropy.azimuth < 180


@given(north=st.sampled_from([0.0, 1e-6, -0.7, 2.0]), northeast=st.sampled_from([0.0, 1.1]), square=st.booleans())
def test_the_gradient_of_a_sum_of_anisotropic_kernels_is_its_finite_difference(north, northeast, square):
    rng = np.random.default_rng(0)
    rows = rng.random((12, 2))
    columns = rows if square else rng.random((7, 2))
    by_matrix = rng.normal(size=(len(rows), len(columns)))

    def kernel(theta):
        anisotropy = Anisotropy(*(theta[name] for name in STRETCHES))
        rough = field_kernel(Exponential(), theta["phi"], anisotropy)
        smooth = field_kernel(Matern(2.0), theta["other"], anisotropy, "other")
        return Sum(Loaded(rough, "variable", [0.3**0.5]), Loaded(smooth, "variable", [0.7**0.5]))

    theta = {"phi": 0.3, "other": 0.15, **Anisotropy(north, northeast)._asdict()}
    for name, slope in kernel(theta).gradient(rows, columns, by_matrix).items():
        up, down = (kernel(theta | {name: theta[name] + step}).between(rows, columns) for step in (1e-6, -1e-6))
        assert slope == pytest.approx(np.sum(by_matrix * (up - down)) / 2e-6, abs=1e-5), name


def test_draws_on_both_sides_of_north_stay_together():
    draws = np.array([Anisotropy.of(azimuth, 3) for azimuth in (172, 176, 2, 6, 9)])
    azimuths, ratios = axes_and_ratios(*draws.T)
    np.testing.assert_allclose(azimuths, [-8, -4, 2, 6, 9])
    np.testing.assert_allclose(ratios, 3)
