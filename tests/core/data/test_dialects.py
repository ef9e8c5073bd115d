"""Tables as people save them give the clean table, or a refusal that names the cause."""

import csv
import gzip
import io

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import psdash
from psdash.core.data.files import File
from tests.helpers import INPUTS, noted

CLEAN = pd.read_csv(INPUTS / "clean.csv").astype(float)
AXES = [("x", "y"), ("Easting (m)", "Northing (m)"), ("RECHTSWERT", "HOCHWERT"), ("UTM_X", "UTM_Y"), ("Este", "Norte")]
MARKS = [(".", ""), (",", ""), (".", ","), (",", "."), (",", " "), (",", "\u202f"), (".", "'")]


def read(content, **options):
    return psdash.read_survey(File("points", content.encode() if isinstance(content, str) else content), **options)


def with_values(*cells):
    """The clean table, with its first values replaced."""
    return CLEAN.assign(zinc=[*cells, *CLEAN["zinc"][len(cells) :]]).to_csv(index=False)


@st.composite
def saved_tables(draw):
    rng, one_of = np.random.default_rng(draw(st.integers(0, 999))), lambda *options: draw(st.sampled_from(options))
    count, digits = draw(st.integers(10, 40)), draw(st.integers(0, 5))
    values = rng.normal(0, 10.0 ** draw(st.integers(1, 5)), count).round(digits)
    places = rng.uniform([3e5, 4e6], [4e5, 4.1e6], (count, 2)).round(one_of(0, 2, 3))
    (decimal, thousands), separator = one_of(*MARKS), one_of(",", ";", "\t", "|", " ")

    def spelled(number, places):
        return f"{number:,.{places}f}".translate({ord(","): thousands, ord("."): decimal})

    names = [*one_of(*AXES), one_of("zinc", "Zn (µg/g)", "Bly, totalt")]
    columns = dict(zip(names, [*([spelled(each, 3) for each in axis] for axis in places.T)], strict=False))
    columns[names[2]] = [spelled(each, digits) for each in values]
    columns |= one_of({}, {"Site": [f'Río "{each}"; a, b' for each in range(count)]}, {"id": range(1, count + 1)})
    order = draw(st.permutations(list(columns)))
    rows = [order, *zip(*(columns[name] for name in order), strict=True)]
    if separator != " ":
        rows[1:1] = [["m" if name in names[:2] else "" for name in order]] * one_of(0, 1)
        rows = [[*[""] * one_of(0, 1), *rows[0]], *rows[1:]]
        rows[1:] = [[*[""] * (len(rows[0]) - len(order)), *row] for row in rows[1:]]
        rows.insert(draw(st.integers(2, count)), [""] * one_of(0, 3))
    rows = [["Soil survey, 2024"], [], ["Lab", "North"]][: draw(st.integers(0, 3))] + rows
    rows += [[], ["Source: the laboratory"]] * one_of(0, 1)
    text, quoting = io.StringIO(), one_of(csv.QUOTE_MINIMAL, csv.QUOTE_ALL)
    csv.writer(text, delimiter=separator, quoting=quoting, lineterminator=one_of("\n", "\r\n", "\r")).writerows(rows)
    encoding = one_of("utf-8", "utf-8-sig", "utf-16", "utf-16-be", *["cp1252"] * (thousands != "\u202f"))
    return text.getvalue().encode(encoding), names[2], np.column_stack([places, values])


@settings(max_examples=60)
@given(saved_tables())
def test_a_random_table_in_a_random_dialect_reads_back_equal(saved):
    content, name, numbers = saved
    survey = read(content, missing=[])
    assert survey.value_name == name
    np.testing.assert_array_equal(survey.table, numbers)


def _workbook():
    book = openpyxl.Workbook()
    book.active.append(["Notes", "for 2024"])
    for title, state, factor in (("Old", "hidden", 3), ("Soil", "visible", 1), ("Moss", "visible", 2)):
        (sheet := book.create_sheet(title)).sheet_state = state
        for row in [["x", "y", "Metals", None], [None, None, "zinc", "copper"]]:
            sheet.append(row)
        for x, y, zinc in CLEAN.to_numpy().tolist():
            sheet.append([x, y, zinc * factor, 1.125 + zinc])
        sheet.append(["Mean", None, "=AVERAGE(C3:C26)"])
    book.save(content := io.BytesIO())
    return content.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        _workbook,
        lambda: CLEAN.set_index(CLEAN.index[::-1] * 3).to_parquet(),
        lambda: gzip.compress(CLEAN.to_csv().encode()),
        lambda: "sep=;\n" + CLEAN.to_csv(sep=";", decimal=",", index=False),
        lambda: CLEAN.to_csv(sep=" ", index_label=False, quoting=csv.QUOTE_NONNUMERIC).replace('"" ', ""),
        lambda: "# " + CLEAN.to_csv(sep=" ", index=False, float_format="%.9e").replace("e+", "D+"),
        lambda: CLEAN.to_csv(sep=" ", index=False, header=False),
        lambda: CLEAN.rename(columns={"x": "x (m)", "y": "y (m)"}).to_string(index=False),
        lambda: CLEAN[:12].to_csv(index=False) + CLEAN[12:].to_csv(index=False),
        lambda: CLEAN.assign(zinc=CLEAN["zinc"].map("{} mg/kg".format)).to_csv(index=False),
        lambda: CLEAN.assign(WKT=[f"POINT Z ({x} {y} 0)" for x, y, _ in CLEAN.to_numpy()])[["WKT", "zinc"]].to_csv(),
        lambda: CLEAN.rename(columns={"zinc": "Цинк в почве"}).to_csv().encode("cp1251"),
        lambda: CLEAN.to_json(orient="records"),
    ],
)
def test_other_forms_give_the_clean_table(content):
    np.testing.assert_array_equal(read(content()).table, CLEAN)


def test_every_guess_about_a_file_can_be_overruled():
    assert noted(read(_workbook()), "Sheet 'Soil'", "'Moss'")
    assert read(_workbook(), sheet="Moss").table["value"][0] == 2 * CLEAN["zinc"][0]
    assert read(_workbook(), value="copper").table["value"][0] == 1.125 + CLEAN["zinc"][0]
    polish = CLEAN.rename(columns={"zinc": "ołów"}).to_csv(index=False).encode("cp1250")
    assert read(polish, encoding="cp1250").value_name == "ołów"
    russian = CLEAN.rename(columns={"x": "Восток", "y": "Север", "zinc": "Цинк"}).to_csv().encode("cp1251")
    with pytest.raises(psdash.InputError, match="the encoding, if their letters look wrong"):
        read(russian)
    np.testing.assert_array_equal(read(russian, encoding="cp1251").table, CLEAN)
    numbered = "1,2,3\n" + CLEAN.to_csv(index=False, header=False)
    assert len(read(numbered, header=1, separator=",", x="1", y="2", value="3").table) == 24
    either = CLEAN.assign(zinc=[f"{each + 1},250" for each in range(24)]).astype({"x": int, "y": int}).to_csv()
    with pytest.raises(psdash.InputError, match=r"'1,250' \(row 2\) could mark decimals or thousands"):
        read(either)
    assert [read(either, decimal=mark).table["value"][0] for mark in ("comma", "point")] == [1.25, 1250]


@pytest.mark.parametrize(("rule", "first"), [("half", 0.25), ("limit", 0.5), ("zero", 0), ("drop", 100)])
def test_values_beyond_a_limit_follow_the_rule(rule, first):
    survey = read(with_values("< 0.5", ">100"), below_limit=rule)
    assert survey.table["value"][0] == first
    assert noted(survey, "Below a detection limit", "(row 2)") and noted(survey, "Above a limit", "(row 3)")


def test_words_and_codes_for_missing_are_counted_and_can_be_chosen():
    survey = read(with_values("n.d.", "#N/A", "-9999", "1e31", "9999", "<LOD"), no_limit="drop")
    np.testing.assert_array_equal(survey.table, CLEAN[6:])
    assert noted(survey, "code for missing (3 cells)") and noted(survey, "non-detects", "rows 2, 7")
    assert read(with_values("lost", "-1", "-999"), missing="-1; lost").table["value"][0] == -999


@pytest.mark.parametrize(
    ("name", "cell", "more"),
    [
        ("lon", lambda d, m, s: f"{d}°{m}′{s}″W", {}),
        ("Länge", lambda d, m, s: f"-{d} {m} {s}".replace(".", ","), {}),
        ("LONGITUDE", lambda d, m, s: f"W {d}° {m + s / 60}'", {}),
        ("long_dd", lambda d, m, s: f"{d + m / 60 + s / 3600}W", {}),
        ("lng", lambda d, m, s: f"-{d}:{m:02}:{s}", {}),
        ("Longitude (°W)", lambda d, m, s: d + m / 60 + s / 3600, {}),
        ("lon_deg", lambda d, m, s: d, {"lon_min": 1, "lon_sec": 2, "side": 3}),
    ],
)
def test_angles_are_read_in_every_spelling(name, cell, more):
    parts = [(each // 12, 5 * (each % 12), 2.5 + each, "W") for each in range(24)]  # some have -0 degrees
    columns = {name: [cell(*each[:3]) for each in parts], **{key: [p[i] for p in parts] for key, i in more.items()}}
    table = pd.DataFrame({"Latitude": 42 + CLEAN["zinc"] / 10, **columns, "zinc": CLEAN["zinc"]})
    survey = read(table.to_csv(index=False), crs="local")
    np.testing.assert_allclose(survey.table["x"], [-(d + m / 60 + s / 3600) for d, m, s, _ in parts], atol=1e-12)
    assert survey.value_name == "zinc"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (lambda: CLEAN.to_csv(index=False, float_format="%g").replace(".", ","), "more cells than column names"),
        (lambda: CLEAN.astype({"x": int, "y": int}).to_csv(index_label="id").replace(".", ","), "more cells than"),
        (lambda: CLEAN.assign(y=CLEAN["y"].mask(CLEAN.index == 3)).to_csv(sep=" ", index=False), "cells in row 5"),
        (lambda: with_values("2.9 mg/kg", "2900 µg/kg"), "not a plain number in rows 2, 3"),
        (lambda: with_values("01-May"), "not a plain number in row 2: '01-May'"),
        (lambda: (CLEAN / [1e5, 1e5, 1]).to_csv(index=False, header=False), "Choose the x and y columns"),
        (lambda: CLEAN.assign(x="42°30'N", y="8°10'W").to_csv(), "holds latitudes"),
        (lambda: CLEAN.assign(x="8°75'W", y="42°30'N").to_csv(), "not an angle"),
    ],
)
def test_what_is_ambiguous_is_refused_with_the_cause(content, message):
    with pytest.raises(psdash.InputError, match=message):
        read(content())


HAULS = CLEAN.rename(columns={"zinc": "Depth"}).assign(Record="HH", Haul=range(24))
CATCHES = pd.DataFrame({"Record": "HL", "Haul": [*range(20), *range(24)], "Species": ["cod"] * 20 + ["ling"] * 24})
CATCHES["Number"] = np.arange(44) % 9 + 1


@pytest.mark.parametrize("between", ["", "\n", "\nCatches by species\n"])
def test_stacked_tables_are_read_apart_and_joined(between):
    text = between.join(each.to_csv(index=False) for each in (HAULS, CATCHES, CATCHES.assign(Age=3, Sex="F", Stage=1)))
    np.testing.assert_array_equal(read(text).table, CLEAN)
    cod = read(text, layer="table 2", value="Number", where={"Species": "cod"}, absent="zero")
    np.testing.assert_array_equal(cod.table, CLEAN.assign(zinc=[*CATCHES["Number"][:20], 0, 0, 0, 0]))


def test_a_second_table_with_its_columns_in_another_order_is_not_shifted():
    text = CLEAN[:12].to_csv(index=False) + CLEAN[12:][["zinc", "y", "x"]].to_csv(index=False)
    np.testing.assert_array_equal(read(text).table, CLEAN)


def test_a_row_of_words_among_the_data_starts_no_table():
    lines = CLEAN.assign(site="A").to_csv(index=False).splitlines()
    lines[9:9] = ["", "NA,NA,not sampled,B"]
    np.testing.assert_array_equal(read("\n".join(lines)).table, CLEAN)
