import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

import psdash
from psdash.core.data.files import File
from tests.helpers import asked, noted

FIRST_THREE = np.arange(30) < 3


def read(table, more="", sep=",", **options):
    return psdash.read_survey(File("lab.csv", (table.to_csv(index=False, sep=sep) + more).encode()), **options)


def workbook(book):
    book.save(saved := io.BytesIO())
    return File("lab.xlsx", saved.getvalue())


def add_sheet(book, title, rows):
    sheet = book.create_sheet(title)
    for row in rows:
        sheet.append(list(row))
    return sheet


@pytest.mark.parametrize(
    ("order", "mark", "halved"),
    [
        ("zinc Qualifier MDL", "U", True),
        ("Prefix zinc", "<", True),
        ("lead zinc zinc_flag copper", "<", True),
        ("lead lead_flag zinc", "<", False),
        ("lead Q zinc", "U", False),
        ("Sign lead zinc", "<", False),
        ("zinc Class", "U", False),
    ],
)
def test_a_column_of_qualifiers_marks_its_own_measurement(table, order, mark, halved):
    marks = np.where(FIRST_THREE, mark, "")
    columns = {name: table["zinc"] if name in ("zinc", "lead", "copper", "MDL") else marks for name in order.split()}
    survey = read(table[["x", "y"]].assign(**columns), value="zinc")
    assert np.allclose(survey.table["value"], table["zinc"] * np.where(FIRST_THREE & halved, 0.5, 1))


def test_signs_between_two_measurements_are_not_guessed_at(table):
    survey = read(table.assign(sign=np.where(FIRST_THREE, "<", ""), lead=table["zinc"]))
    assert np.allclose(survey.table["value"], table["zinc"]) and noted(survey, "Warning", "'zinc flag'")


def test_qualifiers_after_most_numbers_do_not_hide_the_column(table):
    marks = np.resize([" U", " J", "UJ", ""], 30)
    survey = read(table.assign(zinc=table["zinc"].astype(str) + marks, lead=table["x"] % 7))
    assert np.allclose(survey.table["value"], table["zinc"] * np.resize([0.5, 1], 30)) and noted(survey, "The J after")


@pytest.mark.parametrize("written", ["-0.1", "(0.1)"])
def test_negatives_that_may_be_limits_are_asked_about(table, written):
    rows = table.assign(zinc=table["zinc"].astype(str).mask(FIRST_THREE, written))
    assert asked(read, rows).option == "negatives"
    assert read(rows, negatives="limit").limits.query("below")["limit"].tolist() == [0.1] * 3
    assert not noted(read(table.assign(zinc=table["zinc"] - 2.5)), "negative")


def test_rows_of_several_analytes_or_units_are_refused(table):
    with pytest.raises(psdash.InputError, match=r"'Analyte'.*different things: 'Lead', 'Zinc'"):
        read(pd.concat([table.assign(Analyte="Lead"), table.assign(Analyte="Zinc")]))
    with pytest.raises(psdash.InputError, match="different units"):
        read(table.assign(Units=np.where(FIRST_THREE, "µg/l", "mg/kg")))
    for same in (["ppm", "mg/kg"], ["granite", "schist"]):
        assert read(table.assign(Unit=np.resize(same, 30), Analyte="Zinc")).n_sites == 30


def test_two_utm_zones_get_a_warning_and_other_zones_none(table):
    two = table.assign(
        x=table["x"] + np.where(FIRST_THREE, -250_000, 200_000), Zone=np.where(FIRST_THREE, "30N", "29N")
    )
    assert noted(read(two, outside="keep"), "Warning", "UTM zones")
    assert not noted(read(table.assign(Zone=np.resize([1, 2], 30))), "Warning")


@pytest.mark.parametrize("label", ["Mean (n=30)", "Overall mean", "Média", "", "All sites"])
def test_a_last_row_of_means_is_no_site(table, label):
    means = ",".join(table.mean().round(3).astype(str))
    assert read(table.assign(site="A")[["site", *table]], f"{label},{means}\n").n_sites == 30


@pytest.mark.parametrize("other", ["Lab No", "Probennummer", "Höhe", "Detection Limit", "HOLEID", "Zlocation"])
def test_labels_and_settings_are_not_the_value(table, other):
    assert read(table.assign(**{other: table["x"] % 97})[["x", "y", other, "zinc"]]).value_name == "zinc"


@pytest.mark.parametrize(
    ("names", "row"),
    [
        ("Latitude,,,Longitude,,,Pb", "42,{m},30,-8,{n},30,{m}"),
        ("Lat_D,Lat_M,Lat_S,Long_D,Long_M,Long_S,Pb", "42,{m},30,-8,{n},30,{m}"),
        ("Lat,Lon,NS,EW,Pb", "42 {m}.5,8 {n}.5,N,W,{m}"),
        ("Lat,Lon,Pb,Lat_Hem,Lon_Hem", "42 {m}.5,8 {n}.5,{m},N,W"),
        ("Lat\tLon\tPb", "N42 {m}.5\tW8 {n}.5\t{m}"),
        ("Latitud;Longitud;Pb", "42°{m}′30″N;8°{n}′30″O;{m}"),
    ],
)
def test_angles_in_parts(names, row):
    m, n = np.arange(12), np.arange(12) * 5 % 12
    text = "\n".join([names, *(row.format(m=first, n=second) for first, second in zip(m, n, strict=True))])
    clean = psdash.read_survey(pd.DataFrame({"lat": 42 + (m + 0.5) / 60, "lon": -8 - (n + 0.5) / 60, "Pb": m}))
    survey = psdash.read_survey(File("angles.txt", text.encode()))
    assert survey.crs == clean.crs and np.allclose(survey.table, clean.table, atol=1e-3)


def test_a_plot_in_metres_is_not_taken_for_degrees(table):
    plot = pd.DataFrame({"x (m)": table["x"] % 50, "y (m)": table["y"] % 50, "zinc": table["zinc"]})
    assert read(plot).crs_label == "local" and np.allclose(read(plot).table["x"], plot["x (m)"])


def test_a_workbook_with_its_boundary_first_units_below_and_signs_in_formats(table):
    book = openpyxl.Workbook()
    add_sheet(book, "Boundary", [("x", "y"), (5e5, 47e5), (5.4e5, 47e5), (5.4e5, 47.2e5), (5e5, 47.2e5)])
    sheet = add_sheet(book, "Data", [("Place", None, "zinc"), ("x", "y", "mg/kg"), *table.to_numpy().tolist()])
    sheet["C3"].number_format = '"<"0.00'
    survey = psdash.read_survey(workbook(book), workbook(book), value="zinc")
    assert survey.region.area == pytest.approx(8e8)
    assert np.allclose(survey.table["value"], table["zinc"] * np.where(np.arange(30) == 0, 0.5, 1))
