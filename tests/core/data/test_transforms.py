import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from psdash.core.data.transforms import TRANSFORMS


@pytest.mark.parametrize("name", TRANSFORMS)
@given(mean=st.floats(-1, 3), sd=st.floats(0.05, 1.2))
def test_moments_are_those_of_the_back_transformed_gaussian(name, mean, sd):
    z = np.linspace(-12, 12, 48_001)
    weights, values = stats.norm.pdf(z), TRANSFORMS[name].inverse(mean + sd * z)
    expected = np.average(values, weights=weights)
    variance = np.average((values - expected) ** 2, weights=weights)
    assert TRANSFORMS[name].moments(np.array(mean), np.array(sd**2)) == pytest.approx((expected, variance), 1e-6, 1e-9)
