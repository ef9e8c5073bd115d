"""The logit, which is the link of a prevalence. It is no choice of transform: the binomial family brings it."""

import numpy as np
from scipy.special import expit, logit

from psdash.core.arrays import Array
from psdash.core.data.scales.tabulated import TabulatedMoments
from psdash.core.data.transforms import Transform

_moments = TabulatedMoments(expit, centre=0.0, spread=2.5)


def _is_a_share(values: Array) -> Array:
    return (values > 0) & (values < 1)


def _logit_normal_moments(mean: Array, variance: Array) -> tuple[Array, Array]:
    return _logit_normal_mean(mean, variance), _moments(mean, variance)[1]


def _logit_normal_mean(mean: Array, variance: Array) -> Array:
    return np.clip(_moments.mean(mean, variance), 0, 1)


LOGIT = Transform("logit", logit, expit, _logit_normal_moments, _is_a_share, "not between 0 and 1", _logit_normal_mean)
