import re

import numpy as np
import pandas as pd
import pytest
import shapely

from psdash.core.data.files import File, load_file
from psdash.projects.archive import archive_bytes, read_archive
from psdash.projects.library import EXAMPLE
from psdash.projects.offers import ADD, KEEP_BOTH, REPLACE
from tests.projects.helpers import PDF, after_a_restart, csv, outline, said, survey_of

GROUND = outline(499_000, 4_699_000, 541_000, 4_721_000)


@pytest.fixture
def meuse(editor, data):
    editor.drop("points", load_file(data / "meuse" / "points.csv", "points"))
    editor.choose(value="zinc", transform="log", covariates=("dist",), crs="EPSG:28992")
    return editor


@pytest.mark.parametrize("bad", [PDF, File("empty.csv", b"x,y,zinc\n"), File("odd.csv", b"a,b,c\n1,2,3\n4,5,6\n")])
def test_a_bad_file_and_then_the_good_one_again_lose_no_choice(meuse, bad):
    before = meuse.shown
    meuse.drop("points", bad)
    meuse.drop("points", before.choices.points)
    assert meuse.shown.choices == before.choices and survey_of(meuse).same_as(before.attempt.survey)
    assert len(meuse.library.entries()) == 2, "the bad file leaves no project behind"


def test_a_new_version_of_the_file_keeps_what_still_applies_and_names_the_rest(meuse, data):
    meuse.choose(covariates=("dist", "elev"))
    meuse.drop("points", csv(pd.read_csv(data / "meuse" / "points.csv").drop(columns="elev").head(140), "fixed.csv"))
    survey = survey_of(meuse)
    assert (survey.value_name, survey.transform, survey.crs_label, survey.n_sites) == ("zinc", "log", "EPSG:28992", 140)
    assert meuse.shown.choices.covariates == ("dist",) and "the covariates (elev)" in said(meuse)
    meuse.undo()
    assert (survey_of(meuse).n_sites, meuse.shown.choices.covariates) == (155, ("dist", "elev"))


@pytest.mark.parametrize("role", ["points", "boundary", "layers", "no_sampling", "added"])
def test_a_refused_file_changes_nothing(meuse, role):
    before = meuse.project.state
    meuse.drop(role, PDF)
    assert meuse.project.state is before and meuse.shown.refusal[0] == role
    assert "scan.pdf was not used" in meuse.shown.refusal[1] and survey_of(meuse)


def test_any_layer_can_be_removed_and_takes_its_covariates_with_it(meuse, data):
    grid = pd.read_csv(data / "meuse" / "grid.csv")
    first, second = csv(grid[["x", "y", "dist"]], "dist.csv"), csv(grid[["x", "y", "soil"]], "soil.csv")
    meuse.drop("boundary", load_file(data / "meuse" / "boundary.geojson", "boundary"))
    for file in (first, second):
        meuse.drop("layers", file)
    meuse.choose(sampling=("dist", "soil"))
    meuse.remove("layers", first)
    assert (meuse.shown.choices.layers, meuse.shown.choices.sampling) == ((second,), ("soil",))
    assert meuse.shown.choices.covariates == ("dist",) and "sampling (dist)" in said(meuse)


def test_an_outlier_in_degrees_stays_out_when_the_plane_or_the_units_change(editor, table):
    degrees = pd.DataFrame({"lon": table["x"] / 1e5, "lat": table["y"] / 1e5, "Zn (mg/kg)": table["zinc"]})
    degrees.iloc[3, 2], degrees.iloc[10:18, 2] = 900, 77
    editor.drop("points", csv(degrees))
    plane = survey_of(editor).crs
    editor.leave_out(survey_of(editor), [3])
    editor.choose(missing="77")
    assert survey_of(editor).crs != plane and len(survey_of(editor).table) == 21
    editor.choose(units="g/kg")
    assert survey_of(after_a_restart(editor)).table["value"].max() < 0.1


@pytest.mark.parametrize("step", ["hull", "drawn", "removed"])
def test_the_system_that_a_boundary_gave_outlasts_it(editor, table, step):
    editor.drop("points", csv(table))
    editor.drop("boundary", GROUND)
    if step == "drawn":
        editor.draw(survey_of(editor), shapely.get_coordinates(survey_of(editor).region))
    elif step == "hull":
        editor.choose(region="hull")
    else:
        editor.remove("boundary", GROUND)
    assert survey_of(editor).crs_label == editor.shown.choices.crs == "EPSG:32629"


@pytest.mark.parametrize("scale", [1, 1e-5])
def test_an_outline_through_the_sites_is_kept_as_drawn(editor, table, scale):
    editor.drop("points", csv(table * [scale, scale, 1]))
    west, south, east, north = survey_of(editor).region.bounds
    drawn = shapely.box(west, south, west + 0.7 * (east - west), north)
    inside = shapely.contains_xy(drawn, *survey_of(editor).places.T).sum()
    editor.draw(survey_of(editor), shapely.get_coordinates(drawn))
    assert survey_of(editor).region.symmetric_difference(drawn).area < 1e-5 * drawn.area
    assert survey_of(editor).n_preferential == inside < survey_of(editor).n_sites == 30
    editor.choose(region="hull")
    assert survey_of(editor).n_preferential == 30


def test_rounds_of_measurements_all_count_and_stay_with_their_own_data(editor, table):
    editor.drop("points", csv(table.head(20)))
    editor.drop("boundary", GROUND)
    rounds = csv(table[20:24], "sites.csv"), csv(table[24:], "sites.csv")
    for file in rounds:
        editor.drop("added", file)
    assert survey_of(editor).table["designed"].sum() == 10
    editor.remove("added", rounds[0])
    editor.draw(survey_of(editor), shapely.get_coordinates(survey_of(editor).region))
    first = editor.project
    assert survey_of(editor).table["designed"].sum() == 6

    editor.drop("points", csv(table + np.array([77, 77, 1]), "next year.csv"))
    assert "designed" not in survey_of(editor).table and not editor.shown.choices.drawn
    assert editor.shown.choices.boundary == GROUND and "the further measurements (sites.csv)" in said(editor)
    editor.open(first.id)
    assert survey_of(editor).table["designed"].sum() == 6


@pytest.mark.parametrize("has_points", [False, True])
def test_a_boundary_may_come_before_its_points(editor, table, has_points):
    if has_points:
        editor.drop("points", csv(table + np.array([300_000, 0, 0])))
    first = editor.project
    editor.drop("boundary", GROUND)
    editor.drop("points", csv(table))
    assert survey_of(editor).region.area == 42_000 * 22_000 and first.state.choices.boundary is None


def test_removing_the_points_keeps_their_project(meuse):
    project = meuse.project
    meuse.remove("points", meuse.shown.choices.points)
    assert meuse.project.id == EXAMPLE and project.id in meuse.library.entries()


def damaged_copies(content):
    lines = content.splitlines(keepends=True)

    def with_row(change):
        return b"".join([*lines[:9], b",".join(change(lines[9].split(b","))), *lines[10:]])

    zinc = [name.strip(b'"') for name in lines[0].split(b",")].index(b"zinc")
    return {
        "see note": with_row(lambda cells: [*cells[:zinc], b"see note", *cells[zinc + 1 :]]),
        "Row 10 has lost or gained|row 10": with_row(lambda cells: cells[:3] + cells[4:]),
        "row 10|Row 10": with_row(lambda cells: [*cells[:3], b"7", *cells[3:]]),
        "cut off": b"".join(lines[:80]) + lines[80][:17],
    }


@pytest.mark.parametrize("kind", range(4))
def test_a_damaged_copy_is_refused_with_its_cause_and_changes_nothing(meuse, kind):
    before = meuse.project.state
    cause, content = list(damaged_copies(before.choices.points.content).items())[kind]
    meuse.drop("points", File("copy.csv", content))
    assert re.search(cause, meuse.shown.refusal[1])
    assert meuse.project.state is before and len(meuse.library.entries()) == 2


def test_a_fault_in_a_value_that_was_guessed_does_not_pass_it_to_another_column(editor, table):
    editor.drop("points", csv(both := table.assign(lead=table["zinc"] * 2)))
    editor.drop("points", csv(both.assign(zinc=both["zinc"].astype(str).mask(both.index > 8, "lost in the post"))))
    assert editor.shown.refusal and survey_of(editor).value_name == "zinc"


def test_a_copy_that_ends_early_waits_to_be_placed(meuse):
    before = meuse.project.state
    meuse.drop("points", File("short.csv", b"".join(before.choices.points.content.splitlines(keepends=True)[:81])))
    assert "only the first 80 of 155 rows" in meuse.shown.offer.text and meuse.project.state is before


@pytest.mark.parametrize(
    ("way", "rows", "projects"), [(REPLACE, 30, 2), (ADD, 60, 2), (KEEP_BOTH, 30, 3), (None, 30, 2)]
)
def test_next_years_file_can_replace_be_added_or_be_kept_apart(editor, table, way, rows, projects):
    editor.drop("points", csv(table))
    editor.drop("boundary", GROUND)
    first, before = editor.project, editor.shown.choices
    editor.drop("points", later := csv(table * [1, 1, 1.5]))
    assert editor.shown.choices == before
    editor.take(editor.shown.offer, way)
    assert (len(survey_of(editor).table), len(editor.library.entries())) == (rows, projects)
    assert (editor.shown.choices.points == later) == (way in (REPLACE, KEEP_BOTH))
    assert editor.shown.choices.boundary == GROUND and (first.state.choices == before) == (way in (KEEP_BOTH, None))
    assert len({entry.name for entry in editor.library.entries().values()}) == projects


def test_another_studys_boundary_leaves_this_ones_alone(editor, table):
    editor.drop("points", csv(table))
    editor.drop("boundary", GROUND)
    first = editor.project
    editor.drop("boundary", wider := outline(490_000, 4_690_000, 560_000, 4_730_000, name="wider.geojson"))
    assert editor.shown.offer.ways == (KEEP_BOTH, REPLACE)
    editor.drop("points", csv(table + np.array([900, 900, 1])))
    assert (first.state.choices.boundary, editor.shown.choices.boundary) == (GROUND, wider)
    assert editor.project.state.name == "points.csv, 30 sites"


def test_a_new_project_takes_any_points_and_goes_if_it_is_left_empty(editor, table):
    editor.drop("points", csv(table))
    first = editor.project
    editor.start_afresh()
    editor.open(first.id)
    assert len(editor.library.entries()) == 2
    editor.start_afresh()
    editor.drop("points", csv(table))
    assert editor.project is not first and survey_of(after_a_restart(editor)).n_sites == 30


def test_redo_outlasts_a_restart_but_not_another_change_and_is_not_sent_to_a_colleague(meuse):
    meuse.choose(value="lead")
    meuse.undo()
    assert read_archive(File("a.psdash", archive_bytes(meuse.project.state, [])))[0].future == ()
    (page := after_a_restart(meuse)).redo()
    assert survey_of(page).value_name == "lead"
    page.undo()
    page.choose(value="copper")
    assert page.project.state.future == ()


def test_rows_keep_their_number_and_site_and_those_left_out_their_place(editor, table):
    named = table.assign(Station=[f"W{at}" for at in table.index], zinc=table["zinc"].mask(table.index == 1))
    editor.drop("points", csv(named))
    editor.leave_out(survey_of(editor), [2])
    assert survey_of(editor).origins.head(3).to_numpy().tolist() == [[2, "W0"], [4, "W2"], [6, "W4"]]
    assert survey_of(editor).unused_places.tolist() == [table.iloc[3, :2].tolist()]
