import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import cdist, pdist

import psdash
from psdash.core.analysis.design.utilities import UTILITIES
from tests.helpers import cells_of

places = st.tuples(st.floats(200, 202), st.floats(300, 301))
discs = st.builds(lambda centre, radius: shapely.Point(centre).buffer(radius), places, st.floats(0.3, 0.9))
scattered = st.integers(0, 99).map(lambda seed: np.random.default_rng(seed).uniform((199.8, 300), (202, 301), (80, 2)))


@settings(max_examples=80)
@given(
    count=st.integers(1, 7),
    utility=st.sampled_from(list(UTILITIES)),
    apart=st.none() | st.floats(0, 0.5),
    from_old=st.floats(0, 0.15),
    exclude=st.none() | discs,
    interest=st.none() | discs,
    candidates=st.none() | scattered,
    decided=st.lists(places, max_size=2),
)
def test_every_constraint_holds(kriged, count, utility, apart, from_old, exclude, interest, candidates, decided):
    rules = {"exclude": exclude, "interest": interest, "candidates": candidates, "decided": decided}
    rules |= {"min_distance": apart, "min_distance_to_old": from_old, "grid": 12}
    try:
        design = psdash.design(
            kriged, count, utility, threshold=4.5 if UTILITIES[utility].needs_threshold else None, **rules
        )
    except psdash.InputError as error:
        assert any(cause in str(error) for cause in ("There is room for", "cover every", "No candidate is"))
        assert apart or exclude or interest
        return
    sites = design.sites[["x", "y"]].to_numpy()
    new, points = sites[len(decided) :], shapely.points(sites[len(decided) :])
    assert design.sites["decided"].tolist() == [True] * len(decided) + [False] * count
    assert sites[: len(decided)].tolist() == [list(each) for each in decided]
    assert apart in (None, design.min_distance)
    gaps = np.r_[pdist(new), cdist(new, sites[: len(decided)]).ravel()]
    assert (gaps >= design.min_distance).all() and (gaps > 0).all()
    assert cdist(new, kriged.survey.places).min() >= from_old
    assert kriged.survey.region.intersects(points).all()
    assert exclude is None or not exclude.intersects(points).any()
    assert interest is None or interest.intersects(np.r_[points, shapely.points(cells_of(design.surface)[0])]).all()
    assert candidates is None or (candidates[list(design.sites["candidate"][len(decided) :])] == new).all()
    assert design.sites["gain"].sum() == pytest.approx(design.gain)


def test_a_tight_packing_is_found_where_greedy_choices_would_block_it(kriged):
    corners = [(200.2, 300.1), (200.2, 300.9), (201.0, 300.1), (201.0, 300.9)]
    between = [(200.6, 300.5), (200.6, 300.1), (200.6, 300.9), (200.2, 300.5), (201.0, 300.5)]
    design = psdash.design(kriged, 4, candidates=[*between, *corners], min_distance=0.79, grid=12)
    assert sorted(design.sites["candidate"]) == [5, 6, 7, 8]


def test_the_automatic_spacing_gives_way_to_a_short_list_and_strays_are_named(kriged):
    listed = pd.DataFrame({"x": [200.5, 200.501, 200.502, 250], "y": 300.5}, index=list("abcd"))
    design = psdash.design(kriged, 3, candidates=listed, grid=12)
    assert sorted(design.sites["candidate"]) == list("abc")
    assert design.notes == ["Left out 1 candidate outside the region (row d)."]
    assert design.curve.index.max() == 3


def test_a_plan_of_the_analysts_own_is_scored(kriged):
    design = psdash.design(kriged, 3, grid=12)
    assert psdash.design(kriged, 0, decided=design.sites, grid=12).gain == pytest.approx(design.gain)


def test_with_no_nugget_a_site_on_an_old_one_gains_nothing(kriged):
    fit = psdash.fit(kriged.survey, "kriging", fixed={"tau2": 0})
    design = psdash.design(fit, 2, decided=kriged.survey.places[[0, 0]], grid=12)
    assert design.sites["gain"][:2].tolist() == pytest.approx([0, 0], abs=1e-7)
    assert np.isfinite(design.surface).all()


@pytest.mark.parametrize(
    ("request_", "message"),
    [
        ({"n_sites": 30, "min_distance": 0.6}, r"room for \d+ new sites at least 0.600 units apart.*lower the least"),
        ({"n_sites": 3, "candidates": [(200.5, 300.5)] * 3}, "room for 1 new site among.*offer more candidates"),
        ({"exclude": shapely.box(0, 0, 999, 999)}, "cover every candidate. Exclude less"),
        ({"exclude": gpd.GeoSeries(shapely.points([(200.5, 300.5)]))}, "no polygon in the excluded areas"),
        ({"interest": shapely.box(0, 0, 1, 1)}, "outside the region. Check .* coordinate system"),
        ({"candidates": [(300.5, 200.5)]}, "None of the candidates is in the region"),
        ({"candidates": pd.DataFrame({"x": [200.5, None], "y": 300.5})}, "no location in row 1"),
        ({"decided": [(300.5, 200.5)]}, "far outside the region"),
        ({"min_distance_to_old": 5}, "the farthest is .* Lower"),
        ({"min_distance": -1}, "zero or more"),
        ({"n_sites": 0}, "whole number from 1 to 200"),
        ({"n_sites": 2.5}, "whole number"),
        ({"utility": "varience"}, "Did you mean 'variance'"),
        ({"utility": "boundary"}, "needs a threshold"),
        ({"threshold": 4}, "has no threshold"),
        ({"utility": "boundary", "threshold": 400}, "within the range of the map"),
        ({"utility": "exceedance", "threshold": 400}, "within the range of the map"),
        ({"grid": 1000}, "Use a coarser grid"),
    ],
    ids=str,
)
def test_bad_requests_name_the_way_out(kriged, request_, message):
    with pytest.raises(psdash.InputError, match=message):
        psdash.design(kriged, **{"grid": 12} | request_)


@pytest.mark.slow
def test_a_threshold_that_the_transform_cannot_take_is_refused(example_fit):
    with pytest.raises(psdash.InputError, match=r"log transform has no values\. Choose a higher one"):
        psdash.design(example_fit, 3, "exceedance", threshold=0)
