import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import psdash
from psdash.core.data.files import File
from tests.helpers import noted


def read(text, encoding="utf-8", **options):
    return psdash.read_survey(File("points.csv", text.encode(encoding)), **options)


def with_cells(table, column, cells):
    """As CSV text, with some cells replaced. Keys are rows as a spreadsheet numbers them."""
    edited = table.astype(object)
    for row, cell in cells.items():
        edited.loc[row - 2, column] = cell
    return edited.to_csv(index=False)


def test_a_path_an_open_file_and_a_dataframe_agree(table, tmp_path):
    path, before = tmp_path / "points.csv", table.copy()
    table.to_csv(path, index=False)
    for source in (path, str(path), io.BytesIO(path.read_bytes()), io.StringIO(path.read_text()), table):
        survey = psdash.read_survey(source)
        pd.testing.assert_frame_equal(survey.table, table.rename(columns={"zinc": "value"}))
        assert survey.columns == {"x": "x", "y": "y", "value": "zinc"}
    assert table.equals(before)


@pytest.mark.parametrize(
    "names", [("Easting", "Northing"), ("X_COORD", "Y_COORD"), ("x (m)", "y (m)"), ("POINT_X", "POINT_Y")]
)
def test_columns_are_found_by_name_in_any_order(table, names):
    renamed = pd.DataFrame(
        {"site_id": range(30), "year": 1997, names[1]: table.y, names[0]: table.x, "zinc": table.zinc}
    )
    survey = psdash.read_survey(renamed.assign(copper=table.zinc * 2))
    np.testing.assert_array_equal(survey.table, table)
    assert noted(survey, "'zinc' was taken as the value", "'copper'")


def test_the_user_can_override_every_guess(table):
    survey = psdash.read_survey(table.assign(a=table.y, b=table.x, c=-table.zinc), x="a", y="b", value="c")
    np.testing.assert_array_equal(survey.table, np.column_stack([table.y, table.x, -table.zinc]))
    assert not noted(survey, "taken as the value")


def test_missing_values_are_left_out_and_their_rows_named(table):
    text = with_cells(table.assign(x=table.x.mask(table.index == 9)), "zinc", {3: "", 5: "NA", 6: -9999, 8: 1e31})
    survey = read(text)
    np.testing.assert_array_equal(survey.table, table.drop([1, 3, 4, 6, 9]))
    assert noted(survey, "4 rows with no value", "rows 3, 5, 6, 8")
    assert noted(survey, "1 row with no location", "row 11")
    assert noted(survey, "-9999", "code for missing")


def test_a_value_that_only_resembles_a_code_is_kept(table):
    depths = table.assign(zinc=np.linspace(-1200, -800, 30)).replace({-1200.0: -999.0})
    assert len(psdash.read_survey(depths).table) == 30


def test_repeats_are_kept_and_noted(table):
    survey = psdash.read_survey(pd.concat([table, table.head(2).assign(zinc=9.0)], ignore_index=True))
    assert (len(survey.table), survey.n_sites) == (32, 30)
    assert noted(survey, "32 measurements lie at 30 sites", "rows 30, 31", "several measurements")


def test_zeros_under_a_log_name_the_rows_and_the_transforms_that_work(table):
    text = with_cells(table, "zinc", {4: 0, 9: 0})
    with pytest.raises(
        psdash.InputError, match=r"2 values at or below zero \(rows 4, 9\).*log1p or sqrt or no transform"
    ):
        read(text, transform="log")
    assert read(text, transform="log1p").model_values[2] == 0


@pytest.mark.parametrize(
    ("edit", "options", "message"),
    [
        (lambda t: t.head(9), {}, "Too few distinct sites: 9 .* at least 10.*add sites"),
        (lambda t: t.assign(x=t.x[0], y=t.y[0]), {}, "Too few distinct sites: 1 "),
        (lambda t: t.assign(zinc=2.0), {}, r"Every value in column 'zinc' is the same \(2\).*Choose another column"),
        (lambda t: t.assign(zinc=np.nan), {"value": "zinc"}, "'zinc' is empty"),
        (lambda t: t.head(0), {}, "no data rows"),
        (lambda t: t, {"value": "Zink"}, "no column 'Zink'. Did you mean 'zinc'"),
        (lambda t: t, {"x": "y"}, "both x and y"),
        (lambda t: t, {"transform": "ln"}, "no transform 'ln'"),
        (lambda t: t, {"value": "zinc", "covariates": ["zinc"]}, "the value itself"),
        (lambda t: t.assign(zinc=t.zinc - 9), {"transform": "sqrt"}, "Choose no transform"),
        (lambda t: t.set_axis([*"abc"], axis=1), {}, "Choose the x and y columns from 'a', 'b', 'c'"),
        (lambda t: t.assign(zinc="high"), {}, "No column looks like a measurement"),
        (lambda t: t.assign(zinc=["1,250", *["830"] * 29]), {}, "could mark decimals or thousands"),
    ],
)
def test_bad_tables_are_refused_with_the_cause(table, edit, options, message):
    with pytest.raises(psdash.InputError, match=message):
        psdash.read_survey(edit(table), **options)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("nowhere.csv", "cannot be opened"),
        (File("a.csv", b" \n"), "is empty"),
        (File("a.png", b"\x89PNG\0\0\0"), "not in a format"),
        (File("a.csv", b"x,y,z\n1,2,3,4\n"), "more cells than column names in row 2"),
        (File("a.csv", b'x,y,z\n1,2,"3\n4,5,6\n'), "stray quote"),
        (np.zeros((20, 3)), "cannot be read from a ndarray"),
    ],
)
def test_bad_files_are_refused_with_the_cause(source, message):
    with pytest.raises(psdash.InputError, match=message):
        psdash.read_survey(source)


@given(st.binary(max_size=200) | st.text('xyz,;"\n\r\t 01.-{', max_size=200).map(str.encode))
def test_any_bytes_give_a_survey_or_an_input_error(content):
    try:
        assert psdash.read_survey(File("points", content)).n_sites >= 10
    except psdash.InputError as error:
        assert str(error).endswith(".")


def test_the_notebook_display_keeps_names_as_text(table):
    shown = psdash.read_survey(table.rename(columns={"zinc": "<img src=x>"}))._repr_html_()
    assert "<img" not in shown
    assert "&lt;img src=x&gt;" in shown


def test_points_beside_decimal_commas_are_not_taken_for_decimals(table, tmp_path):
    grouped = table.assign(x=(table["x"] / 1000).map("{:.3f}".format))
    grouped.to_csv(tmp_path / "points.csv", sep=";", decimal=",", index=False)
    with pytest.raises(psdash.InputError, match=r"column 'x'.*could mark decimals or thousands"):
        psdash.read_survey(tmp_path / "points.csv")
