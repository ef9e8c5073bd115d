import numpy as np
from scipy import stats

from psdash.core.numerics.t_mixture import DEGREES_OF_FREEDOM, TMixture

CENTRES = np.array([[0.0, 0, 0], [2, 1, -1]])
SHAPES = np.array([[[1, 0.6, 0], [0.6, 1, 0.3], [0, 0.3, 2]], [[0.3, -0.2, 0.1], [-0.2, 1, 0], [0.1, 0, 0.5]]])
MIXTURE = TMixture(np.array([0.7, 0.3]), CENTRES, SHAPES)


def test_the_density_is_scipys():
    points = np.random.default_rng(1).normal(size=(20, 3))
    first, second = (stats.multivariate_t(*each, DEGREES_OF_FREEDOM) for each in zip(CENTRES, SHAPES, strict=True))
    np.testing.assert_allclose(np.exp(MIXTURE.log_density(points)), 0.7 * first.pdf(points) + 0.3 * second.pdf(points))


def test_draws_given_some_coordinates_follow_the_density_along_the_rest():
    point, line = np.array([1.5, 0, -2.0]), np.linspace(-40, 40, 16001)
    draws = MIXTURE.draw_given(point, np.array([True, False, True]), 20_000, np.random.default_rng(1))
    masses = np.cumsum(np.exp(MIXTURE.log_density(point + np.outer(line, [0, 1, 0]))))
    assert np.all(draws[:, [0, 2]] == point[[0, 2]])
    assert stats.kstest(draws[:, 1], lambda x: np.interp(x, line, masses / masses[-1])).pvalue > 0.001
