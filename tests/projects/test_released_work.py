"""The studies, projects and workspaces that a release stored open whole."""

import json
import shutil

import pytest

import psdash
from psdash.core.data.files import File, load_file
from psdash.jobs.pool import JobPool
from psdash.jobs.task import TaskState
from psdash.jobs.workspace import Workspace
from psdash.projects.archive import read_archive
from psdash.projects.encoding import Encoder
from psdash.projects.library import Library
from psdash.projects.reader import DataReader
from psdash.projects.starting import choices_of
from psdash.projects.state import State
from tests.saved_fits.write import FOLDER
from tests.saved_fits.write_work import USER, contents, described

EXPECTED = json.loads((FOLDER / "workspace-version-2.json").read_text("utf-8"))


@pytest.fixture
def workspace(tmp_path):
    return Workspace(shutil.copytree(FOLDER / "workspace-version-2", tmp_path / "workspace"))


@pytest.mark.parametrize("user", [None, USER])
def test_each_project_reads_its_files_as_it_did_and_keeps_its_history_and_fits(workspace, user):
    assert contents(workspace.of_user(user)) == EXPECTED[user or ""]


def test_the_third_format_of_a_workspace_and_of_a_project_opens_whole(tmp_path):
    expected = json.loads((FOLDER / "workspace-version-3.json").read_text("utf-8"))[""]
    assert contents(Workspace(shutil.copytree(FOLDER / "workspace-version-3", tmp_path / "workspace"))) == expected
    state, _ = read_archive(load_file(FOLDER / "project-version-3.psdash", "fit"))
    assert described(DataReader().read(state.choices).survey) in [each["survey"] for each in expected.values()]


def test_the_workspaces_fits_request_and_study_open(workspace):
    pool, library = JobPool(workspace), Library(workspace.projects)
    assert [fit.method for fit in pool.finished_fits()] == ["robust", "kriging", "kriging", "kriging"]
    for job in pool.jobs:
        survey = job.request().survey if job.state == TaskState.INTERRUPTED else job.loaded_fit().survey
        assert survey.fingerprint in library.project(job.record.project).state.fitted
    assert (pool.study.state, len(pool.study.so_far.records)) == (TaskState.FINISHED, 2)


def test_a_command_line_finds_the_project_that_it_started(workspace):
    library = Library(workspace.projects)
    (id,) = (id for id, entry in library.entries().items() if entry.name == "moss.csv")
    points = library.project(id).state.choices.points
    assert library.starting_from("moss.csv", choices_of({"points": points, "transform": "log"})).id == id


def test_the_second_format_of_a_project_opens_whole():
    state, fits = read_archive(load_file(FOLDER / "project-version-2.psdash", "fit"))
    (expected,) = (each for each in EXPECTED[""].values() if each["name"] == state.name == "Old works")
    assert described(DataReader().read(state.choices).survey) == expected["survey"]
    assert [(fit.name, psdash.load(fit).survey.fingerprint) for fit in fits] == list(
        zip(["First look", ""], expected["fitted"], strict=True)
    )
    design, report, shared = state.designs[""], state.reports["Lead (2020) (mg/kg)"], state.shared[""]
    assert (design.utility, design.side, design.count, design.from_old) == ("exceedance", "below", 3, 500)
    assert (report.title, report.notes, report.breaks) == ("Lead in soil", "For the council", "10, 20")
    assert (shared.zones.name, shared.nugget_is_error, shared.limits) == ("pond.geojson", True, "Lead, 20 mg/kg")
    assert (state.questions["Lead (mg/kg)"].limit, state.questions["Lead (mg/kg)"].below) == (20, True)


def test_the_second_format_of_a_study_opens():
    study = psdash.load_study(FOLDER / "study-version-2.jsonl")
    truth = study.plan.scenario
    assert (truth.family, truth.effort, truth.size, truth.anisotropy) == ("negative-binomial", 2, 3, (30, 2))
    assert study.summary()["fitted"].to_dict() == {"kriging": 2}


def test_an_earlier_project_in_a_cyrillic_code_page_goes_on_being_read_in_it():
    rows = "".join(f"{x},{x * x % 7},{x + 1},Скважина северная\n" for x in range(12))
    points = File("wells.csv", f"x,y,Свинец,Описание места\n{rows}".encode("cp1251"))
    encoder = Encoder()
    document = json.loads(encoder.encode(State("Wells", choices=choices_of({"points": points})))) | {
        "format_version": 2
    }
    state = Encoder().decode(document, encoder.contents.__getitem__, "old")
    assert DataReader().read(state.choices).survey.columns["value"] == "Свинец"
