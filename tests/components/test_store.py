import pytest

from psdash.components.sidebar.fit_list import FitList
from psdash.components.store import Store
from psdash.components.tabs.data.tab import DataTab
from psdash.components.tabs.fit.tab import FitTab
from psdash.components.tabs.report.tab import ReportTab
from psdash.core.data.files import File
from psdash.jobs.pool import JobPool
from psdash.jobs.task import TaskState
from psdash.jobs.workers import Workers
from psdash.jobs.workspace import Workspace
from tests.helpers import noted, saved_fit
from tests.long_export import long_export


@pytest.fixture
def store():
    return Store(JobPool(workers=Workers(0)))


def upload(table):
    return File("points.csv", table.to_csv(index=False).encode())


def test_it_opens_on_the_example_and_returns_to_it(store, table):
    assert (store.survey.name, store.survey.transform) == ("Simulated example", "log")
    store.load_points(upload(table))
    assert (store.survey.value_name, store.survey.transform) == ("zinc", None)
    store.load_points(None)
    assert (store.survey.name, store.survey.transform) == ("Simulated example", "log")


def test_a_bad_boundary_loses_neither_the_points_nor_the_choices(store, table):
    store.load_points(upload(table.assign(lead=table["zinc"] ** 2)))
    store.param.update(value="lead", transform="log")
    store.load_boundary(File("outline.geojson", b"{not json"))
    assert (store.survey.value_name, store.reading_result) == ("lead", None)
    assert "outline.geojson" in str(store.error)
    store.load_boundary(None)
    assert (store.survey.value_name, store.survey.transform, store.error) == ("lead", "log", None)


def test_a_refused_upload_leaves_the_survey_until_a_choice_puts_it_right(store, table):
    store.load_points(upload(table))
    store.transform = "log"
    before = store.survey
    store.load_points(upload(table.set_axis([*"abc"], axis=1)))
    assert store.survey is before and "Choose the x and y columns" in str(store.error)
    store.param.update(x="a", y="b")
    assert (store.survey.value_name, store.error) == ("c", None)
    store.header = 0
    assert (store.x, store.survey.value_name) == (None, "column 3")
    store.value = "column 9"
    assert store.survey is None, "a choice that fails must not leave another survey to be fitted"


def test_the_outline_list_shows_the_default_and_passes_a_choice_on(store, table):
    store.load_points(upload(table))
    outline = DataTab(store).region.widget
    assert outline.value == "Hull of the sites, with a margin"
    outline.value = "Bounding box"
    assert store.survey.region.equals(store.survey.region.envelope)


def test_a_failed_fit_shows_its_cause_as_text(store):
    tab = FitTab(store)
    store.run_fit("kriging", {})
    store.selected.error, store.selected.state = "<b>overflow</b>", TaskState.FAILED
    store.poll()
    assert "&lt;b&gt;overflow&lt;/b&gt;" in tab.top.object


def test_a_fit_that_the_disk_refused_says_so_and_can_be_downloaded(tmp_path):
    (tmp_path / "fits").write_text("in the way")
    store = Store(JobPool(workspace=Workspace(tmp_path / "fits")))
    fits, tab = FitList(store), FitTab(store)
    assert "New fits will be lost" in fits.remark.object
    store.select(store.pool.add_saved(File("old.nc", saved_fit("kriging").read_bytes())))
    assert "This fit is not saved" in tab.actions.message.object
    assert fits.buttons[store.selected].label.endswith("not saved")
    assert not ReportTab(store).save.disabled
    (tmp_path / "fits").unlink()
    tab.actions.save.clicks += 1
    assert "not saved" not in tab.actions.message.object
    assert len(list(tmp_path.glob("fits/*/fit.nc"))) == 1


def test_another_analyte_keeps_the_year_unless_it_was_not_measured_then(store):
    table, rows = long_export()
    store.load_points(upload(table[(rows["analyte"] != "Zinc") | (rows["year"] < 2021)]))
    form = DataTab(store).slice
    form.choose("Parameter", "Lead")
    store.units = "g/kg"
    assert (store.survey.subject, store.survey.units) == ("Lead (2021)", "g/kg")
    form.choose("Parameter", "Zinc")
    assert (store.survey.subject, store.survey.units) == ("Zinc (2020)", "mg/kg")
    assert noted(store.survey, "has 'Sample Date' 2021, so that was changed")
    form.choose("Sample Date", "2030..")
    assert "No row among those" in str(store.error) and len(store.attempt.slice.pickers) == 2
