"""Whether intervals cover a simulated truth, and corrections help. docs/validation.md has the larger studies.

Each bound on a count is one that a right method misses once in a thousand times.
"""

from concurrent.futures import ThreadPoolExecutor

import pytest
from scipy import stats

import psdash


def fewest_covered(surveys):
    return stats.binom(surveys, 0.95).ppf(0.001)


def scores_by_method(study):
    print(f"\n{study}")
    assert not study.warnings
    return dict(list(study.replicates.groupby("method")))


@pytest.mark.study
@pytest.mark.parametrize("design", ["preferential", "random"])
def test_exact_covers_the_truth(design):
    study = psdash.study(["exact", "kriging"], 60, n=80, beta=1.5, design=design, settings={"target_ess": 200})
    exact, kriging = scores_by_method(study).values()
    assert exact["mean_covered"].sum() >= fewest_covered(60)
    assert 0.92 < exact["coverage"].mean() < 0.98
    if design == "random":
        assert (exact["favours"] != "neither").sum() <= stats.binom(60, 0.05).ppf(0.999)
    else:
        assert abs(exact["mean_error"].mean()) < kriging["mean_error"].mean() / 2


@pytest.mark.parametrize(
    ("beta", "most", "surveys"),
    [
        pytest.param(2, 0.55, 12, marks=pytest.mark.slow),
        pytest.param(2, 0.55, 40, marks=pytest.mark.study),
        pytest.param(1, 1, 40, marks=pytest.mark.study),
        pytest.param(0, 1.05, 40, marks=pytest.mark.study),
    ],
)
def test_laplace_maps_better_than_kriging_under_preference_and_as_well_without(beta, most, surveys):
    # The profile interval changes no map.
    with ThreadPoolExecutor(1) as here:
        options = {"beta": beta, "link": "log", "settings": {"profile": False}, "executor": here}
        study = psdash.study(["laplace", "kriging"], surveys, **options)
    kriging, laplace = scores_by_method(study).values()
    assert laplace["rmse"].mean() <= most * kriging["rmse"].mean()
    warned = laplace["failed_checks"].map(lambda checks: "The grid leaves little of the bias" in checks)
    assert (laplace["mean_covered"] | warned).sum() >= fewest_covered(surveys)


@pytest.mark.study
def test_two_fields_cover_the_truth_where_sites_cluster_independently_of_the_values():
    settings = {"grid": 20, "chains": 2, "warmup": 20, "max_draws": 120}
    (two_field,) = scores_by_method(psdash.study("two-field", 40, design="clustered", settings=settings)).values()
    assert two_field["mean_covered"].mean() >= 0.85
