import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import softmax

import psdash
from psdash.core.model.parameters import KRIGING_NAMES
from tests.helpers import assert_means_match, matern, read_as_measured, scaled_survey


@pytest.mark.parametrize("year", [1997, 2000])
def test_galicia_reaches_geor(data, reference, year):
    expected = reference["kriging"][f"galicia_{year}"]
    fit = psdash.fit(scaled_survey(data / "galicia" / f"points_{year}.csv", transform="log"), "kriging")
    assert fit.log_likelihood == pytest.approx(expected["log_likelihood"], abs=0.001)
    assert fit.summary()["estimate"].to_dict() == pytest.approx({n: expected[n] for n in KRIGING_NAMES}, rel=1e-3)
    assert fit.checks()["advice"].str.contains("tau2 ran to a limit").any() == (expected["tau2"] == 0)


def test_germany_reaches_geor_in_metres(data, reference):
    expected = reference["kriging"]["sic2004"]
    fit = psdash.fit(read_as_measured(data / "sic2004" / "train.csv", value="dayx"), "kriging")
    assert fit.log_likelihood == pytest.approx(expected["log_likelihood"], abs=0.001)
    assert fit.summary()["estimate"]["phi"] == pytest.approx(1000 * expected["phi"], rel=1e-3)
    test = pd.read_csv(data / "sic2004" / "test.csv")
    assert (fit.predict(test, noise=False)["mean"] - test["dayx"]).abs().mean() == pytest.approx(
        expected["test_mae"], abs=1e-4
    )


def test_predictions_are_geors(galicia, reference):
    expected = reference["kriging"]["galicia_1997_prediction"]
    predicted = psdash.fit(galicia, "kriging").predict(expected["locations"], scale="model", noise=False)
    np.testing.assert_allclose(predicted["mean"], expected["mean"], atol=1e-4)
    np.testing.assert_allclose(predicted["sd"] ** 2, expected["signal_variance"], atol=1e-4)


def dense_log_likelihood(survey, mu, tau2, sigma2, phi, kappa=0.5):
    places = survey.table[["x", "y"]]
    covariance = sigma2 * matern(places, places, phi, kappa) + tau2 * np.eye(len(places))
    return stats.multivariate_normal(cov=covariance).logpdf(survey.model_values - mu)


@pytest.mark.parametrize("kappa", [0.5, 1.0, 2.5])
def test_with_repeats_it_maximises_the_likelihood_of_every_row(table, kappa):
    survey = psdash.read_survey(pd.concat([table, table.head(5).assign(zinc=lambda t: 1.3 * t.zinc)]), transform="log")
    fit = psdash.fit(survey, "kriging", covariance="matern", kappa=kappa)
    best = fit.summary()["estimate"].to_dict()
    assert fit.log_likelihood == pytest.approx(dense_log_likelihood(survey, **best, kappa=kappa), abs=1e-5)
    for name in best:
        for factor in (0.97, 1.03):
            assert dense_log_likelihood(survey, **best | {name: best[name] * factor}, kappa=kappa) < fit.log_likelihood


def test_standard_errors_have_their_closed_form_when_only_the_scale_is_unknown(table):
    survey = psdash.read_survey(table, transform="log")
    summary = psdash.fit(survey, "kriging", fixed={"tau2": 0, "phi": 5000}).summary()
    sigma2, places = summary["estimate"]["sigma2"], table[["x", "y"]]
    assert summary["sd"]["sigma2"] == pytest.approx(sigma2 * np.sqrt(2 / 30), rel=1e-3)
    assert summary["sd"]["mu"] ** 2 == pytest.approx(
        sigma2 / np.linalg.inv(matern(places, places, 5000)).sum(), rel=1e-3
    )


def test_values_without_spatial_structure_fail_a_check(table):
    checkerboard = pd.DataFrame(
        [(1000 * i, 1000 * j, (i + j) % 2) for i in range(6) for j in range(6)], columns=[*table]
    )
    assert not psdash.fit(read_as_measured(checkerboard), "kriging").checks()["passed"].all()


def test_bayes_kriging_matches_the_published_posterior_and_test_error(germany, data, reference):
    published = reference["bayes_kriging_sic2004"]
    fit = psdash.fit(germany, "bayes-kriging", priors="published", fixed={"phi": 2.0}, seed=1)
    assert_means_match(fit.summary(), published, ["mu", "tau2", "sigma2"])
    test = pd.read_csv(data / "sic2004" / "test.csv")
    errors = fit.predict(test[["x", "y"]] / 1e5, noise=False)["mean"] - test["dayx"]
    assert errors.abs().mean() == pytest.approx(published["test_mae"], abs=0.05)


@pytest.mark.slow
def test_bayes_kriging_matches_quadrature(table):
    survey, fixed = psdash.read_survey(table, transform="log"), {"tau2": 0.05, "sigma2": 0.3}
    priors = {"mu": psdash.Normal(0.5, 0.3), "phi": psdash.Gamma(2, 1 / 4000)}
    summary = psdash.fit(survey, "bayes-kriging", fixed=fixed, priors=priors, target_ess=2000, seed=1).summary()
    mu, phi = (axis.ravel() for axis in np.meshgrid(np.linspace(-0.5, 2, 30), np.linspace(500, 50_000, 60)))
    density = [dense_log_likelihood(survey, mu=m, phi=p, **fixed) for m, p in zip(mu, phi, strict=True)]
    weights = softmax(density + stats.norm(0.5, 0.3).logpdf(mu) + stats.gamma(2, scale=4000).logpdf(phi))
    for name, values in {"mu": mu, "phi": phi}.items():
        assert abs(summary["estimate"][name] - weights @ values) < 4 * summary["sd"][name] / np.sqrt(2000)
