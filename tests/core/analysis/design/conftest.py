import pytest

import psdash
from tests.helpers import strip_survey


@pytest.fixture(scope="session")
def kriged():
    """With known covariance parameters."""
    return psdash.fit(strip_survey(), "kriging", fixed={"tau2": 0.1, "sigma2": 1.5, "phi": 0.3}, seed=1)
