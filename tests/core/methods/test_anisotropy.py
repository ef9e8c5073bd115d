"""Geometric anisotropy and the further families, for every method and both solvers."""

import numpy as np
import pandas as pd
import pytest
import shapely
from scipy import optimize, stats
from scipy.spatial.distance import cdist
from shapely import affinity

import psdash
from tests.helpers import EACH_METHOD, failed_checks, fit_quickly, known_to, read_as_measured, stretched

TRUTH = (30, 5)
SHAPES = {
    "spherical": lambda u: np.where(u < 1, 1 - 1.5 * u + 0.5 * u**3, 0),
    "gaussian": lambda u: np.exp(-(u**2)),
    "exponential": lambda u: np.exp(-u),
}


def krige(survey, **settings):
    return psdash.fit(survey, "kriging", check_model=False, **settings)


def turn(azimuth, other):
    """The angle from one axis to another, between -90 and 90 degrees."""
    return (azimuth - other + 90) % 180 - 90


def simulated(n, seed, **options):
    return psdash.simulate(n, seed=seed, **{"design": "random", "anisotropy": TRUTH, "grid": 100} | options)


@pytest.fixture(scope="module", params=["scallop", "sic97"])
def real(request, data, reference):
    table = pd.read_csv(data / request.param / "points.csv")
    if request.param == "scallop":
        table = pd.DataFrame({"x": table["x"] / 1000, "y": table["y"] / 1000, "z": np.log1p(table["catch"])})
    else:
        table = table[table["train"] == 1].assign(z=lambda rows: np.sqrt(rows["rain"]))[["x", "y", "z"]]
    return read_as_measured(table, "bbox", value="z", crs="local"), reference["anisotropy"][request.param]


def test_kriging_reaches_the_reference_maxima(real):
    survey, expected = real
    fit = krige(survey, anisotropy=True)
    found = fit.summary()["estimate"]
    assert krige(survey).log_likelihood == pytest.approx(expected["isotropic_log_likelihood"], abs=0.01)
    assert fit.log_likelihood == pytest.approx(expected["log_likelihood"], abs=0.01)
    assert found["azimuth"] == pytest.approx(expected["azimuth"], abs=1)
    assert found["ratio"] == pytest.approx(expected["ratio"], rel=0.02)
    short_range = fit.variogram_terms()["estimate"]["practical range, short axis"]
    assert short_range == pytest.approx(-np.log(0.05) * expected["phi_of_short_axis"], rel=0.02)

    given = krige(survey, anisotropy=(expected["azimuth"], expected["ratio"]))
    assert given.log_likelihood == pytest.approx(expected["log_likelihood"], abs=0.01)
    assert given.summary()["estimate"]["ratio"] == expected["ratio"]


def test_auto_finds_the_anisotropy_of_the_real_surveys_and_says_so(real):
    fit = krige(real[0], covariance="auto")
    assert fit.settings["anisotropy"] is True
    assert abs(turn(fit.summary()["estimate"]["azimuth"], real[1]["azimuth"])) < 10
    assert f"picked the anisotropic {fit.model.covariance.function} model" in str(psdash.verdict(fit))
    again = psdash.fit(fit.survey, fit.method, check_model=False, **fit.settings)
    pd.testing.assert_frame_equal(again.summary(), fit.summary())


@pytest.mark.parametrize("degrees", [37, 90, 155])
def test_turning_the_coordinates_turns_the_map_and_nothing_else(real, degrees):
    survey = real[0]
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    clockwise = np.array([[cos, -sin], [sin, cos]])
    table = pd.DataFrame(survey.places @ clockwise, columns=["x", "y"]).assign(z=survey.table["value"])
    region = affinity.rotate(survey.region.buffer(1), -degrees, origin=(0, 0))
    before, after = (krige(each, anisotropy=True) for each in (survey, read_as_measured(table, region, crs="local")))

    assert after.log_likelihood == pytest.approx(before.log_likelihood, abs=1e-5)
    old, new = before.summary(), after.summary()
    assert turn(new["estimate"]["azimuth"], old["estimate"]["azimuth"] + degrees) == pytest.approx(0, abs=0.01)
    pd.testing.assert_frame_equal(new.drop("azimuth"), old.drop("azimuth"), rtol=5e-3)
    places = np.random.default_rng(0).uniform(*np.reshape(survey.region.bounds, (2, 2)), (50, 2))
    columns = ["mean", "sd", "lower", "upper"]
    np.testing.assert_allclose(
        after.predict(places @ clockwise, noise=False)[columns], before.predict(places, noise=False)[columns], atol=2e-3
    )


@pytest.mark.parametrize("covariance", SHAPES)
def test_kriging_is_the_maximum_and_the_map_of_the_formulas_written_out(covariance):
    survey, _ = simulated(60, 2, covariance=covariance, phi=0.3)
    fit, places, values = krige(survey, covariance=covariance, anisotropy=True), survey.places, survey.model_values

    def covariances(first, second, sigma2, phi, *anisotropy):
        return sigma2 * SHAPES[covariance](cdist(stretched(first, *anisotropy), stretched(second, *anisotropy)) / phi)

    def loss(x):
        matrix = covariances(places, places, *np.exp(x[2:4]), x[4], np.exp(x[5])) + x[1] ** 2 * np.eye(60)
        return -stats.multivariate_normal(cov=matrix + 1e-8 * np.eye(60), allow_singular=True).logpdf(values - x[0])

    starts = ([4, 0.3, 0.3, np.log(phi), azimuth, 1.2] for phi in (0.15, 0.4) for azimuth in (30, 120))
    best = min(optimize.minimize(loss, start).fun for start in starts)
    mu, tau2, *shape = fit.summary()["estimate"]
    assert fit.log_likelihood == pytest.approx(
        -loss([mu, tau2**0.5, *np.log(shape[:2]), shape[2], np.log(shape[3])]), abs=1e-3
    )
    assert fit.log_likelihood > -best - 0.01

    targets, inner = np.random.default_rng(0).random((9, 2)), covariances(places, places, *shape) + tau2 * np.eye(60)
    expected = mu + covariances(targets, places, *shape) @ np.linalg.solve(inner, values - mu)
    np.testing.assert_allclose(fit.predict(targets, noise=False)["mean"], expected, atol=1e-3)


@pytest.mark.parametrize(
    ("method", "anisotropy"),
    [("kriging", TRUTH), ("kriging", True), pytest.param("laplace", True, marks=pytest.mark.slow)],
)
def test_sparse_agrees_with_dense_at_a_ratio_of_five(method, anisotropy):
    survey, _ = simulated(600, 1, design="preferential", link="log", beta=0.7)
    settings = {"anisotropy": anisotropy, "check_model": False} | (
        {"grid": 24, "profile": False} if method == "laplace" else {}
    )
    dense = psdash.fit(survey, method, algebra="dense", **settings)
    sparse = psdash.fit(survey, method, algebra="sparse", neighbours=30, **settings)
    free = dense.summary().query("sd > 0")
    assert ((sparse.summary()["estimate"] - free["estimate"]).abs() / free["sd"]).max() < 0.2
    exact, approximate = (fit.predict(grid=30, noise=False) for fit in (dense, sparse))
    assert float((((approximate["mean"] - exact["mean"]) / exact["sd"]) ** 2).mean()) ** 0.5 < 0.1
    np.testing.assert_allclose(approximate["sd"], exact["sd"], rtol=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("method", EACH_METHOD)
def test_every_method_finds_the_long_axis_and_saves_it(method, tmp_path):
    survey, _ = simulated(90, 1, design="preferential", beta=0.7)
    fit = fit_quickly(survey, method, anisotropy=True, check_model=True, **known_to(method, {"max_draws": 40}))
    estimates = fit.summary()["estimate"]
    assert abs(turn(estimates["azimuth"], 30)) < 15 and estimates["ratio"] > 2
    assert ("kriging's estimate" in str(psdash.verdict(fit))) == (fit.link == "probit")
    assert not any("could not be made" in advice for advice in failed_checks(fit).values())
    fit.save(tmp_path / "fit.nc")
    np.testing.assert_array_equal(
        psdash.load(tmp_path / "fit.nc").predict(grid=6, noise=False)["mean"], fit.predict(grid=6, noise=False)["mean"]
    )


@pytest.mark.slow
@pytest.mark.parametrize("covariance", ["spherical", "gaussian"])
def test_each_kind_of_fit_maps_a_given_anisotropy_and_family_better_than_the_default(fit_each_kind, covariance):
    phi = {"spherical": 0.45, "gaussian": 0.2}[covariance]
    survey, truth = simulated(70, 3, covariance=covariance, phi=phi, design="preferential", beta=0.5)
    signal = truth["signal"][2::5, 2::5].to_dataframe().reset_index()
    true, default = fit_each_kind(survey, covariance=covariance, anisotropy=TRUTH), fit_each_kind(survey)
    errors = [
        np.std(fit.predict(signal[["x", "y"]], noise=False)["mean"] - signal["signal"]) for fit in (true, default)
    ]
    assert errors[0] < errors[1]
    assert true.summary().loc[["azimuth", "ratio"], "estimate"].tolist() == list(TRUTH)


@pytest.mark.slow
def test_the_posterior_of_the_anisotropy_is_the_one_on_a_grid_of_its_values():
    survey, _ = simulated(40, 4)
    fixed = {"mu": 4, "tau2": 0.1, "sigma2": 1.5, "phi": 0.15}
    draws = psdash.fit(survey, "bayes-kriging", anisotropy=True, fixed=fixed, target_ess=2000, seed=1).draws
    north, northeast = np.mgrid[-4:4:40j, -4:4:40j].reshape(2, -1)
    log_ratios, weights = np.hypot(north, northeast), []
    for log_ratio, twice in zip(log_ratios, np.arctan2(northeast, north), strict=True):
        even = stretched(survey.places, np.degrees(twice) / 2, np.exp(log_ratio))
        root = np.linalg.cholesky(1.5 * np.exp(-cdist(even, even) / 0.15) + 0.1 * np.eye(40))
        scores = np.linalg.solve(root, survey.model_values - 4)
        weights.append(np.exp(-(scores @ scores + log_ratio**2) / 2) / np.diag(root).prod())
    sampled = np.log(draws["ratio"])
    for found, exact in ((sampled, log_ratios), (sampled * np.sin(np.radians(2 * draws["azimuth"])), northeast)):
        assert found.mean() == pytest.approx(np.average(exact, weights=weights), abs=4 * found.std() / 2000**0.5)


def test_auto_leaves_alone_what_the_user_settled():
    survey, _ = simulated(80, 1)
    assert "ratio" not in krige(survey, covariance="auto", anisotropy=False).summary().index
    assert krige(survey, covariance="auto", anisotropy=(100, 2)).summary()["estimate"]["azimuth"] == 100


def test_a_covariate_called_ratio_keeps_its_name_unless_there_is_anisotropy():
    table = simulated(30, 1)[0].table.assign(ratio=np.random.default_rng(0).normal(size=30))
    survey = read_as_measured(table, shapely.box(0, 0, 1, 1), value="value", crs="local", covariates=["ratio"])
    assert list(krige(survey).variogram_terms().index) == ["nugget", "partial sill", "practical range"]
    with pytest.raises(psdash.InputError, match="'ratio' has the name of a parameter of anisotropy"):
        krige(survey, anisotropy=True)


def test_a_simulated_field_has_the_anisotropy_that_was_asked_for():
    fields = np.array([simulated(10, seed, grid=40, sigma2=1)[1]["signal"] for seed in range(150)]) - 4
    for east, north in ((2, 3), (-2, 3), (3, 0), (0, 3)):
        pairs = fields[:, 5:30, 5:30] * fields[:, 5 + north : 30 + north, 5 + east : 30 + east]
        expected = np.exp(-np.linalg.norm(stretched(np.array([[east, north]]) / 40, *TRUTH)) / 0.15)
        assert pairs.mean() == pytest.approx(expected, abs=4 * stats.sem(pairs.mean(axis=(1, 2))))


@pytest.mark.study
@pytest.mark.parametrize(("n", "design"), [(50, "random"), (100, "preferential")])
def test_auto_seldom_finds_anisotropy_where_there_is_none(n, design):
    surveys = (psdash.simulate(n, design=design, seed=seed, grid=100)[0] for seed in range(60))
    picked = [krige(survey, covariance="auto").settings["anisotropy"] for survey in surveys]
    print(f"\n{design}, {n} sites: anisotropy in {np.mean(picked):.0%}")
    assert np.mean(picked) <= 0.1


@pytest.mark.study
def test_the_intervals_of_the_azimuth_the_ratio_and_the_ranges_cover():
    true_ranges, covered = -np.log(0.05) * 0.1 * 5 ** np.array([0.5, -0.5]), []
    for seed in range(100):
        fit = krige(simulated(150, seed, phi=0.1, grid=200)[0], anisotropy=True)
        azimuth, ratio = fit.summary().loc["azimuth"], fit.summary().loc["ratio"]
        ranges = fit.variogram_terms().filter(like="range", axis=0)
        covered.append(
            [
                azimuth["lower"] <= 30 <= azimuth["upper"],
                ratio["lower"] <= 5 <= ratio["upper"],
                *((ranges["lower"] <= true_ranges) & (true_ranges <= ranges["upper"])),
            ]
        )
    print(f"\nazimuth, ratio, long range, short range covered: {np.mean(covered, axis=0)}")
    assert np.sum(covered, axis=0).min() >= stats.binom(100, 0.95).ppf(0.001)


@pytest.mark.study
def test_laplace_maps_anisotropic_preferential_surveys_better_with_anisotropy():
    methods = {"with": {"method": "laplace", "anisotropy": True}, "without": {"method": "laplace", "anisotropy": False}}
    study = psdash.study(methods, 20, anisotropy=TRUTH, link="log", beta=1, settings={"grid": 24, "profile": False})
    errors = study.replicates.pivot(index="survey", columns="method", values="rmse")
    print(f"\n{study}\nlower in {np.mean(errors['with'] < errors['without']):.0%}")
    assert stats.ttest_rel(errors["with"], errors["without"], alternative="less").pvalue < 0.01
