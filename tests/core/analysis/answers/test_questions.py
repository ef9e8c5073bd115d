import re
from dataclasses import replace
from functools import partial

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import psdash
from psdash.core.analysis.answers.exposure import gathered
from psdash.core.analysis.answers.limit_tables import read_limits, typed_limits
from psdash.core.analysis.answers.rounding import rounded_texts
from psdash.core.analysis.answers.totals import total_units
from psdash.core.data.typed_places import typed_place
from tests.core.analysis.answers.ground import EAST, GROUND, NORTH, THETA, lattice
from tests.helpers import fit_quickly, read_as_measured, strip_survey
from tests.long_export import long_export


def refit(survey, **reading):
    table = survey.table.rename(columns={"value": "zinc"})
    options = {"crs": 32629, "transform": "log", "units": "kg/ha"} | reading
    return psdash.fit(
        read_as_measured(table, options.pop("boundary", GROUND), **options), "kriging", fixed=THETA, seed=1
    )


@pytest.mark.parametrize(
    ("units", "per", "factor", "name"),
    [
        ("kg/ha", None, 1e-4, "kg"),
        ("g/m2 dry", None, 1, "g dry"),
        ("scallops/km²", None, 1e-6, "scallops"),
        ("plants/100 m2", None, 0.01, "plants"),
        ("kg N/ha/yr", None, 1e-4, "kg N/yr"),
        ("kg", "2 hectares", 1 / 20_000, "kg"),
        ("mm", None, 1e-3, "m³"),
        ("°C", None, 1, "°C × m²"),
        (None, None, 1, "zinc × m²"),
        ("kg", "0.4 ha", 1 / 4000, "kg"),
        (None, 25, 1 / 25, ""),
    ],
)
def test_a_total_has_the_units_that_its_values_imply(known, units, per, factor, name):
    assert total_units(replace(known.survey, units=units), per)[:2] == (pytest.approx(factor), name)


def test_areas_in_web_mercator_are_those_on_the_ground(known):
    points = gpd.GeoDataFrame(
        {"zinc": known.survey.table["value"]}, geometry=shapely.points(known.survey.places), crs=32629
    )
    survey = psdash.read_survey(points.to_crs(3857), gpd.GeoDataFrame(geometry=[GROUND], crs=32629), transform="log")
    assert survey.region.area == pytest.approx(GROUND.area, rel=0.002)
    assert psdash.area_above(psdash.fit(survey, "kriging"), 30)["whole_area"] == pytest.approx(GROUND.area, rel=0.01)


@pytest.mark.parametrize(("crs", "pixels"), [(32629, 3), (4326, 150)])
def test_a_rasters_pixels_are_counts_whatever_their_size_and_system(known, tmp_path, crs, pixels):
    west, south, east, north = gpd.GeoSeries([GROUND.buffer(300)], crs=32629).to_crs(crs).total_bounds
    placing = rasterio.Affine((east - west) / pixels, 0, west, 0, (south - north) / pixels, north)
    profile = {"width": pixels, "height": pixels, "count": 1, "dtype": "float32", "nodata": -1, "crs": f"EPSG:{crs}"}
    counts = np.where(np.arange(pixels) < pixels / 3, 7, -1) * np.ones((pixels, 1), "float32")
    with rasterio.open(tmp_path / "people.tif", "w", "GTiff", transform=placing, **profile) as raster:
        raster.write(counts, 1)
    third = gpd.GeoDataFrame(geometry=[shapely.box(west, south, west + (east - west) / 3, north)], crs=crs)
    found, expected = (
        psdash.weighted_mean(known, tmp_path / "people.tif"),
        psdash.zone_means(known, third, noise=True).iloc[0],
    )
    assert abs(found["estimate"] - expected["estimate"]) < 0.1 * expected["sd"]
    assert found["weight"] == pytest.approx(7 * pixels**2 / 3 * expected["share_in_region"], rel=0.02)


def test_an_array_and_a_few_points_can_be_weights(known):
    even = xr.ones_like(known.predict(grid=80)["mean"])
    assert psdash.weighted_mean(known, even)["estimate"] == pytest.approx(
        known.areal_mean(noise=True)["estimate"], rel=0.005
    )
    homes = pd.DataFrame({"x": EAST + np.array([100, 1500, 9000]), "y": NORTH + 200, "residents": [1, 3, 50]})
    expected = known.predict(homes[:2], noise=True)["mean"] @ [0.25, 0.75]
    assert psdash.weighted_mean(known, homes)["estimate"] == pytest.approx(expected)


@given(st.integers(0, 10**6), st.integers(1, 400), st.integers(1, 12))
def test_gathering_weights_keeps_their_sum_and_their_centre(seed, count, most):
    rng = np.random.default_rng(seed)
    places, amounts = rng.integers(0, 12, (count, 2)) * 0.1 + 5e5, rng.lognormal(0, 3, count)
    nodes, weights = gathered(places, amounts, most)
    assert len(nodes) <= most and weights.sum() == pytest.approx(1)
    assert weights @ nodes == pytest.approx(np.average(places, axis=0, weights=amounts), abs=1e-6)


def test_a_change_is_in_the_later_units_and_over_the_shared_ground(known, later):
    plain = psdash.change(known, later)
    grams = replace(known.survey, table=known.survey.table.assign(value=known.survey.table["value"] / 10))
    converted = psdash.change(refit(grams, units="g/m2"), later)
    assert converted.difference.to_numpy() == pytest.approx(plain.difference.to_numpy(), rel=1e-4)
    assert "converted from g/m2 to kg/ha" in converted.notes[0]

    wider = GROUND | shapely.box(EAST + 2000, NORTH, EAST + 3000, NORTH + 1000)
    shared = psdash.change(refit(known.survey, boundary=wider), later)
    assert abs(shared.difference["estimate"] - plain.difference["estimate"]) < 0.05 * plain.difference["sd"]
    assert "65% of the earlier region and 100% of the later" in shared.notes[0]


def test_a_change_crosses_coordinate_systems(known, later):
    points = gpd.GeoDataFrame(
        {"zinc": known.survey.table["value"]}, geometry=shapely.points(known.survey.places), crs=32629
    )
    outline = gpd.GeoDataFrame(geometry=[GROUND], crs=32629).to_crs(4326)
    survey = psdash.read_survey(points.to_crs(4326), outline, transform="log", units="kg/ha")
    found, plain = psdash.change(psdash.fit(survey, "kriging", fixed=THETA), later), psdash.change(known, later)
    assert abs(found.difference["estimate"] - plain.difference["estimate"]) < 0.05 * plain.difference["sd"]
    assert np.nanmax(abs(found.map["difference"].to_numpy() - plain.map["difference"].to_numpy())) < 0.1


def test_two_surveys_in_one_fit_give_what_two_fits_do(known, later):
    table = pd.concat([later.survey.table.assign(year=2000), known.survey.table.assign(year=1997)], ignore_index=True)
    survey = psdash.read_survey(
        table, GROUND, crs=32629, value="value", transform="log", surveys="year", preferential="2000"
    )
    fit, apart = psdash.fit(survey, "kriging", fixed=THETA, seed=1), psdash.change(known, later)
    for change in (psdash.change(fit), psdash.change("1997", fit), psdash.change(1997, fit)):
        assert change.ratio.to_numpy() == pytest.approx(apart.ratio.to_numpy(), rel=1e-3)
    assert psdash.change(fit, "1997").difference["estimate"] == pytest.approx(-apart.difference["estimate"], rel=1e-3)
    assert f"In survey '1997' the regional mean is {apart.before['estimate']:.1f}" in str(psdash.verdict(fit))
    assert " from 1997 to 2000" in psdash.answer(fit, before="1997").sentences[0]


def test_values_of_both_signs_have_no_ratio():
    fits = [psdash.fit(psdash.simulate(20, mu=0, grid=20, seed=seed)[0], "kriging") for seed in (1, 2)]
    change = psdash.change(*fits)
    assert change.ratio.isna().all() and change.difference.notna().all() and "Ratio" not in repr(change)
    assert "%" not in psdash.answer(fits[1], before=fits[0]).sentences[0].replace("95%", "")


@pytest.mark.slow
def test_each_kind_of_fit_answers_and_simulates_in_line_with_its_map(fit_each_kind):
    fit = fit_each_kind(strip_survey())
    limit, maps = float(fit.survey.table["value"].median()), fit.simulate(120, grid=76, seed=1)
    share, mapped = psdash.area_above(fit, limit), fit.predict(grid=76, threshold=limit, noise=True)
    assert share["estimate"] == pytest.approx(float(mapped["exceedance"].mean()), abs=0.01)
    shares = (maps > limit).mean(["x", "y"])
    assert abs(float(shares.mean()) - share["estimate"]) < 0.5 * share["sd"]
    assert 0.6 < float(shares.std()) / share["sd"] < 1.5


def test_the_answers_agree_with_their_functions_and_stand_beside_krigings(known, strips):
    fit = fit_quickly(known.survey, "laplace", profile=False)
    answers = psdash.answer(fit, limit=30, total=True, zones=strips)
    table, area = answers.table, psdash.area_above(fit, 30)
    assert table.loc["area", ["estimate", "upper"]].tolist() == pytest.approx(
        (area[["area", "area_upper"]] / 1e4).tolist()
    )
    assert table.loc["total", ["units", "estimate"]].tolist() == ["kg", pytest.approx(psdash.total(fit)["estimate"])]
    means = psdash.verdict(fit).means["estimate"]
    assert table.loc["mean", ["estimate", "kriging"]].tolist() == pytest.approx(means[["laplace", "kriging"]].tolist())
    assert re.fullmatch(
        r"The area where zinc is above 30 kg/ha is \d+ ha \(95% interval \d+ to \d+ ha\)\.", answers.sentences[0]
    )
    assert answers.by_zone["area (ha)"].sum() == pytest.approx(table["estimate"]["area"])


def test_the_verdict_counts_the_nugget_unless_it_is_called_error(known):
    with_it, without = (psdash.verdict(known, noise=noise).means["estimate"]["kriging"] for noise in (True, False))
    assert without == known.areal_mean(noise=False)["estimate"] and with_it == known.areal_mean()["estimate"]
    assert with_it / without == pytest.approx(np.exp(THETA["tau2"] / 2))
    assert "taken as measurement error" in str(psdash.verdict(known, noise=False)) and "measurement error" not in str(
        psdash.verdict(known)
    )


@given(st.floats(-12, 14), st.floats(1e-4, 5), st.floats(-3, 3))
def test_rounding_never_moves_a_figure_by_much_of_its_interval(power, width, centre):
    estimate, reach = centre * 10**power, width * 10**power
    figures = pd.Series({"estimate": estimate, "lower": estimate - reach, "upper": estimate + reach})
    for text, number in zip(rounded_texts(figures), figures, strict=True):
        digits, _, word = text.replace(",", "").replace("−", "-").partition(" ")
        size = {"": 1, "million": 1e6, "billion": 1e9, "trillion": 1e12}[word]
        assert abs(float(digits) * size - number) <= reach / 5


def test_a_table_of_limits_runs_the_columns_of_a_wide_table(table, tmp_path):
    wide = table.assign(**{"Lead (ug/kg)": table["zinc"] * 700})
    (tmp_path / "limits.csv").write_text("Analyte;Limit;Unit\nZINC;3,5;mg/kg\nlead;2;mg/kg\n")
    screen = partial(psdash.screen, limits=tmp_path / "limits.csv", method="kriging", crs=32629, settings={"seed": 1})
    with pytest.raises(psdash.InputError, match=r"The limit is 3\.5 mg/kg, but zinc has no units"):
        screen(wide)
    screened = screen(wide.rename(columns={"zinc": "zinc (mg/kg)"}))
    assert screened.table[["limit", "units"]].to_numpy().tolist() == [[3.5, "mg/kg"], [2000, "µg/kg"]]
    alone = psdash.fit(psdash.read_survey(wide, value="zinc", crs=32629, transform="suggested"), "kriging", seed=1)
    assert screened.table["percent"]["ZINC"] == pytest.approx(100 * psdash.area_above(alone, 3.5)["estimate"])


def test_a_table_of_limits_runs_the_labels_of_a_long_table():
    table = long_export()[0]
    first, second = table["Parameter"].unique()[:2]
    screened = psdash.screen(
        table, limits={first: 5, second.upper(): "< 2"}, method="kriging", where={"Sample Date": 2021}
    )
    assert [fit.survey.subject for fit in screened.fits.values()] == [f"{first} (2021)", f"{second} (2021)"]
    assert screened.table["side"].tolist() == ["above", "below"]


@pytest.mark.parametrize("name", ["limits.csv", "limits.xlsx"])
def test_no_row_of_a_table_of_limits_is_taken_for_a_title_or_a_footer(tmp_path, name):
    rows = [
        ["Site standards", ""],
        ["Soil", "Values"],
        ["Analyte", "Limit \uff08mg/kg\uff09"],
        ["Total", 5],
        ["zinc", 500],
        ["lead", 0.5],
        ["Source: ours", ""],
    ]
    write = pd.DataFrame.to_csv if name.endswith("csv") else pd.DataFrame.to_excel
    write(pd.DataFrame(rows), tmp_path / name, header=False, index=False)
    assert list(map(str, read_limits(tmp_path / name))) == ["Total: 5 mg/kg", "zinc: 500 mg/kg", "lead: 0.5 mg/kg"]


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"analyte": ["zinc"], "limit": [500]}, "zinc: 500"),
        ({"CAS": ["7439-92-1"], "Analyte": ["lead"], "Standard": [0.2], "Unit of measure": ["g/kg"]}, "lead: 0.2 g/kg"),
        ({"analyte": ["pH"], "minimum": [5.5]}, "pH < 5.5"),
        ({"what": ["pH"], "limit": ["<= 5.5"]}, "pH < 5.5"),
    ],
)
def test_the_columns_of_a_table_of_limits_are_found(columns, expected):
    assert list(map(str, read_limits(pd.DataFrame(columns)))) == [expected]


@pytest.mark.parametrize(("first", "second"), [("before", "after"), ("Oct 1997", "Jul 2000"), ("upper", "lower")])
def test_the_order_of_two_surveys_is_never_taken_from_the_alphabet(known, later, first, second):
    table = pd.concat(
        [known.survey.table.assign(when=first), later.survey.table.assign(when=second)], ignore_index=True
    )
    survey = psdash.read_survey(
        table, GROUND, crs=32629, value="value", transform="log", surveys="when", preferential=first
    )
    fit = psdash.fit(survey, "kriging", fixed=THETA, check_model=False)
    assert f"The area where value ({first}) is above 30" in " ".join(
        psdash.answer(fit, limit=30, after=second).sentences
    )
    if first == "upper":
        with pytest.raises(psdash.InputError, match="Say which is the later"):
            psdash.change(fit)
    else:
        assert repr(psdash.change(fit)).startswith(f"From {first} to {second}")


def test_a_limit_that_the_measurements_cannot_speak_to_is_said_to_be_so(known):
    assert "Check the limit, and its units" in psdash.answer(known, limit=0.01).cautions[-1]
    assert "is under 0.01 ha (95% interval 0 to 0.01 ha)" in psdash.answer(known, limit=1e5).sentences[0]
    table = known.survey.table.assign(
        value=[f"{each:.1f}" if each > 15 else "<15" for each in known.survey.table["value"]]
    )
    censored = psdash.fit(psdash.read_survey(table, GROUND, crs=32629, transform="log"), "kriging")
    assert "limit of detection is higher" in psdash.answer(censored, limit=10).cautions[-1]
    assert "limit of detection is higher" not in " ".join(psdash.answer(censored, limit=15).cautions)


def test_limits_come_back_from_their_own_text():
    limits = read_limits({"1,2-DCE": "0,5 µg/L", "pH": "< 5.5", "PCB 28": 1e-5})
    assert typed_limits("\n".join(map(str, limits))) == limits and limits[0].value == 0.5


@pytest.mark.parametrize(
    "text", ["500100, 4700200", "500100,0; 4700200", "(500100 4700200)", "-8.998784, 42.454132", "42.454132 -8.998784"]
)
def test_a_place_is_typed_in_the_files_system_or_in_degrees(known, text):
    assert typed_place(text, known.survey)[0] == pytest.approx([EAST + 100, NORTH + 200], abs=10)


def homes(**columns):
    return pd.DataFrame({"x": lattice(400)[:, 0], "y": lattice(400)[:, 1], **columns})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: psdash.area_above(fit.survey, 5), "needs a Fit"),
        (lambda fit: psdash.area_above(fit, 0), "at or below zero"),
        (lambda fit: psdash.area_above(fit, None), "Give a number"),
        (lambda fit: psdash.limit_areas(fit, 30, likely=0.3), "between 0.5 and 1"),
        (lambda fit: psdash.total(fit, per="1 ha"), "already per area"),
        (lambda fit: total_units(replace(fit.survey, units="kg"), "3 kg"), "such as 0.4 ha"),
        (lambda fit: psdash.weighted_mean(fit, homes(a=1, b=2)), "Say which column"),
        (lambda fit: psdash.weighted_mean(fit, homes(people=-3)), "not negative"),
        (lambda fit: psdash.weighted_mean(fit, homes(people=0)), "None of the weight"),
        (lambda fit: psdash.weighted_mean(fit, homes(people=1), column="peple"), "Did you mean 'people'"),
        (lambda fit: psdash.change(fit), "This fit is of one survey"),
        (lambda fit: psdash.change(fit, refit(fit.survey, units="mg/kg")), "do not convert"),
        (lambda fit: psdash.change(fit, psdash.fit(strip_survey(), "kriging")), "do not overlap"),
        (lambda fit: fit.simulate(0), "at least 1"),
        (lambda fit: fit.simulate(10**6), "fewer simulations"),
        (lambda fit: psdash.screen(homes(zinc=1), limits={"zink": 5}), "Did you mean 'zinc'"),
        (lambda fit: typed_limits("zinc five"), "Write it like"),
        (lambda fit: typed_limits("zinc: 1 000"), "Write it like"),
        (lambda fit: typed_limits("zinc: 200-500"), "Write it like"),
        (lambda fit: total_units(replace(fit.survey, units="mg/kg"), "1 ha"), "do not add up"),
        (lambda fit: typed_limits("zinc: 1,250"), "write 1250 or 1.250"),
        (lambda fit: typed_limits("zinc: 1\nZinc: 2"), "two limits"),
        (lambda fit: typed_place("1, 2", fit.survey), "outside the region"),
        (lambda fit: typed_place("here", fit.survey), "two numbers, such as"),
    ],
)
def test_refusals_name_the_way_out(known, call, message):
    with pytest.raises(psdash.InputError, match=message):
        call(known)
