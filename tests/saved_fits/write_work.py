"""Adds a study, a project and a workspace in the current formats, if they are lacking.

    python -m tests.saved_fits.write_work

Like the saved fits, they stand for what users have stored, and are never replaced.
"""

import json
from dataclasses import replace

import numpy as np
import pandas as pd

import psdash
from psdash.core.analysis.study import study_file
from psdash.core.data.files import File
from psdash.core.posterior.saved.fit_file import fit_bytes
from psdash.jobs.new_job import NewJob
from psdash.jobs.pool import JobPool
from psdash.jobs.request import Request
from psdash.jobs.workspace import Workspace
from psdash.projects import encoding
from psdash.projects.archive import archive_bytes
from psdash.projects.library import Library
from psdash.projects.reader import DataReader
from psdash.projects.starting import choices_of
from psdash.projects.state import DesignSettings, QuestionSettings, ReportSettings, SharedSettings
from tests.helpers import known_to, wait_until
from tests.projects.helpers import csv, outline, page_on, survey_of
from tests.saved_fits.write import FOLDER, GROUND

STUDY = FOLDER / f"study-version-{study_file.FORMAT_VERSION}.jsonl"
PROJECT = FOLDER / f"project-version-{encoding.FORMAT_VERSION}.psdash"
WORKSPACE = FOLDER / f"workspace-version-{encoding.FORMAT_VERSION}"
USER = "analyst@example.org"
BRIEF = {"seed": 1, "grid": 8, "warmup": 60, "max_draws": 20, "chains": 2}


def described(survey):
    """What a project's files and choices must read as, whichever release opens them."""
    return {
        "about": [survey.subject, survey.units, survey.transform, survey.family, survey.crs_label, survey.sites_chosen],
        "area": round(survey.region.area),
        "values": survey.table["value"].round(6).tolist(),
        "fingerprint": survey.fingerprint,
    }


def contents(workspace):
    """Each project's survey, the steps that can be undone, and its fits."""
    library, jobs = Library(workspace.projects), JobPool(workspace).jobs
    found = {}
    for id in sorted(library.entries()):
        state = library.project(id).state
        found[id] = {
            "name": state.name,
            "survey": described(DataReader().read(state.choices).survey),
            "history": [past.change for past in state.history],
            "fitted": [DataReader().read(each).survey.fingerprint for each in state.fitted.values()],
            "fits": [[job.number, job.method, job.record.name, job.state] for job in jobs if job.record.project == id],
        }
    return found


def _sites(n, seed):
    table = psdash.simulate(n, region=GROUND, phi=8000, grid=40, seed=seed)[0].table
    return table[["x", "y"]].round().assign(level=(1 + table["value"] / 3).rpow(3).round(2))


def _fit(pool, editor, method):
    survey, project = survey_of(editor), editor.project
    job = pool.submit(survey, method, known_to(method, BRIEF), project.id)
    wait_until(lambda: not job.active)
    project.update(lambda state: replace(state, fitted=state.fitted | {survey.fingerprint: state.choices}))
    return job


def _soil(editor, pool):
    """A long table with non-detects, a site beyond the boundary, and every setting of the other tabs."""
    sites = _sites(16, 1)
    sites.loc[0, "x"] = 540_300
    rows = pd.concat(
        sites[["x", "y"]].assign(analyte=analyte, year=year, result=(sites["level"] * factor).round(2), units="mg/kg")
        for analyte, year, factor in (("Lead", 2019, 2), ("Lead", 2020, 1), ("Zinc", 2020, 5))
    )
    limit = sites["level"].quantile(0.2).round(1)
    rows["result"] = [f"<{limit}" if each < limit else str(each) for each in rows["result"]]
    editor.drop("points", csv(rows, "soil.csv"))
    editor.drop("boundary", outline(*GROUND.bounds))
    editor.choose(where={"analyte": "Lead", "year": "2020"})
    editor.choose(sites_chosen="by-judgement")
    first = _fit(pool, editor, "robust")
    first.record = first.record.named("First look")
    first.keep()
    editor.leave_out(survey_of(editor), [3])
    _fit(pool, editor, "kriging")
    pond, survey = outline(510_000, 4_705_000, 515_000, 4_710_000, name="pond.geojson"), survey_of(editor)
    settings = {
        "designs": {"": DesignSettings("exceedance", "below", 3, 1500, 500, pond, pins=((520_000, 4_710_000),))},
        "reports": {
            survey.labelled(survey.subject): ReportSettings("Lead in soil", "For the council", False, "10, 20")
        },
        "questions": {survey.value_label: QuestionSettings(limit=20, below=True)},
        "shared": {"": SharedSettings(zones=pond, overlay=pond, nugget_is_error=True, limits="Lead, 20 mg/kg")},
    }
    editor.project.update(lambda state: replace(state, **settings))
    editor.project.rename("Old works")
    fits = [File(job.record.name, fit_bytes(job.loaded_fit())) for job in pool.jobs]
    PROJECT.write_bytes(archive_bytes(editor.project.state, fits))


def _hauls(editor, pool):
    """Counts whose family and effort are the suggested ones, with a layer, and a fit that a restart interrupted."""
    sites, hours = _sites(15, 2), np.random.default_rng(2).integers(1, 4, 15)
    rows = sites[["x", "y"]].assign(count=(hours * sites["level"] / 8).round().astype(int), hours=hours)
    editor.drop("points", csv(rows, "hauls.csv"))
    x, y = np.mgrid[498_000:543_000:2000, 4_698_000:4_723_000:2000].reshape(2, -1)
    editor.drop("layers", csv(pd.DataFrame({"x": x, "y": y, "shelf": (x - 498_000) / 1000}), "shelf.csv"))
    editor.choose(covariates=("shelf",))
    _fit(pool, editor, "kriging")
    request, shelf = Request(survey_of(editor), "laplace", {"seed": 1}), pool.workspace.new_shelf()
    NewJob(len(pool.jobs) + 1, request, shelf, editor.project.id)
    shelf.release()


def _wells(editor, pool):
    """Two years that the analyst chose to pool, in a drawn outline, with a later round."""
    rows = pd.concat(_sites(10, year).assign(year=year) for year in (2018, 2021))
    editor.drop("points", csv(rows.assign(x=rows["x"] + 100_000), "wells.csv"))
    editor.choose(where={"year": None}, pool=("year",))
    editor.draw(survey_of(editor), np.array(survey_of(editor).region.envelope.buffer(-50, 1).exterior.coords)[:-1])
    editor.drop("added", csv(pd.DataFrame({"x": [620_000], "y": [4_710_000], "level": [14.0]}), "round two.csv"))
    _fit(pool, editor, "kriging")


def _write_workspace():
    workspace = Workspace(WORKSPACE)
    library, pool = Library(workspace.projects), JobPool(workspace)
    editor = page_on(library)
    editor.choose(transform="sqrt")
    for make in (_soil, _hauls, _wells):
        make(editor, pool)
    survey = psdash.read_survey(_sites(12, 3), "bbox", crs=32629, transform="log", units="ppm")
    editor.use(survey, "")
    library.starting_from("moss.csv", choices_of({"points": csv(_sites(12, 4), "moss.csv"), "transform": "log"}))
    pool.start_study(psdash.load_study(STUDY).plan)
    wait_until(lambda: not pool.study.active)
    page_on(Library(workspace.of_user(USER).projects)).drop("points", csv(_sites(12, 5), "private.csv"))
    expected = {"": contents(workspace), USER: contents(workspace.of_user(USER))}
    WORKSPACE.with_suffix(".json").write_text(json.dumps(expected) + "\n", "utf-8")


if __name__ == "__main__":
    if not STUDY.exists():
        truth = {"n": 20, "grid": 20, "family": "negative-binomial", "effort": 2, "size": 3, "mu": 1, "beta": 1}
        psdash.study("kriging", 2, path=STUDY, workers=1, anisotropy=(30, 2), **truth)
    if not WORKSPACE.exists():
        _write_workspace()
