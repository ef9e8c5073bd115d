"""What a release computed is computed still. Only a corrected error may move a pin."""

import json

import numpy as np
import pandas as pd
import pytest

from tests.release import long_runs
from tests.release.cases import CASES, SAMPLERS, figures_of_a_fit, fitted
from tests.release.record import recorded

SHARE_OF_A_STANDARD_ERROR = 0.01
# Two independent chains differ by this many Monte Carlo standard errors once in 16,000.
MONTE_CARLO_ERRORS = 4
LONG_RUNS = json.loads(long_runs.PATH.read_text("utf-8"))


def pinned_fits():
    for release, case, pinned in recorded("fits"):
        yield pytest.param(case, pinned, id=f"{release}/{case}")


def assert_near(new, old, sd, allowed, what):
    """`allowed` is in sds. A fixed parameter, or one at its bound, has no sd and must not move at all."""
    room = allowed * np.nan_to_num(np.asarray(sd, float)) + 1e-8
    assert (np.abs(np.subtract(new, old)) <= room).all(), f"{what}: {new} was {old}"


def assert_the_same_map_and_mean(found, pinned, allowed):
    for column in ("mean", "sd"):
        assert_near(found["map"][column], pinned["map"][column], pinned["map"]["sd"], allowed, f"the map's {column}")
    for figure in ("estimate", "sd"):
        mean = pinned["regional mean"]
        assert_near(found["regional mean"][figure], mean[figure], mean["sd"], allowed, f"the regional mean's {figure}")
    np.testing.assert_allclose(found["map"]["intensity"], pinned["map"]["intensity"], rtol=allowed)


@pytest.mark.parametrize(("case", "pinned"), list(pinned_fits()))
@pytest.mark.slow
def test_a_seeded_fit_gives_the_same_results(case, pinned):
    found = figures_of_a_fit(fitted(case))
    before, now = (pd.DataFrame(each["summary"]).T for each in (pinned, found))
    assert list(now.index) == list(before.index)
    assert_near(now["estimate"], before["estimate"], before["sd"], SHARE_OF_A_STANDARD_ERROR, "estimates")
    assert_the_same_map_and_mean(found, pinned, SHARE_OF_A_STANDARD_ERROR)
    np.testing.assert_allclose(now["sd"], before["sd"], rtol=SHARE_OF_A_STANDARD_ERROR)
    assert found["log-likelihood"] == pytest.approx(pinned["log-likelihood"], abs=0.001)
    assert found["tests"] == pytest.approx(pinned["tests"], abs=0.01, nan_ok=True)


@pytest.mark.slow
@pytest.mark.usefixtures("no_wait_for_r_hat")
@pytest.mark.parametrize("case", [case for case, (method, *_) in CASES.items() if method in SAMPLERS])
def test_a_sampler_agrees_with_a_long_run(case):
    """Half its draws lie below the long run's median. Unlike a mean's, that share's error is known for any tail."""
    fit, long = fitted(case), LONG_RUNS[case]
    assert list(fit.draws) == list(long["median"])
    errors = np.sqrt(1 / fit.summary()["ess"].dropna() + 1 / pd.Series(long["ess"]))
    for name, draws in fit.draws.items():
        assert abs(np.mean(draws <= long["median"][name]) - 0.5) < MONTE_CARLO_ERRORS * 0.5 * errors[name], name
    assert_the_same_map_and_mean(figures_of_a_fit(fit), long, MONTE_CARLO_ERRORS * errors.max())
