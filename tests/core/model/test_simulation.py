import numpy as np
import pytest
import shapely
from scipy import stats

import psdash
from tests.helpers import matern

REGION = shapely.box(100, 20, 104, 22) - shapely.box(101, 20.5, 102, 21)


@pytest.mark.parametrize("kappa", [0.5, 1.5])
@pytest.mark.slow
def test_the_field_has_the_covariance_asked_for(kappa):
    options = {"mu": 3, "sigma2": 2, "phi": 0.6, "covariance": "matern", "kappa": kappa, "grid": (8, 6)}
    region = shapely.box(0, 0, 4, 1.5)
    truths = [psdash.simulate(10, **options, region=region, seed=seed)[1]["signal"] for seed in range(400)]
    places = truths[0].to_dataframe().reset_index()[["x", "y"]]
    factor = np.linalg.cholesky(2 * matern(places, places, 0.6, kappa))
    white = np.linalg.solve(factor, np.array([truth.to_numpy().ravel() - 3 for truth in truths]).T)
    assert stats.kstest(white.ravel(), "norm").pvalue > 0.001
    assert np.abs(np.cov(white) - np.eye(48)).max() < 0.3


@pytest.mark.parametrize("link", ["probit", "log"])
def test_sites_follow_the_link_and_values_the_signal(link):
    survey, truth = psdash.simulate(3000, beta=-0.8, link=link, region=REGION, grid=40, seed=1)
    field = truth["signal"].to_numpy() - 4
    weights = stats.norm.cdf(-0.8 * field / np.sqrt(1.5)) if link == "probit" else np.exp(-0.8 * field)
    np.testing.assert_allclose(truth["intensity"], 3000 * weights / np.nanmean(weights) / REGION.area, rtol=1e-6)
    at_sites = truth["signal"].sel(x=survey.table.x.to_xarray(), y=survey.table.y.to_xarray(), method="nearest")
    expected = 4 + np.nansum(weights * field) / np.nansum(weights)
    assert abs(at_sites.mean() - expected) < 4 * at_sites.std() / np.sqrt(3000)
    assert np.var(survey.table.value - at_sites.to_numpy()) == pytest.approx(0.1, rel=0.1)
    assert shapely.intersects_xy(REGION, survey.table.x, survey.table.y).all()


@pytest.mark.parametrize("design", ["random", "clustered"])
def test_other_designs_are_unbiased_and_only_one_of_them_clusters(design):
    runs = [psdash.simulate(60, design=design, grid=20, seed=seed) for seed in range(60)]
    errors = [survey.table.value.mean() - truth.attrs["areal_mean"] for survey, truth in runs]
    assert stats.ttest_1samp(errors, 0).pvalue > 0.001
    counts = [np.histogram2d(survey.table.x, survey.table.y, 4, [(0, 1), (0, 1)])[0] for survey, _ in runs]
    assert (np.var(counts) / np.mean(counts) > 1.3) == (design == "clustered")


def test_a_seed_fixes_the_survey():
    assert psdash.simulate(seed=3)[0].table.equals(psdash.simulate(seed=3)[0].table)


@pytest.mark.parametrize("options", [{"n": 5}, {"phi": 0}, {"link": "logit"}, {"region": "square"}, {"grid": 1}])
def test_bad_requests_are_refused(options):
    with pytest.raises(psdash.InputError):
        psdash.simulate(**options)


def test_with_two_fields_the_sites_follow_only_a_part_of_the_signal():
    options = {"link": "two-field", "a": -0.5, "sigma2_sampling": 2, "sigma2": 1, "phi": 0.01, "phi_sampling": 0.005}
    truth = psdash.simulate(50, **options, seed=1)[1]
    xi, signal = np.log(truth["intensity"]).to_numpy().ravel(), truth["signal"].to_numpy().ravel()
    line = stats.linregress(xi, signal)
    assert [xi.var(), line.slope, np.var(signal - line.slope * xi)] == pytest.approx([2, -0.5, 1], rel=0.1)
    unrelated = psdash.simulate(50, **options, design="clustered", seed=1)[1]
    assert abs(np.corrcoef(np.log(unrelated["intensity"]).to_numpy().ravel(), signal)[0, 1]) < 0.1


@pytest.mark.slow
def test_an_adaptive_design_biases_the_samples_but_not_kriging():
    field, errors = {"mu": 4, "tau2": 0.1, "sigma2": 1.5, "phi": 0.15}, []
    for seed in range(60):
        survey, truth = psdash.simulate(40, design="adaptive", link="log", grid=150, seed=seed)
        kriged = psdash.fit(survey, "kriging", fixed=field, check_model=False).predict(grid=20)["mean"].mean()
        errors.append(np.array([survey.table["value"].mean(), kriged]) - truth.attrs["areal_mean"])
    raw, kriged = stats.ttest_1samp(errors, 0).statistic
    assert raw > 10 and abs(kriged) < 3


def test_ground_that_is_off_limits_is_mapped_but_gets_no_site():
    closed = shapely.box(102.03, 19, 105, 23)
    survey, truth = psdash.simulate(500, region=REGION, off_limits=closed, grid=20, seed=1)
    assert survey.region == REGION and 101.95 < survey.table["x"].max() <= 102.03
    assert (
        truth["signal"].sel(x=slice(103, 104)).notnull().all() and not truth["intensity"].sel(x=slice(103, 104)).any()
    )


def test_a_boundary_in_degrees_is_projected(data):
    survey = psdash.simulate(20, region=data / "meuse" / "boundary_wgs84.geojson", grid=20, seed=1)[0]
    in_metres = psdash.simulate(20, region=data / "meuse" / "boundary.geojson", grid=20, seed=1)[0]
    assert survey.is_on_the_globe and survey.region.area == pytest.approx(in_metres.region.area, rel=0.005)
