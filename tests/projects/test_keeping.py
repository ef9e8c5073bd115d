import errno
import io
import json
import os
import shutil
import subprocess
import sys
import zipfile
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import psdash
from psdash.core import limits
from psdash.core.data.files import File, load_file
from psdash.jobs.pool import JobPool
from psdash.jobs.task import TaskState
from psdash.jobs.workspace import Workspace
from psdash.projects.archive import archive_bytes, read_archive
from psdash.projects.groups import group_of
from psdash.projects.library import Library
from psdash.projects.reader import DataReader
from psdash.projects.state import Choices, State
from tests.projects.helpers import after_a_restart, csv, page_on, said, survey_of

SAVED = Path(__file__).parents[1] / "saved_fits"
ARCHIVE = load_file(SAVED / "project-version-1.psdash", "fit")
# It dies at the nth flush to disk, with half of that file written.
DYING = """
import os, sys
from pathlib import Path
from psdash.core.data.files import File
from psdash.projects.library import Library
project, flushes, flush = Library(Path(sys.argv[1])).project(sys.argv[2]), [], os.fsync
def die_or_flush(descriptor):
    flushes.append(descriptor)
    if len(flushes) == int(sys.argv[3]):
        if os.path.isfile(descriptor):
            os.ftruncate(descriptor, os.fstat(descriptor).st_size // 2)
        os._exit(9)
    flush(descriptor)
os.fsync = die_or_flush
project.choose("the points", lambda old: old.with_one("points", File("new.csv", old.points.content + b"52e4,471e4,3")))
"""


@pytest.fixture
def zinc(editor, table):
    editor.drop("points", csv(table.assign(lead=table["zinc"] ** 2)))
    editor.choose(transform="log")
    return editor


@pytest.mark.slow
@pytest.mark.parametrize("flush", [1, 2, 3, 4])
def test_a_server_that_dies_while_saving_leaves_the_old_project_or_the_new(zinc, flush):
    assert subprocess.call([sys.executable, "-c", DYING, zinc.library.folder, zinc.project.id, str(flush)]) == 9
    again = after_a_restart(zinc)
    assert again.shown.choices.points.name == ("new.csv" if flush == 4 else "points.csv")
    assert survey_of(again).transform == "log"
    again.choose(transform="sqrt")
    assert not list(zinc.library.folder.rglob("*.part"))


def test_a_full_disk_loses_nothing_that_was_shown_as_saved(zinc, table, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    first = zinc.project
    with monkeypatch.context() as disk:
        disk.setattr(os, "fsync", full)
        zinc.choose(value="lead")
        assert not first.is_saved and survey_of(zinc).value_name == "lead"
        zinc.drop("points", csv(table * 2, "other.csv"))
        assert not zinc.project.is_saved and len(zinc.library.entries()) == 3
        assert survey_of(after_a_restart(zinc)).value_name == "zinc"
    for id in zinc.library.entries():
        zinc.library.project(id).save()
    assert first.is_saved and Library(zinc.library.folder).project(first.id).state == first.state
    assert len(Library(zinc.library.folder).entries()) == 3


@pytest.mark.parametrize("on_another_server", [False, True])
def test_two_pages_keep_each_others_changes_and_are_told_of_them(zinc, on_another_server):
    other = after_a_restart(zinc) if on_another_server else page_on(zinc.library)
    zinc.choose(value="lead")
    other.choose(transform="sqrt")
    assert (survey_of(other).value_name, survey_of(other).transform) == ("lead", "sqrt")
    assert said(other) == "Another page has changed the value." and zinc.is_behind
    zinc.undo()
    assert survey_of(zinc).transform == "sqrt" and "Another page has changed the transform" in said(zinc)
    other.library.delete(other.project.id)
    zinc.choose(value="zinc")
    assert "was deleted on another page" in said(zinc) and len(zinc.library.entries()) == 1


def test_no_user_reaches_anothers_projects(tmp_path, table):
    first, second = (Library(Workspace(tmp_path).of_user(name).projects) for name in ("first", "second"))
    (editor := page_on(first)).drop("points", csv(table))
    second.example().save()
    for id in (editor.project.id, os.path.relpath(first.folder / editor.project.id, second.folder)):
        with pytest.raises(psdash.InputError, match="not in your workspace"):
            second.project(id)
        second.delete(id)
    assert second.holding(csv(table)) is None and editor.project.id in Library(first.folder).entries()


def test_a_damaged_project_is_listed_and_named_and_not_written_over(zinc):
    (path := zinc.library.folder / zinc.project.id / "project.json").write_text("{")
    zinc.choose(value="lead")
    assert not zinc.project.is_saved and path.read_text() == "{"
    fresh = Library(zinc.library.folder)
    assert "damaged" in fresh.entries()[zinc.project.id].name
    with pytest.raises(psdash.InputError, match="is damaged"):
        fresh.project(zinc.project.id)


def test_a_survey_from_python_is_kept_whole(editor, table):
    survey = psdash.read_survey(table, "bbox", crs=32629, transform="log", units="ppm")
    editor.use(survey, "")
    again = survey_of(after_a_restart(editor))
    assert again.same_as(survey) and (again.units, again.crs_label) == ("ppm", "EPSG:32629")


def test_a_download_has_all_but_the_history(zinc):
    state, fits = read_archive(File("a", archive_bytes(zinc.project.state, [File("first", b"fit")])))
    assert (state, fits) == (replace(zinc.project.state, history=()), [File("first", b"fit")])


def test_the_first_format_of_a_project_opens_whole():
    state, (fit,) = read_archive(ARCHIVE)
    survey, design, report = (
        DataReader().read(state.choices).survey,
        state.designs[""],
        state.reports["Lead (2020) (mg/kg)"],
    )
    assert (state.name, survey.subject, survey.transform, len(survey.table)) == ("Old works", "Lead (2020)", "log", 15)
    assert survey.same_as(psdash.load(fit).survey) and state.fitted == {survey.fingerprint: state.choices}
    assert (design.pins, design.spacing, design.exclude.name) == (((520_000, 4_710_000),), 1500, "pond.geojson")
    assert (fit.name, report.title, report.has_design) == ("First look", "Lead in soil", False)
    assert (state.questions["Lead (mg/kg)"].limit, state.shared[""].zones.name) == (60, "pond.geojson")


def rewritten(edit):
    with zipfile.ZipFile(io.BytesIO(ARCHIVE.content)) as old, zipfile.ZipFile(content := io.BytesIO(), "w") as new:
        edit(document := json.loads(old.read("project.json")))
        for name in old.namelist():
            new.writestr(name, json.dumps(document) if name == "project.json" else old.read(name))
    return File("project.psdash", content.getvalue())


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda document: document.update(format_version=99), "format version 99.*Upgrade"),
        (lambda document: document["choices"].update(points="/some/file.csv"), "is damaged"),
        (lambda document: document["choices"].update(layers=["/some/file.csv"]), "is damaged"),
        (lambda document: document["choices"]["points"].update(content="../../other"), "is damaged"),
        (lambda document: document["choices"].update(header="2"), "is damaged"),
    ],
)
def test_a_project_file_can_hold_nothing_but_a_project(edit, message):
    with pytest.raises(psdash.InputError, match=message):
        read_archive(rewritten(edit))


def test_a_projects_region_is_never_a_path(table, tmp_path):
    (path := tmp_path / "outline.csv").write_text("x,y\n5e5,47e5\n6e5,47e5\n6e5,48e5\n5e5,48e5\n")
    assert DataReader().read(Choices(points=csv(table), region=str(path))).survey.region.area < 2e9


@given(st.integers(0, len(ARCHIVE.content) - 1), st.integers(0, 255), st.booleans())
def test_a_scrambled_project_file_opens_or_is_refused(spot, byte, is_cut):
    content = ARCHIVE.content[:spot] + (b"" if is_cut else bytes([byte]) + ARCHIVE.content[spot + 1 :])
    with suppress(psdash.InputError):
        assert isinstance(read_archive(File("a", content))[0], State)


def test_a_project_file_is_measured_before_it_is_unpacked(monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_SIZE", limits.UNPACKED_SIZE._replace(most=1000, per_unit=1))
    with pytest.raises(psdash.InputError, match="when unpacked"):
        read_archive(ARCHIVE)


def test_the_releases_workspace_opens_with_its_fits_by_survey_and_its_study(tmp_path):
    workspace = Workspace(shutil.copytree(SAVED / "workspace-version-1", tmp_path / "workspace"))
    pool, projects = JobPool(workspace), Library(workspace.projects).entries()
    titles = ["zinc in north.csv", "lead in south.csv", "zinc in north.csv", "Simulated surveys"]
    assert [group_of(job.record, projects).title for job in pool.jobs] == titles
    assert [fit.survey.n_sites for fit in pool.finished_fits()] == [14] * 4
    assert pool.jobs[1].record.name == "South, first try"
    assert (pool.study.state, len(pool.study.so_far.records)) == (TaskState.FINISHED, 3)


def test_a_lost_record_is_made_again_once_and_an_empty_fit_is_listed_as_damaged(tmp_path, monkeypatch):
    workspace = Workspace(shutil.copytree(SAVED / "workspace-version-1", tmp_path / "workspace"))
    shelves = [job.shelf.folder for job in JobPool(workspace).jobs]
    for shelf in (shelves[0], shelves[2]):
        (shelf / "record.json").unlink()
    for shelf in (shelves[1], shelves[2]):
        (shelf / "fit.nc").write_bytes(b"")

    def listing():
        return {job.shelf.folder: (job.number, job.state, job.fit is None) for job in JobPool(workspace).jobs}

    first, second = listing(), listing()
    assert [first[shelf][1] for shelf in shelves] == ["Finished", "Damaged", "Damaged", "Finished"]
    assert second == first | {shelves[0]: (*first[shelves[0]][:2], True)}, "only the first start reads the fit"


def test_a_project_of_the_first_version_reads_its_file_as_it_did():
    state = read_archive(ARCHIVE)[0]
    for choices in (state.choices, *state.fitted.values()):
        assert (choices.family, choices.below_limit) == ("gaussian", "half")
