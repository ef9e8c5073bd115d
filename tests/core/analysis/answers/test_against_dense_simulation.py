import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from scipy.special import ndtr

import psdash
from psdash.core.analysis.answers import exposure
from psdash.core.posterior import node_draws, regional_mean
from tests.core.analysis.answers.ground import EAST, GROUND, NORTH, THETA, assert_matches, dense_signals, lattice
from tests.helpers import cells_of, dense_posterior

LIMIT, PLACES = 30, lattice(25)


@pytest.fixture(scope="module")
def later_signals(later):
    return dense_signals(later, PLACES, seed=1)


@pytest.fixture(scope="module")
def signals(known):
    return dense_signals(known, PLACES)


def values(signals, noise=True):
    return np.exp(signals + noise * THETA["tau2"] / 2)


def beyond(signals, noise=True):
    return ndtr((signals - np.log(LIMIT)) / THETA["tau2"] ** 0.5) if noise else signals > np.log(LIMIT)


def people(spread):
    weights = np.exp(-0.5 * np.sum((PLACES - [EAST + 500, NORTH + 400]) ** 2, axis=1) / spread**2)
    return pd.DataFrame({"x": PLACES[:, 0], "y": PLACES[:, 1], "id": range(len(PLACES)), "population": weights})


@pytest.mark.parametrize("noise", [True, False])
@pytest.mark.slow
def test_the_area_and_the_total(known, signals, noise):
    above, shares = psdash.area_above(known, LIMIT, noise=noise), beyond(signals, noise).mean(axis=1)
    assert_matches(above, shares)
    assert_matches(above, shares * GROUND.area, ("area", "area_sd", "area_lower", "area_upper"))
    assert_matches(psdash.area_above(known, LIMIT, noise=noise, below=True), 1 - shares)
    total = psdash.total(known, noise=noise)
    assert_matches(total, values(signals, noise).mean(axis=1) * GROUND.area / 1e4)
    assert total.attrs["units"] == "kg"


@pytest.mark.parametrize("spread", [120, 2000], ids=["a town", "all over"])
def test_the_weighted_mean(known, signals, spread):
    shares = (weights := people(spread))["population"] / weights["population"].sum()
    assert_matches(psdash.weighted_mean(known, weights), values(signals) @ shares)
    assert_matches(psdash.weighted_mean(known, weights, above=LIMIT), beyond(signals) @ shares)


@pytest.mark.slow
def test_the_change_between_fits_that_share_a_seed(known, later, signals, later_signals):
    before, after = values(signals).mean(axis=1), values(later_signals).mean(axis=1)
    change = psdash.change(known, later)
    assert_matches(change.difference, after - before)
    assert_matches(change.ratio, after / before, centre=after.mean() / before.mean())
    assert change.chance_of_fall == pytest.approx(np.mean(after < before), abs=0.03)


def test_the_map_of_a_change(known, later):
    mapped = psdash.change(known, later, grid=20).map
    places, chances = cells_of(mapped["chance_of_fall"])
    moments = []
    for fit in (known, later):
        weights, covariance = dense_posterior(fit.survey.places, THETA["tau2"], places, THETA)
        moments.append((fit.survey.model_values @ weights, np.diag(covariance) + THETA["tau2"]))
    (was, was_variance), (now, now_variance) = moments
    assert chances == pytest.approx(ndtr((was - now) / np.sqrt(was_variance + now_variance)), abs=0.005)
    expected = np.exp(now + now_variance / 2) - np.exp(was + was_variance / 2)
    assert cells_of(mapped["difference"])[1] == pytest.approx(expected, abs=1e-3)


@pytest.mark.slow
def test_each_zone_matches_and_they_add_up_to_the_region(known, later, signals, later_signals, strips):
    areas, totals = psdash.area_above(known, LIMIT, strips), psdash.total(known, strips)
    weighted, changes = psdash.weighted_mean(known, people(600), strips), psdash.change(known, later, strips)
    before, after, passed = values(signals), values(later_signals), beyond(signals)
    for zone in range(3):
        inside = shapely.contains_xy(strips.geometry[zone], *PLACES.T)
        assert_matches(areas.iloc[zone], passed[:, inside].mean(axis=1))
        assert_matches(totals.iloc[zone], before[:, inside].sum(axis=1) * 25**2 / 1e4)
        counts = people(600)["population"].to_numpy() * inside
        assert_matches(weighted.iloc[zone], before @ counts / counts.sum())
        assert_matches(changes.difference.iloc[zone], (after - before)[:, inside].mean(axis=1))
    assert areas["area"].sum() == pytest.approx(psdash.area_above(known, LIMIT)["area"])
    assert totals["estimate"].sum() == pytest.approx(psdash.total(known)["estimate"])
    assert weighted["weight"].sum() == pytest.approx(people(600)["population"].sum())
    assert areas["name"].tolist() == strips["name"].tolist() and np.isnan(areas["estimate"][3])


@pytest.mark.slow
def test_nothing_depends_on_the_grid(known, later, monkeypatch):
    def figures():
        asked = psdash.area_above(known, LIMIT), psdash.area_above(known, LIMIT, noise=False), psdash.total(known)
        return pd.DataFrame([*asked, psdash.weighted_mean(known, people(300)), psdash.change(known, later).ratio])

    coarse = figures()
    monkeypatch.setattr(regional_mean, "FEWEST_NODES", 2000)
    monkeypatch.setattr(exposure, "FEWEST_OWN_NODES", 900)
    gaps = (figures() - coarse)[["estimate", "lower", "upper"]].abs().max(axis=1)
    assert (gaps > 0).all() and (gaps.to_numpy() < coarse["sd"].to_numpy() / 4).all()


def test_kept_draws_give_what_new_ones_do(known, monkeypatch):
    kept = [psdash.area_above(known, LIMIT) for _ in range(2)][1]
    monkeypatch.setattr(node_draws, "_kept", type(node_draws._kept)())
    monkeypatch.setattr(node_draws, "MOST_BYTES_OF_ONE", 0)
    assert psdash.area_above(known, LIMIT).equals(kept) and not node_draws._kept


@pytest.mark.parametrize("grid", [40, 90], ids=["dense", "by neighbours"])
def test_simulations_have_the_posteriors_mean_and_covariance(known, grid):
    maps = known.simulate(1500, grid=grid, seed=3, scale="model", noise=False)
    assert maps.dims == ("draw", "y", "x") and maps.shape == (1500, grid // 2, grid)
    places, _ = cells_of(maps[0].drop_vars("draw"))
    draws = maps.to_numpy()[:, np.isfinite(maps[0])]
    weights, covariance = dense_posterior(known.survey.places, THETA["tau2"], places, THETA)
    assert shapely.intersects_xy(GROUND, *places.T).all()
    assert np.abs(draws.mean(axis=0) - known.survey.model_values @ weights).max() < 5 * (THETA["sigma2"] / 1500) ** 0.5
    some = slice(None, None, 17)
    assert np.abs(np.cov(draws[:, some].T) - covariance[some, some]).max() < 0.15 * THETA["sigma2"]
    assert draws.mean(axis=1).std() == pytest.approx(covariance.mean() ** 0.5, rel=0.1)


def test_simulations_count_the_nugget_and_follow_their_seed(known):
    maps = known.simulate(400, grid=30, seed=1)
    assert maps.equals(known.simulate(400, grid=30, seed=1)) and not maps.equals(known.simulate(400, grid=30, seed=2))
    expected = known.predict(grid=30, scale="model", noise=True)["sd"] ** 2
    assert float(np.log(maps).var("draw").mean()) == pytest.approx(float(expected.mean()), rel=0.03)


def test_the_polygons_divide_the_region_by_the_chance_of_passing(known):
    parts = psdash.limit_areas(known, LIMIT)
    assert parts["chance"].tolist() == ["likely", "doubtful", "unlikely"] and parts.crs == known.survey.crs
    assert parts["area"].sum() == pytest.approx(GROUND.area) and shapely.union_all(
        parts.geometry
    ).area == pytest.approx(GROUND.area)
    chances = known.predict(PLACES, threshold=LIMIT, noise=True)["exceedance"]
    for part in parts.itertuples():
        own = chances[shapely.contains_xy(part.geometry, *PLACES.T)]
        assert own.between(part.chance_from - 0.04, part.chance_to + 0.04).all()
    assert psdash.limit_areas(known, 1e9)["share"].tolist() == [0, 0, 1]


def test_polygons_of_people_weigh_as_their_ground_does(known, signals, strips):
    towns = gpd.GeoDataFrame({"people": [100, 0, 300, 50]}, geometry=strips.geometry)
    inside = np.array([shapely.contains_xy(zone, *PLACES.T) for zone in towns.geometry])
    counts = (towns["people"] / towns.area).to_numpy() @ inside * 25**2
    found = psdash.weighted_mean(known, towns.to_crs(4326))
    assert_matches(found, values(signals) @ counts / counts.sum())
    assert found["weight"] == pytest.approx(counts.sum(), rel=1e-3)
