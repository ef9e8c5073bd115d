"""`robust` on outlines and patterns that are unlike a square of scattered sites."""

import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import KDTree

import psdash
from psdash.core.data.geometry.grid import Grid
from psdash.core.data.geometry.uniform import triangulate, uniform_points
from psdash.core.inference.site_choice import networks
from psdash.core.inference.site_choice.ground import OpenGround
from psdash.core.inference.site_choice.ways import read_pattern
from tests.helpers import failures, matern, read_as_measured

ALONG = np.linspace(0, 10_000, 400)
OUTLINES = {
    "square": shapely.box(0, 0, 5000, 5000),
    "river": shapely.LineString(np.column_stack([ALONG, 1500 * np.sin(ALONG / 450)])).buffer(25),
    "ring": shapely.Point(0, 0).buffer(3000) - shapely.Point(0, 0).buffer(2850),
    "islands": shapely.MultiPoint(np.random.default_rng(0).uniform(0, 8000, (25, 2))).buffer(200),
}


def random_survey(region, seed, count=100):
    rng = np.random.default_rng(seed)
    places = uniform_points(triangulate(region), count, rng)
    values = rng.multivariate_normal(np.zeros(count), matern(places, places, 900) + 0.1 * np.eye(count))
    return read_as_measured(pd.DataFrame({"x": places[:, 0], "y": places[:, 1], "value": values}), region, crs="local")


def open_ground(region):
    grid = Grid.filling(region, 3000)
    return OpenGround(grid.centres(grid.inside))


@pytest.mark.parametrize("outline", OUTLINES)
def test_random_sites_have_the_same_ground_to_their_neighbours_on_any_outline(outline):
    """The ground within a site's fourth neighbour averages four sites' shares."""
    region, rng = OUTLINES[outline], np.random.default_rng(0)
    ground, patterns = open_ground(region), [uniform_points(triangulate(region), 100, rng) for _ in range(30)]
    fourth = np.concatenate([KDTree(places).query(places, 5)[0][:, 4] for places in patterns])
    assert 100 * np.pi * np.median(ground.radii(fourth) ** 2) == pytest.approx(3.67, rel=0.12)  # the Gamma's median


@given(st.floats(1e-3, 1e4), st.floats(-1e6, 1e6))
def test_the_ground_is_measured_alike_in_any_units(unit, origin):
    places = np.random.default_rng(0).random((500, 2)) * [5, 1]
    plain, moved = OpenGround(places), OpenGround(origin + unit * places)
    assert moved.side == pytest.approx(unit * plain.side, rel=1e-4)
    np.testing.assert_allclose(moved.radii(unit * np.array([0.1, 2])), plain.radii(np.array([0.1, 2])), rtol=1e-4)


@pytest.mark.parametrize("outline", OUTLINES)
def test_random_sites_are_taken_for_independent_ones_on_any_outline(outline):
    readings = [read_pattern(random_survey(OUTLINES[outline], seed)) for seed in range(6)]
    chances = pd.DataFrame([each.chances.of_answers() for each in readings]).mean()
    assert chances["independently"] > 0.5 and all(each.is_familiar for each in readings)


def test_weights_that_were_learnt_from_other_summaries_are_refused(monkeypatch):
    monkeypatch.setattr(networks, "VERSION", 0)
    with pytest.raises(RuntimeError, match="make train"):
        networks.learnt.__wrapped__()


def test_sites_on_one_line_get_a_caution():
    table = random_survey(OUTLINES["square"], 0).table
    on_a_line, spread = (
        read_as_measured(each, OUTLINES["square"], crs="local") for each in (table.assign(y=table["x"]), table)
    )
    assert any(note.startswith("Warning: Most of the region is unsampled") for note in on_a_line.notes)
    assert not any("unsampled:" in note for note in spread.notes)


@pytest.mark.slow
def test_with_no_structure_or_a_vast_boundary_it_ends_early_and_says_what_it_found(data):
    folder = data / "black_smoke"
    smoke = psdash.read_survey(folder / "points.csv", folder / "boundary.geojson", where={"year": 1996})
    lost = read_as_measured(
        random_survey(OUTLINES["square"], 0).table, shapely.box(-25e4, -25e4, 25e4, 25e4), crs="local"
    )
    for survey in (smoke, lost):
        fit = psdash.fit(survey, seed=1, check_model=False)
        mean = fit.areal_mean()
        assert fit.draws["mu"].shape[1] < 1000 and not fit.alarms
        assert "R-hat" in failures(fit)["chains"]
        assert mean["lower"] < psdash.declustered_mean(survey)["polygon"] < mean["upper"]
    assert "unlike the simulated ones" in failures(fit)["familiar"]
