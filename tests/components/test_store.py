import shutil

import pytest

import psdash
from psdash.components.sidebar.fit_list import FitList
from psdash.components.sidebar.method_form import MethodForm
from psdash.components.stores.store import Store
from psdash.components.tabs.compare.validation import CompareValidation
from psdash.components.tabs.data.tab import DataTab
from psdash.components.tabs.fit.tab import FitTab
from psdash.components.tabs.report.tab import ReportTab
from psdash.components.tabs.simulate.form import SimulateForm
from psdash.components.tabs.simulate.study import SimulateStudy
from psdash.core.data.files import File
from psdash.jobs.pool import JobPool
from psdash.jobs.task import TaskState
from psdash.jobs.workers import Workers
from psdash.jobs.workspace import Workspace
from psdash.projects.groups import OF_A_SIMULATION
from tests.helpers import ENDLESS, fit_quickly, noted, saved_fit, wait_until
from tests.long_export import long_export


@pytest.fixture
def store():
    return Store(JobPool(workers=Workers(0)))


def upload(table):
    return File("points.csv", table.to_csv(index=False).encode())


def test_it_opens_on_the_example_and_returns_to_it(store, table):
    data = store.data
    assert (data.survey.name, data.survey.transform) == ("Simulated example", "log")
    data.drop("points", upload(table))
    assert (data.survey.value_name, data.survey.transform, data.choices.transform) == ("zinc", "log", "suggested")
    data.drop("points", None)
    assert (data.survey.name, data.survey.transform) == ("Simulated example", "log")


def test_a_bad_boundary_loses_neither_the_points_nor_the_choices(store, table):
    data = store.data
    data.drop("points", upload(table.assign(lead=table["zinc"] ** 2)))
    data.choose(value="lead", transform="log")
    data.drop("boundary", File("outline.geojson", b"{not json"))
    assert "outline.geojson" in data.refusal_of("boundary")
    assert (data.survey.value_name, data.survey.transform, data.error) == ("lead", "log", None)


def test_a_refused_upload_leaves_the_survey_until_a_choice_puts_it_right(store, table):
    data = store.data
    data.drop("points", upload(table))
    data.choose(transform="log")
    before = data.project
    data.drop("points", upload(table.set_axis([*"abc"], axis=1)))
    assert before.state.choices.transform == "log" and "Choose the x and y columns" in str(data.error)
    data.choose(x="a", y="b")
    assert (data.survey.value_name, data.error) == ("c", None)
    data.choose(header=0)
    assert (data.choices.x, data.survey.value_name) == (None, "column 3")
    data.choose(value="column 9")
    assert data.survey is None, "a choice that fails must not leave another survey to be fitted"


def test_the_outline_list_shows_the_default_and_passes_a_choice_on(store, table):
    store.data.drop("points", upload(table))
    outline = DataTab(store).region.widget
    assert outline.value == "Hull of the sites, with a margin"
    outline.value = "Bounding box"
    assert store.data.survey.region.equals(store.data.survey.region.envelope)


def test_a_first_answer_is_shown_as_unchecked(store):
    tab = FitTab(store)
    tab.shown = True
    store.fits.run_fit("exact", ENDLESS)
    store.fits.selected.first_answer = "The regional mean of <lead> is 3."
    store.fits.poll()
    assert "not yet checked" in tab.top.object
    assert "&lt;lead&gt; is 3." in tab.top.object
    store.fits.selected.cancel()


def test_a_failed_fit_shows_its_cause_as_text(store):
    tab = FitTab(store)
    tab.shown = True
    store.fits.run_fit("kriging", {})
    store.fits.selected.error, store.fits.selected.state = "<b>overflow</b>", TaskState.FAILED
    store.fits.poll()
    assert "&lt;b&gt;overflow&lt;/b&gt;" in tab.top.object


def test_a_fit_that_the_disk_refused_says_so_and_can_be_downloaded(tmp_path):
    (tmp_path / "fits").write_text("in the way")
    store = Store(JobPool(workspace=Workspace(tmp_path / "fits")))
    fits, tab = FitList(store), FitTab(store)
    assert "New fits will be lost" in fits.remark.object
    store.fits.select(store.fits.pool.add_saved(File("old.nc", saved_fit("kriging").read_bytes())))
    assert "This fit is not saved" in tab.actions.message.object
    assert fits.buttons[store.fits.selected].label.endswith("not saved")
    assert not ReportTab(store).save.disabled
    (tmp_path / "fits").unlink()
    tab.actions.save.clicks += 1
    assert "not saved" not in tab.actions.message.object
    assert len(list(tmp_path.glob("fits/*/fit.nc"))) == 1


def test_another_analyte_keeps_the_year_unless_it_was_not_measured_then(store):
    table, rows = long_export()
    store.data.drop("points", upload(table[(rows["analyte"] != "Zinc") | (rows["year"] < 2021)]))
    form = DataTab(store).slice
    form.choose("Parameter", "Lead")
    form.choose("Sample Date", "2021")
    store.data.choose(units="g/kg")
    assert (store.data.survey.subject, store.data.survey.units) == ("Lead (2021)", "g/kg")
    form.choose("Parameter", "Zinc")
    assert (store.data.survey.subject, store.data.survey.units) == ("Zinc (2020)", "mg/kg")
    assert noted(store.data.survey, "has 'Sample Date' 2021, so that was changed")
    form.choose("Sample Date", "2030..")
    assert "No row among those" in str(store.data.error) and len(store.data.attempt.slice.pickers) == 2


def test_parameters_are_typed_in_the_units_that_they_are_shown_in(store, table):
    store.data.drop("points", upload(table))
    store.data.choose(crs="EPSG:32629")
    form = MethodForm(store)
    form.settings["fixed"].value, form.settings["priors"].value = "phi=19,3", "phi_x=1; phi=LogNormal(12, 0.5)"
    assert form.settings["fixed"].label.endswith("(lengths in km)")
    assert form.settings_for("exact")["priors"] == "phi_x=1.0; phi=LogNormal(12000.0, 0.5)"
    assert (
        psdash.fit(store.data.survey, "kriging", **form.settings_for("kriging")).summary()["estimate"]["phi"] == 19_300
    )


def test_scores_follow_their_fits(store):
    first, second, kriging = (fit_quickly(store.data.survey, name) for name in ("laplace", "bayes-kriging", "kriging"))
    view = CompareValidation(store := Store(JobPool()))
    view.show({"first": first, "second": second, "kriging": kriging}, {})
    view.button.clicks += 1
    wait_until(lambda: store.fits.poll() or "By CRPS" in view.result.object)
    view.show({"renamed": second, "kriging": kriging}, {})
    assert ["first" in view.result.object, "second" in view.result.object, "renamed" in view.result.object] == [0, 0, 1]
    view.show({"kriging": kriging}, {})
    assert "Only kriging was scored" in view.result.object
    view.show({"kriging": fit_quickly(store.data.survey, "kriging", covariance="gaussian")}, {})
    assert "scored" not in view.result.object and "CRPS" not in view.result.object


def test_the_simulate_form_keeps_to_the_real_fit_and_to_the_kept_study(tmp_path):
    folder = shutil.copytree(saved_fit("").parents[1] / "workspace-version-1", tmp_path / "workspace")
    store = Store(JobPool(Workspace(folder), Workers(0)))
    form = SimulateForm(store, lambda method, units: {})
    plan, kept = SimulateStudy(store, form)._plan(), store.fits.pool.study.so_far.plan
    assert (plan.scenario, plan.seed, plan.surveys, list(plan.entrants)) == (kept.scenario, 5, 3, ["kriging"])

    store.fits.select(store.fits.pool.jobs[1])
    store.fits.run_fits({"kriging": {}}, psdash.simulate(30, grid=20, seed=1)[0], OF_A_SIMULATION)
    form.refresh()
    form.like.clicks += 1
    assert "Takes fit 2" in form.about_like.object and form.n.value == 14
