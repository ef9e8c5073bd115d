"""Sites go out as files, and come back with measurements."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import psdash
from tests.helpers import fit_quickly, noted

UTM = "EPSG:32629"


@pytest.fixture(params=["projected", "degrees", "geometry"])
def survey(request, table):
    points = gpd.GeoDataFrame(table[["zinc"]], geometry=gpd.points_from_xy(table.x, table.y, crs=UTM)).to_crs(4326)
    in_degrees = pd.DataFrame({"lon": points.geometry.x, "lat": points.geometry.y, "zinc": table["zinc"]})
    source = {"projected": table, "degrees": in_degrees, "geometry": points}[request.param]
    return psdash.read_survey(source, crs=UTM if source is table else None, transform="log")


def designed(survey, **request):
    return psdash.design(psdash.fit(survey, "kriging"), 3, grid=12, **request)


@pytest.mark.parametrize("suffix", ["geojson", "gpx"])
def test_gdal_reads_the_sites_back_at_their_places(survey, suffix, tmp_path):
    design = designed(survey)
    design.save(tmp_path / f"sites.{suffix}")
    read = gpd.read_file(tmp_path / f"sites.{suffix}", layer=0)
    np.testing.assert_allclose(read.get_coordinates(), design.sites[["longitude", "latitude"]], atol=1e-7, rtol=0)
    np.testing.assert_allclose(read.to_crs(survey.crs).get_coordinates(), design.sites[["x", "y"]], atol=0.01, rtol=0)
    assert -9.1 < read.geometry.x.mean() < -8.4


def test_the_csv_is_in_the_users_own_columns_and_comes_back_as_designed_rows(survey, tmp_path):
    design, path = designed(survey), tmp_path / "sites.csv"
    design.save(path)
    with pytest.raises(psdash.InputError, match="'zinc' is empty"):
        psdash.add_measurements(survey, path)
    sheet = pd.read_csv(path)
    own = {"x": ["x", "y"], "lon": ["lon", "lat"], "geometry": ["longitude", "latitude"]}[survey.columns["x"]]
    assert list(sheet)[:4] == [*own, "zinc", "rank"]
    assert (sheet[own[0]] < 0).all() == (own != ["x", "y"])
    sheet.assign(zinc=[2.5, None, 7]).to_csv(path, index=False)

    grown = psdash.add_measurements(survey, path)
    assert (len(survey.table), grown.n_sites, grown.n_preferential) == (30, 32, 30)
    new = grown.table[grown.table["designed"]]
    np.testing.assert_allclose(new[["x", "y"]], design.sites.loc[[1, 3], ["x", "y"]], atol=0.01, rtol=0)
    assert new["value"].tolist() == [2.5, 7]
    assert noted(grown, "Added 2 measurements from sites.csv") and noted(grown, "1 row with no value")
    with pytest.raises(psdash.InputError, match="already has every one"):
        psdash.add_measurements(grown, path)


def test_areas_and_lists_may_come_in_another_system(survey):
    west = gpd.GeoSeries([shapely.box(490_000, 4_690_000, 525_000, 4_730_000)], crs=UTM)
    pin = gpd.GeoSeries(shapely.points([(530_000, 4_710_000)]), crs=UTM)
    design = designed(survey, exclude=west.to_crs(3857), decided=pin.to_crs(4326).get_coordinates())
    found = gpd.GeoSeries.from_xy(design.sites.x, design.sites.y, crs=survey.crs).to_crs(UTM)
    assert found[1].distance(pin[0]) < 0.01
    assert found.x.min() > 525_000


def test_added_measurements_inform_a_refit_but_their_places_do_not(table):
    survey = psdash.read_survey(table, "bbox", transform="log")
    grown = psdash.add_measurements(survey, designed(survey).sites.assign(zinc=[1, 3, 9]))
    marked = psdash.read_survey(grown.table, survey.region, transform="log", designed="designed")
    unmarked = psdash.read_survey(grown.table[["x", "y", "value"]], survey.region, transform="log")
    ours, same, other = (fit_quickly(each, "laplace").log_likelihood for each in (grown, marked, unmarked))
    assert ours == pytest.approx(same) and ours != pytest.approx(other, abs=10)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"gain": 1.0}, "no column 'zinc'.*Give the new measurements that name"),
        ({"zinc": 0.0}, "cannot take the log transform"),
        ({"zinc": 2.0, "x": 4_710_000, "y": 520_000}, "x and y look swapped"),
    ],
)
def test_measurements_that_cannot_be_added_say_why(table, columns, message):
    rows = pd.DataFrame({"x": [520_000], "y": 4_710_000} | columns, index=[0])
    with pytest.raises(psdash.InputError, match=message):
        psdash.add_measurements(psdash.read_survey(table, transform="log"), rows)


def test_a_name_like_a_formula_stays_text_and_still_comes_back(table, tmp_path):
    survey = psdash.read_survey(table.rename(columns={"zinc": "=µ(1)"}))
    designed(survey).save(path := tmp_path / "sites.csv")
    assert path.read_text("utf-8").startswith("\ufeffx,y,'=µ(1),rank")
    path.write_text(path.read_text("utf-8").replace(",,", ",3.5,"), "utf-8")
    assert psdash.add_measurements(survey, path).n_sites == 33


def test_without_a_known_system_geojson_is_planar_and_gpx_says_what_it_needs(table, tmp_path):
    design = designed(psdash.read_survey(table))
    design.save(tmp_path / "sites.geojson")
    np.testing.assert_allclose(gpd.read_file(tmp_path / "sites.geojson").get_coordinates(), design.sites[["x", "y"]])
    for name, message in {
        "a.gpx": "EPSG:32629, and fit again",
        "a.xlsx": "Choose from 'csv'",
        "no/a.csv": "Cannot write",
    }.items():
        with pytest.raises(psdash.InputError, match=message):
            design.save(tmp_path / name)
    assert [path.name for path in tmp_path.iterdir()] == ["sites.geojson"]
