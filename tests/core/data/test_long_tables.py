import io
import re
import string

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import psdash
from psdash.cli import main
from psdash.core.data.files import File
from psdash.core.data.reading.formats import read_points
from psdash.core.data.reading.long_tables.opening import OpenSlice
from psdash.core.data.reading.long_tables.table import LongTable
from tests.helpers import asked, fit_quickly, noted
from tests.long_export import ANALYTES, YEARS, long_export

EXPORT, TRUTH = long_export()
LEAD = {"Parameter": "Lead", "Sample Date": 2021}
OF_LEAD = TRUTH[(TRUTH["analyte"] == "Lead") & (TRUTH["year"] == 2021)]


def csv(table, **form):
    return File("lab.csv", table.to_csv(index=False, **form).encode())


def warnings_of(survey):
    return [note for note in survey.notes if note.startswith("Warning")]


@pytest.mark.parametrize("analyte", ANALYTES)
def test_each_slice_has_its_own_values_in_one_unit_with_their_limits(analyte):
    for year in YEARS:
        survey = psdash.read_survey(csv(EXPORT), where={"Parameter": analyte, "Year": year})
        rows = TRUTH[(TRUTH["analyte"] == analyte) & (TRUTH["year"] == year)]
        np.testing.assert_allclose(survey.table["value"], rows["truth"])
        np.testing.assert_allclose(survey.limits["limit"], ANALYTES[analyte][1])
        assert survey.limits["below"].tolist() == rows["below"].tolist()
        assert (survey.value_label, survey.subject) == (f"{analyte} (mg/kg)", f"{analyte} ({year})")
        assert noted(survey, "Converted 10 values in µg/kg to mg/kg") and not warnings_of(survey)


def test_the_refusal_lists_the_labels_and_shows_a_choice_that_works():
    with pytest.raises(psdash.InputError, match="'Arsenic', 'Cadmium', 'Copper', 'Lead', 'Zinc'") as refusal:
        psdash.read_survey(EXPORT)
    code = re.search(r"where=(\{.*?\})", str(refusal.value))[1]
    year = asked(psdash.read_survey, EXPORT, where=eval(code)).remedies[0]
    assert psdash.read_survey(EXPORT, where=year.to).subject == "Copper (2021)"


@pytest.mark.parametrize(
    ("wanted", "years"),
    [
        ("2020", [2020]),
        ([2019, 2021], [2019, 2021]),
        ("2019, 2021", [2019, 2021]),
        ((2019, 2020), [2019, 2020]),
        (range(2020, 2022), [2020, 2021]),
        (slice(2020, None), [2020, 2021]),
        ("..2019", [2019]),
        ("2020-06", [2020]),
        (("2019-06-01", "2020-06-28"), [2019, 2020]),
        ((pd.Timestamp("2019-12-31"), pd.Timestamp("2021-01-01")), [2020]),
    ],
)
def test_dates_are_taken_by_year_or_by_range(wanted, years):
    survey = psdash.read_survey(EXPORT, where={"parameter": "ZINC", "Sample Date": wanted}, pool="Sample Date")
    np.testing.assert_allclose(survey.table["value"], TRUTH.query("analyte == 'Zinc' and year in @years")["truth"])
    assert noted(survey, "differ in 'Sample Date'") == (len(years) > 1)


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ({"Paramter": "Lead"}, "Did you mean 'Parameter'"),
        ({"Parameter": "Leed"}, "has no 'Leed'. Did you mean 'Lead'"),
        ({"Parameter": ["Lead", "Tin"]}, "has no 'Tin'"),
        ({"Parameter": "Lead", "Year": 2030}, "No row among those with 'Parameter' Lead.*'2019', '2020', '2021'"),
        ({"Parameter": "Lead", "Year": "lately"}, "has no 'lately'"),
        ({"Parameter": "Lead", "Site ID": "MW-1"}, "Too few distinct sites: 1 where"),
        ({"Parameter": []}, "No label of 'Parameter'"),
        ("Lead", "Give COLUMN=LABEL"),
    ],
)
def test_a_choice_that_fails_names_what_there_is(where, message):
    with pytest.raises(psdash.InputError, match=message):
        psdash.read_survey(EXPORT, where=where)


DATE_FORMS = [
    *("%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%b-%y", "%d %B %Y", "%B %d, %Y", "%Y%m%d", "%Y/%m/%d"),
    *("%m/%d/%y %I:%M %p", "%Y-%m-%dT%H:%M:%S.000Z", "%d%b%Y", "%a, %d %b %Y %H:%M:%S GMT"),
]


@given(
    st.sampled_from([*DATE_FORMS, "serial"]),
    st.sampled_from([(",", "."), (";", ","), ("\t", "."), ("|", ".")]),
    st.sampled_from([str, str.upper, str.lower]),
    st.sampled_from(["", "Results of the monitoring\n\n", "Laboratory report\nIssued 2022-01-31\n\n"]),
)
@pytest.mark.slow
def test_the_export_reads_the_same_however_it_is_saved_again(date_form, marks, case, title):
    dates = EXPORT["Sample Date"]
    dates = (dates - pd.Timestamp("1899-12-30")).dt.days if date_form == "serial" else dates.dt.strftime(date_form)
    text = title + EXPORT.assign(**{"Sample Date": dates}).to_csv(index=False, sep=marks[0], decimal=marks[1])
    where = {"Parameter": "Lead", "Sample Date": ("2021-06-01", "2021-06-20")}
    survey = psdash.read_survey(File("lab.csv", case(text).encode()), where=where)
    np.testing.assert_allclose(survey.table["value"], OF_LEAD["truth"][OF_LEAD["site"] % 28 < 20])
    assert survey.units == "mg/kg" and not warnings_of(survey)


def test_labels_in_mixed_case_are_one_but_sodium_and_carbon_monoxide_keep_their_names(table):
    names = ["Na", "Co", "CO", "lead"]
    long = pd.concat([table.assign(Analyte=name, zinc=table["zinc"] + more) for more, name in enumerate(names)])
    long["Analyte"] = np.where((long["Analyte"] == "lead") & (np.arange(120) % 2), "LEAD ", long["Analyte"])
    for more, name in enumerate(names):
        np.testing.assert_allclose(
            psdash.read_survey(csv(long), where={"Analyte": name}).table["value"], table["zinc"] + more
        )


def test_an_order_of_day_and_month_that_cannot_be_settled_is_asked_for_where_it_matters(table):
    long = pd.concat([table.assign(date="03/04/2021"), table.assign(date="04/03/2021", zinc=table["zinc"] + 1)])
    assert len(psdash.read_survey(long, where={"date": 2021}).table) == 60
    for needs_it in ({"where": {"date": "2021-04"}}, {"repeats": "latest"}):
        with pytest.raises(psdash.InputError, match="'03/04/2021' could have the day or the month first"):
            psdash.read_survey(long, **needs_it)
        for order, more in (("day-first", 0), ("month-first", 1)):
            np.testing.assert_allclose(
                psdash.read_survey(long, dates=order, **needs_it).table["value"], table["zinc"] + more
            )
    with pytest.raises(psdash.InputError, match="cannot all be month-first"):
        psdash.read_survey(long.replace("03/04/2021", "25/04/2021"), dates="month-first", repeats="latest")


def test_rows_whose_date_cannot_be_read_are_not_lost_in_silence():
    dates = EXPORT["Sample Date"].astype(str).mask(EXPORT.index == OF_LEAD.index[-1], "early summer")
    assert noted(psdash.read_survey(EXPORT.assign(**{"Sample Date": dates}), where=LEAD), "'early summer'")


@pytest.mark.parametrize(("rule", "reduce"), [("mean", "mean"), ("highest", "max"), ("latest", "last")])
def test_several_rows_at_a_site_can_be_reduced(rule, reduce):
    shuffled = EXPORT.sample(frac=1, random_state=1)
    survey = psdash.read_survey(shuffled, where={"Parameter": "Lead"}, repeats=rule, pool="Year")
    lead = TRUTH.assign(x=EXPORT["Easting"]).query("analyte == 'Lead'").groupby("x")
    order = np.argsort(survey.table["x"])
    np.testing.assert_allclose(survey.table["value"][order], lead["truth"].agg(reduce))
    assert survey.limits["below"][order].tolist() == lead["below"].agg("last" if rule == "latest" else "all").tolist()
    assert noted(survey, "differ in 'Sample Date'") == (rule != "latest")


def test_the_latest_row_needs_a_date_which_may_be_in_parts(table):
    long = pd.concat(
        [
            table.assign(Year=2020 + later, Month=month, zinc=table["zinc"] + month)
            for later, month in ((1, 2), (1, 9), (0, 12))
        ]
    )
    np.testing.assert_allclose(psdash.read_survey(long, repeats="latest").table["value"], table["zinc"] + 9)
    with pytest.raises(psdash.InputError, match="no row is the latest"):
        psdash.read_survey(long[["x", "y", "zinc"]], repeats="latest")


def random_long_table(seed):
    """Keys of every kind under meaningless names, with rows missing, and columns that are no keys."""
    rng = np.random.default_rng(seed)

    def word():
        return "".join(string.ascii_lowercase[at] for at in rng.integers(26, size=rng.integers(5, 9)))

    def levels():
        count = int(rng.choice([2, 2, 3, 4, 12]))
        return [
            [word() for _ in range(count)],
            list(range(2005, 2005 + count)),
            [f"{2010 + each // 2}-{3 + 6 * (each % 2):02}-15" for each in range(count)],
            [0.25 * each for each in range(count)],
            [f"{10 * each}-{10 * each + 10}" for each in range(count)],
            list(rng.choice(90_000, count, replace=False) + 3000),
        ][rng.integers(6)]

    keys, n_sites = {word(): levels() for _ in range(rng.integers(1, 4))}, int(rng.integers(25, 40))
    rows = pd.MultiIndex.from_product([range(n_sites), *keys.values()], names=["site", *keys]).to_frame(index=False)
    rows = rows[rng.random(len(rows)) < rng.choice([1, 0.9, 0.7])]
    places = rng.uniform(1000, 9000, (n_sites, 2)).round()[rows["site"]]
    others = {word(): rng.normal(size=len(rows)).round(3), word(): [word() for _ in range(len(rows))]}
    others |= {word(): np.array([word() for _ in range(3)])[rows["site"] % 3]}
    rows = rows.assign(x=places[:, 0], y=places[:, 1], value=rng.lognormal(size=len(rows)).round(3), **others)
    return rows[rng.permutation(rows.columns)].sample(frac=1, random_state=seed), list(keys), rng


@given(st.integers(0, 10**6))
def test_no_slice_is_pooled_without_a_note_that_names_the_column(seed):
    table, keys, rng = random_long_table(seed)
    where = {name: table[name].iloc[0] for name in keys if rng.random() < 0.5}
    kept = table[(table[list(where)] == pd.Series(where, dtype=object)).all(axis=1)]
    repeats = str(rng.choice(["keep", "mean", "highest"]))
    survey = psdash.read_survey(csv(table), where=where, repeats=repeats, pool=keys)
    assert len(survey.table) == (len(kept) if repeats == "keep" else kept["site"].nunique())
    for name in keys:
        assert noted(survey, f"differ in '{name}'") == (name not in where), name
    assert sum(each.code == "pooled" for each in survey.findings) == len(keys) - len(where)


@given(st.integers(0, 10**6))
def test_any_long_table_has_a_picker_for_each_key_and_a_usual_slice(seed):
    table, keys, _ = random_long_table(seed)
    survey = psdash.read_survey(csv(table), where=(opened := OpenSlice(takes_the_usual=True)), pool="*")
    assert sorted(picker.name for picker in opened.pickers) == sorted(keys)
    assert survey.n_sites == len(survey.table) or noted(survey, "dates in 20")


@pytest.mark.parametrize(
    ("cells", "factors"),
    [
        ([1999, 2004], [1, 1]),
        (["2019-05-01", "2019-11-01"], [1, 1]),
        (["Cu", "Pb"], [1, 1]),
        (["qwx", "plk"], [1, 50]),
    ],
)
def test_slices_at_different_sites_are_known_by_their_cells_or_their_values(table, cells, factors):
    mixed = table.assign(foo=np.resize(cells, 30), zinc=table["zinc"] * np.resize(factors, 30))
    question = asked(psdash.read_survey, mixed, value="zinc")
    assert "'foo'" in question.seen if question else noted(psdash.read_survey(mixed, value="zinc"), "differ in 'foo'")
    assert question or factors[0] == factors[1]


def test_depths_that_differ_from_hole_to_hole_are_asked_about_under_any_name(table):
    cores = pd.concat([table] * 3).assign(foo=np.random.default_rng(0).uniform(0, 50, 90))
    cores["zinc"] *= np.exp(-cores["foo"] / 20)
    assert "'foo'" in asked(psdash.read_survey, cores, value="zinc").seen


@pytest.mark.parametrize(
    "columns",
    [
        {"soil": np.resize(["clay", "sand", "peat"], 33)[np.r_[:30, :3]]},
        {"date": pd.date_range("2020-12-10", periods=30)[np.r_[:30, :3]]},
        {"depth": np.linspace(80, 300, 30)[np.r_[:30, :3]]},
        {"replicate": [1] * 30 + [2] * 3, "Sample ID": range(33), "Cd (mg/kg)": np.resize([0.1, 0.2], 33)[::-1]},
        {"copper": np.random.default_rng(0).uniform(1, 9, 33).round(1)},
    ],
)
def test_an_ordinary_survey_with_a_few_duplicates_gets_no_warning_and_is_not_sliced(table, columns):
    wide = pd.concat([table, table.head(3).assign(zinc=2.0)]).assign(**columns)
    survey = psdash.read_survey(wide, value="zinc", where=(opened := OpenSlice()))
    assert (len(survey.table), warnings_of(survey), opened.pickers) == (33, [], [])


@pytest.mark.parametrize(("name", "year", "rows"), [("black_smoke", 1976, 965), ("pcod", 2017, 240)])
def test_real_long_tables_are_taken_by_year(data, name, year, rows):
    assert "'year'" in asked(psdash.read_survey, data / name / "points.csv").seen
    survey = psdash.read_survey(data / name / "points.csv", where={"year": year})
    assert (len(survey.table), warnings_of(survey)) == (rows, [])


@pytest.mark.parametrize("name", ["meuse", "ozone", "scallop", "sic97"])
def test_real_wide_tables_get_no_warning(data, name):
    assert warnings_of(psdash.read_survey(data / name / "points.csv")) == []


def test_another_slice_does_not_examine_the_table_again(monkeypatch):
    layer = read_points(csv(EXPORT))
    psdash.read_survey(layer, where=LEAD)
    monkeypatch.delattr(LongTable, "__init__")
    assert psdash.read_survey(layer, where={"Parameter": "Zinc", "Year": 2019}).subject == "Zinc (2019)"


def test_the_slice_its_units_and_its_limits_stay_with_the_fit(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    EXPORT.to_csv("lab.csv", index=False)
    fit_quickly(psdash.read_survey("lab.csv", where=LEAD, units="g/kg", transform="log"), "kriging").save("fit.nc")
    fit = psdash.load("fit.nc")
    assert (fit.survey.units, fit.survey.where) == ("g/kg", {"Parameter": "Lead", "Sample Date": "2021"})
    assert fit.survey.limits["below"].tolist() == OF_LEAD["below"].tolist() and fit.survey.limits["limit"][0] == 0.02
    assert re.search(r"regional mean of Lead \(2021\) is 0\.\d+ g/kg", str(psdash.verdict(fit)))
    exec(psdash.python_code(fit), names := {})
    assert names["survey"].same_as(fit.survey)
    psdash.report(fit, "report.html", design=False, threshold=0.05)
    report = (tmp_path / "report.html").read_text("utf-8")
    assert "Survey of Lead (2021)" in report and "Lead (g/kg)" in report and "above 0.05 g/kg" in report
    psdash.save_maps(fit, "maps.tif", grid=10)
    import rasterio

    with rasterio.open("maps.tif") as raster:
        assert raster.units[0] == "g/kg"


def test_the_answer_names_the_years_that_were_pooled():
    fit = fit_quickly(psdash.read_survey(EXPORT, where={"Parameter": "Lead"}, pool="Year"), "kriging")
    assert "Lead (2019 to 2021)" in str(psdash.verdict(fit))


def test_limits_follow_their_rows_and_further_measurements_come_in_the_surveys_units():
    survey = psdash.read_survey(EXPORT[TRUTH["site"] % 4 > 0], "bbox", where=LEAD)
    later = EXPORT[(TRUTH["site"] % 4 == 0) & (TRUTH["year"] == 2019)]
    changed = psdash.leave_out(psdash.add_measurements(survey, later), [0, 5])
    assert len(changed.table) == len(changed.limits) == 38 and changed.table["value"].max() < 200
    assert changed.limits["below"].tolist() == (changed.table["value"] == 10).tolist()


def test_the_command_line_takes_the_same_choices(tmp_path, capsys):
    EXPORT.to_csv(path := tmp_path / "lab.csv", index=False)
    flags = ["--where", "Parameter=Lead", "--where", "year=2020..2021", "--repeats", "latest", "--units", "ppm"]
    assert main(["inspect", str(path), *flags]) == 0
    assert f"Mean value: {OF_LEAD['truth'].mean():.5g} ppm" in capsys.readouterr().out


def test_a_workbook_of_the_export_gives_the_same_slice():
    EXPORT.to_excel(content := io.BytesIO(), index=False)
    survey = psdash.read_survey(File("lab.xlsx", content.getvalue()), where=LEAD)
    np.testing.assert_allclose(survey.table["value"], OF_LEAD["truth"])
