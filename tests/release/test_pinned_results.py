"""What a release computed is computed still. Only a corrected error may move a pin."""

import numpy as np
import pandas as pd
import pytest

import psdash
from tests.release.cases import CASES, SAMPLERS, figures_of_a_fit, figures_of_a_saved_fit, fitted
from tests.release.record import SAVED_FITS, recorded

SHARE_OF_A_STANDARD_ERROR = 0.01
# Two independent chains' means differ by this many Monte Carlo standard errors once in 16,000.
MONTE_CARLO_ERRORS = 4
# Pinned at 0.25, by a chain that saw little of phi's long tail. With other seeds that release gives 0.27 to 0.40.
# A miss of this one estimate is shown as an expected failure, once all the case's other figures have passed.
UNSETTLED = {"two-field, designed": ["phi"]}


def pinned_fits():
    for release, case, pinned in recorded("fits"):
        is_quick = CASES[case][0] in ("kriging", "plug-in", "laplace")
        yield pytest.param(case, pinned, id=f"{release}/{case}", marks=[] if is_quick else [pytest.mark.slow])


def pinned_files():
    for release, path, pinned in recorded("saved-fits"):
        yield pytest.param(path, pinned, id=f"{release}/{path}")


@pytest.mark.parametrize(("path", "pinned"), list(pinned_files()))
def test_a_saved_fit_gives_the_same_maps_means_and_design(path, pinned):
    found = figures_of_a_saved_fit(psdash.load(SAVED_FITS / path))
    for name, values in pinned.items():
        np.testing.assert_allclose(found[name], values, rtol=1e-6, err_msg=name)


@pytest.mark.parametrize(("case", "pinned"), list(pinned_fits()))
def test_a_seeded_fit_gives_the_same_results(case, pinned):
    found = figures_of_a_fit(fitted(case))
    before, now = (pd.DataFrame(each["summary"]).T for each in (pinned, found))
    assert list(now.index) == list(before.index)

    # How far an estimate may move, in units of its own sd.
    allowed = SHARE_OF_A_STANDARD_ERROR
    if CASES[case][0] in SAMPLERS:
        allowed = MONTE_CARLO_ERRORS * np.sqrt(1 / before["ess"].min() + 1 / now["ess"].min())

    def assert_near(new, old, sd, what):
        # A fixed parameter, or one at its bound, has no sd and must not move at all.
        room = allowed * np.nan_to_num(np.asarray(sd, float)) + 1e-8
        assert (np.abs(np.subtract(new, old)) <= room).all(), f"{what}: {new} was {old}"

    def assert_estimates_near(names):
        assert_near(now["estimate"][names], before["estimate"][names], before["sd"][names], "estimates")

    unsettled = UNSETTLED.get(case, [])
    assert_estimates_near(before.index.drop(unsettled))
    for column in ("mean", "sd"):
        assert_near(found["map"][column], pinned["map"][column], pinned["map"]["sd"], f"the map's {column}")
    for figure in ("estimate", "sd"):
        mean = pinned["regional mean"]
        assert_near(found["regional mean"][figure], mean[figure], mean["sd"], f"the regional mean's {figure}")
    np.testing.assert_allclose(found["map"]["intensity"], pinned["map"]["intensity"], rtol=allowed)
    if CASES[case][0] not in SAMPLERS:
        np.testing.assert_allclose(now["sd"], before["sd"], rtol=allowed)
        assert found["log-likelihood"] == pytest.approx(pinned["log-likelihood"], abs=0.001)
        assert found["tests"] == pytest.approx(pinned["tests"], abs=0.01, nan_ok=True)
    try:
        assert_estimates_near(unsettled)
    except AssertionError as miss:
        pytest.xfail(str(miss))
