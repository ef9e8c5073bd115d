import json
import re
from xml.etree import ElementTree

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
import xarray as xr

import psdash
from psdash.cli import main
from psdash.core.analysis.figures.drawing import Look, drawn
from psdash.core.analysis.figures.furniture import north_direction
from psdash.core.analysis.figures.layers import fit_layer
from psdash.core.analysis.figures.overlays import read_overlay
from psdash.core.analysis.maps import compute_maps
from tests.core.analysis.answers.ground import EAST, NORTH
from tests.helpers import read_as_measured


def texts_of(path):
    return [each.text for each in ElementTree.parse(path).iter("{http://www.w3.org/2000/svg}text")]


def test_simulations_are_saved_as_bands_and_as_a_stack(known, tmp_path):
    expected = known.simulate(3, grid=20, seed=4).to_numpy()
    for name in ("maps.tif", "maps.nc"):
        psdash.save_simulations(known, tmp_path / name, 3, grid=20, seed=4)
    with rasterio.open(tmp_path / "maps.tif") as raster, xr.open_dataset(tmp_path / "maps.nc") as stack:
        assert raster.crs.to_epsg() == 32629 and raster.units == ("kg/ha",) * 3 and raster.tags()["seed"] == "4"
        for found in (raster.read()[:, ::-1], stack["simulation"].to_numpy()):
            np.testing.assert_allclose(found, expected, rtol=1e-6)


def test_saved_maps_can_be_read_again_by_their_bands_names(known, tmp_path):
    psdash.save_maps(known, tmp_path / "maps.tif", grid=60, noise=True)
    survey = psdash.with_covariates(known.survey, covariates=["sd"], layers=tmp_path / "maps.tif")
    assert survey.table["sd"].median() == pytest.approx(
        known.predict(survey.places, noise=True)["sd"].median(), rel=0.3
    )


def test_a_printed_map_has_its_words_as_text(known, strips, tmp_path):
    title = "Costs $5 & <b>more</b> $"
    psdash.save_figure(known, tmp_path / "map.svg", threshold=30, title=title, breaks=[10, 20, 40], overlay=strips)
    ticks = {text for text in texts_of(tmp_path / "map.svg") if re.fullmatch(r"(499|50\d|4,70\d|4,699),\d{3}", text)}
    words = {title, "zinc (kg/ha)", "10", "20", "40", "Limit, 30 kg/ha", "500 m", "N", "Sites", "Overlay"}
    assert set(texts_of(tmp_path / "map.svg")) - ticks == words | {"WGS 84 / UTM zone 29N"}
    assert {"501,000", "4,700,500"} <= ticks


@pytest.mark.parametrize(
    ("name", "layer", "start"),
    [("a.png", "sd", b"\x89PNG"), ("b.PDF", "exceedance", b"%PDF"), ("c.svg", "classes", b"<?xml")],
)
def test_each_kind_of_file_and_layer(known, tmp_path, name, layer, start):
    psdash.save_figure(known, tmp_path / name, layer, threshold=30, breaks=5, dpi=60)
    assert (tmp_path / name).read_bytes().startswith(start)


def test_the_map_is_true_to_scale_and_north_is_up(known):
    figure = drawn(fit_layer(compute_maps(known, lambda share: None), "mean", None, False), Look(sites=False))
    axes = figure.axes[0]
    origin, east, north = axes.transData.transform([[EAST, NORTH], [EAST + 500, NORTH], [EAST, NORTH + 500]])
    bar = axes.transAxes.transform(axes.lines[0].get_xydata())
    assert east[0] - origin[0] == pytest.approx(north[1] - origin[1])
    assert bar[1, 0] - bar[0, 0] == pytest.approx(0.9996 * (east[0] - origin[0]))  # UTM's scale on its meridian
    image = axes.images[0].get_array()
    corners = known.predict([[EAST + 10, NORTH + 10], [EAST + 1990, NORTH + 990]])["mean"]
    assert [image[3, 3], image[-4, -4]] == pytest.approx(corners.tolist(), rel=0.05) and axes.images[
        0
    ].origin == "lower"


def test_the_north_arrow_turns_with_the_meridians():
    table = pd.DataFrame(
        np.random.default_rng(0).uniform([2.2e6, -1e4, 1], [2.22e6, 1e4, 2], (12, 3)), columns=["x", "y", "z"]
    )
    survey = read_as_measured(table, value="z", crs=3413)  # the pole is at the origin
    assert north_direction(survey) == pytest.approx((-1, 0), abs=0.02)


def test_an_overlay_is_cut_to_the_ground_before_it_is_projected(known):
    parallel = gpd.GeoDataFrame(
        geometry=[shapely.LineString([(-179, 42.455), (179, 42.455)]), shapely.Point(171, -42)], crs=4326
    )
    overlay = read_overlay(parallel, known.survey)
    assert len(overlay.lines) == 1 and not len(overlay.points) and np.ptp(overlay.lines[0][:, 1]) < 5
    assert overlay.lines[0][:, 0].min() < EAST and overlay.lines[0][:, 0].max() > EAST + 2000


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("map.jpg", {}, ".png, .svg or .pdf"),
        ("map.png", {"layer": "exceedance"}, "needs a limit"),
        ("map.png", {"layer": "difference"}, "kriging itself"),
        ("map.png", {"layer": "clases"}, "Did you mean 'classes'"),
        ("map.png", {"breaks": [5, 2]}, "rising numbers"),
        ("map.png", {"overlay": gpd.GeoSeries([shapely.Point(100, 10)], crs=4326)}, "near the region"),
    ],
)
def test_a_figure_that_cannot_be_made_leaves_no_file(known, tmp_path, name, options, message):
    with pytest.raises(psdash.InputError, match=message):
        psdash.save_figure(known, tmp_path / name, **options)
    assert list(tmp_path.iterdir()) == []


def pages_of(path):
    main = re.search("<main>.*</main>", path.read_text("utf-8"), re.DOTALL)[0]
    return [re.sub("<[^>]*>", " ", page) for page in main.split('<div class="page">')[1:]], main


def test_page_one_answers_in_plain_words_and_each_warning_stands_once(known, strips, tmp_path):
    wrong = {
        name: psdash.fit(known.survey, "kriging", fixed={"sigma2": 0.02, "tau2": 0.01, "phi": 300}, seed=1)
        for name in "ab"
    }
    psdash.report(wrong, tmp_path / "report.html", threshold=30, total=True, zones=strips, design=False)
    (first, second, appendix), main = pages_of(tmp_path / "report.html")
    answers = psdash.answer(wrong["a"], limit=30, total=True)
    assert all(text in first for text in (*answers.sentences, *answers.cautions)) and answers.cautions
    assert not re.search(r"\bp [=<]|phi|tau2|sigma2|beta|nugget|seed|transform|posterior|R-hat", first)
    assert "&lt;b&gt;middle" in second and main.split('<div class="page">')[1].count("<img") == 1
    for check in wrong["a"].alarms:
        assert main.count(psdash.components.theme.tag("p", check.advice)[3:-4]) == 1
    assert "Appendix" in appendix


@pytest.mark.slow
def test_the_command_line_answers_draws_and_exports(known, later, strips, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    known.save("before.nc"), later.save("after.nc"), strips.to_file("zones.gpkg")
    assert (
        main("answer after.nc --limit 30 --total --before before.nc --zones zones.gpkg --json -o zones.csv".split())
        == 0
    )
    figures = json.loads(capsys.readouterr().out)["figures"]
    assert figures["change"]["estimate"] == pytest.approx(100 * psdash.change(known, later).ratio["estimate"] - 100)
    assert pd.read_csv("zones.csv")["total (kg)"].sum() == pytest.approx(figures["total"]["estimate"], rel=1e-5)

    assert main("figure after.nc -o change.svg --before before.nc --layer chance_of_fall".split()) == 0
    assert "Chance of a fall" in texts_of("change.svg")
    for name in ("areas.gpkg", "areas.geojson"):
        assert main(f"export after.nc polygons --limit 30 -o {name}".split()) == 0
        assert gpd.read_file(name).to_crs(32629).area.sum() == pytest.approx(later.survey.region.area, rel=1e-3)
    assert main("export after.nc simulations --count 2 --grid 10 --no-noise -o maps.nc".split()) == 0
    assert main("report after.nc --before before.nc --sites 0".split()) == 0
    assert psdash.answer(later, before=known).sentences[0] in pages_of(tmp_path / "report.html")[0][0]


@pytest.mark.slow
def test_the_command_line_screens_a_table_into_one_report(table, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table.assign(lead=table["zinc"] ** 2).to_csv("points.csv", index=False)
    pd.DataFrame({"analyte": ["zinc", "lead"], "limit": [3, 20]}).to_csv("limits.csv", index=False)
    assert (
        main(
            "screen points.csv --crs EPSG:32629 --limits limits.csv --method kriging -o out.csv --report r.html".split()
        )
        == 0
    )
    summary, first = pd.read_csv("out.csv"), pages_of(tmp_path / "r.html")[0][0]
    assert summary["analyte"].tolist() == ["zinc", "lead"] and "above 3" in first and "above 20" in first
    assert "The largest area beyond a limit" in first and "for zinc." in first
