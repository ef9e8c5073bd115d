"""The utilities and the search, against brute force, enumeration and simulation."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import pdist
from scipy.special import ndtr, owens_t

import psdash
from psdash.core.analysis.design import candidates, design_covariance
from psdash.core.analysis.design.misclassification import drop_table, summed_drops
from psdash.core.model.kernels.tabulated import JITTER
from tests.helpers import cells_of, dense_posterior, joint_draws, matern, strip_survey

THRESHOLDS = {"variance": None, "mean": None, "exceedance": 5.0, "boundary": 4.5}


def posterior(fit, cells, added=()):
    theta, places = fit.summary()["estimate"], np.vstack([fit.survey.places, *added])
    return dense_posterior(places, theta["tau2"] + JITTER * theta["sigma2"], cells, theta, fit.settings["kappa"])


def left(fit, utility, cells, added=()):
    """What is left of the variance after adding sites and recomputing."""
    covariance = posterior(fit, cells, added)[1]
    return covariance.diagonal().mean() if utility == "variance" else covariance.mean()


@pytest.mark.parametrize("utility", ["variance", "mean"])
@pytest.mark.parametrize("decided", [[], [(200.31, 300.77), (201.5, 300.2)]], ids=["alone", "after two"])
def test_the_surface_and_the_gains_equal_brute_force(kriged, utility, decided):
    design = psdash.design(kriged, 4, utility, grid=14, decided=decided)
    cells, gains = cells_of(design.surface)
    now = left(kriged, utility, cells, decided)
    np.testing.assert_allclose(gains, [now - left(kriged, utility, cells, [*decided, cell]) for cell in cells], 1e-8)
    sites = design.sites[["x", "y"]].to_numpy()
    steps = [left(kriged, utility, cells, sites[:count]) for count in range(len(sites) + 1)]
    np.testing.assert_allclose(design.sites["gain"], -np.diff(steps), 1e-8)
    assert design.before == pytest.approx(steps[0], rel=1e-8)
    np.testing.assert_allclose(design.curve["design"][: len(steps)], steps[0] - np.array(steps), 1e-8)


@pytest.mark.parametrize("settings", [{}, {"covariance": "matern", "kappa": 1.5}], ids=str)
def test_a_refit_with_the_new_sites_has_the_promised_variance(kriged, settings):
    settings = {"fixed": kriged.settings["fixed"], **settings}
    design = psdash.design(psdash.fit(kriged.survey, "kriging", **settings), 5, grid=20)
    refit = psdash.fit(psdash.add_measurements(kriged.survey, design.sites.assign(value=4.0)), "kriging", **settings)
    assert float((refit.predict(grid=20, noise=False)["sd"] ** 2).mean()) == pytest.approx(
        design.before - design.gain, rel=1e-8
    )


@pytest.mark.parametrize("utility", THRESHOLDS)
def test_many_candidates_take_the_lean_route_to_the_same_design(kriged, utility, monkeypatch):
    monkeypatch.setattr(candidates, "MOST_NODES", 100)
    request = {"threshold": THRESHOLDS[utility], "grid": 24, "decided": [(200.5, 300.5)]}
    whole = psdash.design(kriged, 3, utility, **request)
    monkeypatch.setattr(design_covariance, "MOST_FOR_EVERY_PAIR", 0)
    lean = psdash.design(kriged, 3, utility, **request)
    assert lean.surface.shape == (12, 24)
    np.testing.assert_allclose(lean.surface, whole.surface, atol=1e-7)
    np.testing.assert_allclose(lean.curve, whole.curve, atol=1e-7)


def worth_of_a_pair(fit, utility, cells, pair):
    if utility in ("variance", "mean"):
        return left(fit, utility, cells) - left(fit, utility, cells, cells[pair])
    weights, covariance = posterior(fit, cells)
    variances = covariance.diagonal()
    scores = (fit.survey.model_values @ weights - THRESHOLDS[utility]) / np.sqrt(variances)
    if utility == "exceedance":
        lesser, greater = sorted(ndtr(scores[pair]))
        return greater + lesser * (1 - matern(cells[pair], cells[pair], fit.summary()["estimate"]["phi"])[0, 1])
    remaining = posterior(fit, cells, cells[pair])[1].diagonal()
    after = 2 * owens_t(scores, np.sqrt(remaining / np.maximum(variances - remaining, 1e-300)))
    return fit.survey.region.area * np.mean(ndtr(-np.abs(scores)) - after)


@pytest.mark.parametrize("utility", THRESHOLDS)
@pytest.mark.parametrize(
    ("seed", "phi"),
    [
        (1, 0.3),
        (2, 1.0),
        (3, 0.6),
        *(pytest.param(seed, 0.05 * seed, marks=pytest.mark.study) for seed in range(4, 30)),
    ],
)
@pytest.mark.slow
def test_the_chosen_pair_is_nearly_the_best_of_all_pairs(utility, seed, phi):
    fit = psdash.fit(strip_survey(seed, 12), "kriging", fixed={"tau2": 0.1, "sigma2": 1.5, "phi": phi}, seed=seed)
    design = psdash.design(fit, 2, utility, threshold=THRESHOLDS[utility], grid=(9, 4), min_distance=0)
    cells = cells_of(design.surface)[0]
    worths = {pair: worth_of_a_pair(fit, utility, cells, list(pair)) for pair in combinations(range(len(cells)), 2)}
    chosen = tuple(np.flatnonzero([(design.sites[["x", "y"]] == cell).all(axis=1).any() for cell in cells]))
    assert worths[chosen] >= 0.99 * max(worths.values())
    assert design.gain == pytest.approx(worths[chosen], rel=1e-3)


@given(st.floats(-4, 4), st.floats(0.001, 0.99), st.floats(0, 1))
def test_the_tabulated_drop_is_owens(score, share, part_before):
    before, loadings = np.float32([share * part_before]), np.float32([[np.sqrt(3 * share * (1 - part_before))]])
    drop = summed_drops(drop_table(np.array([score])), before, loadings, np.float32([1 / 3]))
    assert drop[0] == pytest.approx(ndtr(-abs(score)) - 2 * owens_t(score, np.sqrt(1 / share - 1)), abs=2e-4)


def posterior_draws(fit, places, count, rng):
    """Rows of the signal, each with its own noise variance."""
    each = count // len(fit.posterior.components)
    signals = np.hstack([joint_draws(field, places, each, rng) for field in fit.posterior.components]).T
    return signals, np.repeat([field.theta["tau2"] for field in fit.posterior.components], each)


@pytest.fixture(scope="module", params=["kriging", "laplace", "exact"])
def any_fit(request, example_fit):
    return example_fit if request.param == "exact" else psdash.fit(example_fit.survey, request.param, seed=1)


@pytest.mark.parametrize("below", [False, True])
def test_exceedance_is_the_share_of_posterior_draws_past_the_measured_threshold(any_fit, below):
    design = psdash.design(any_fit, 3, "exceedance", threshold=45, below=below, grid=12)
    cells, chances = cells_of(design.surface)
    above = np.exp(posterior_draws(any_fit, cells, 24_000, np.random.default_rng(0))[0]) > 45
    np.testing.assert_allclose(chances, (above != below).mean(axis=0), atol=0.015)
    assert design.sites["gain"][1] == pytest.approx(design.sites["probability"].max())


@pytest.mark.parametrize("utility", ["variance", "mean", "boundary"])
def test_the_gain_is_what_simulated_measurements_achieve(any_fit, utility):
    """The map is updated by regression on the draws, which shares nothing with the design's covariances."""
    design = psdash.design(any_fit, 4, utility, threshold=45 if utility == "boundary" else None, grid=12)
    cells, rng = cells_of(design.surface)[0], np.random.default_rng(0)
    signals, noise = posterior_draws(any_fit, cells, 96_000, rng)
    at_sites = [np.flatnonzero((cells == site).all(axis=1))[0] for site in design.sites[["x", "y"]].to_numpy()]
    measured = signals[:, at_sites] + np.sqrt(noise)[:, None] * rng.standard_normal((len(signals), 4))
    terms = np.column_stack([np.ones(len(signals)), measured])
    maps = signals.mean(axis=0), terms @ np.linalg.lstsq(terms, signals)[0]
    loss = {
        "variance": lambda mapped: np.mean((mapped - signals) ** 2),
        "mean": lambda mapped: np.mean((mapped - signals).mean(axis=1) ** 2),
        "boundary": lambda mapped: design.area.area * np.mean((mapped > np.log(45)) != (signals > np.log(45))),
    }[utility]
    before, after = map(loss, maps)
    print(f"\n{any_fit.method}, {utility}: promised {design.gain:.4g}, simulated {before - after:.4g}")
    assert design.before == pytest.approx(before, rel=0.03)
    assert design.gain == pytest.approx(before - after, rel=0.05)


@pytest.mark.parametrize("utility", THRESHOLDS)
def test_sites_spread_out_even_with_no_least_distance(kriged, utility):
    design = psdash.design(kriged, 6, utility, threshold=THRESHOLDS[utility], min_distance=0, grid=50)
    assert pdist(design.sites[["x", "y"]]).min() > 3 * 2 / 50
    at_budget = design.curve.loc[6]
    assert at_budget["design"] == pytest.approx(design.gain)
    assert at_budget["design"] > at_budget["space_filling"] and at_budget["design"] > at_budget["random"] > 0


def test_each_kind_of_fit_gives_a_design_whose_variance_is_that_of_its_map(fit_each_kind):
    fit = fit_each_kind(strip_survey())
    design = psdash.design(fit, 3, grid=10)
    assert design.before == pytest.approx(float((fit.predict(grid=10, noise=False)["sd"] ** 2).mean()))
    assert (design.sites["gain"] > 0).all() and design.gain < design.before
    assert len(design.notes) >= len(fit.alarms)
