import pytest

import psdash
from psdash.jobs import pool
from psdash.projects import library
from tests.helpers import wait_until


def fit_in(dashboard):
    dashboard._store.fits.run_fit("kriging", {})
    wait_until(lambda: not dashboard._store.fits.under_way)
    return dashboard.fits


@pytest.fixture
def restart_the_kernel(tmp_path, monkeypatch):
    monkeypatch.setenv("PSDASH_WORKSPACE", str(tmp_path))
    for module in ("jobs.pool", "components.entry_points.embedded"):
        monkeypatch.setattr(f"psdash.{module}.compile_in_background", lambda: None)
    return lambda: (pool._pools.clear(), library._libraries.clear())


def test_a_dashboards_work_outlasts_its_kernel_and_other_work_is_not_among_its_fits(table, restart_the_kernel):
    survey = psdash.read_survey(table)
    (first,) = fit_in(psdash.Dashboard(survey))
    restart_the_kernel()
    (again,) = psdash.Dashboard(survey).fits
    assert again.summary().equals(first.summary()) and len(psdash.Dashboard().fits) == 1
    assert psdash.Dashboard(psdash.read_survey(table.head(20))).fits == []


def test_a_dashboard_can_be_told_to_keep_nothing(table, restart_the_kernel, tmp_path):
    assert len(fit_in(psdash.Dashboard(psdash.read_survey(table), workspace=False))) == 1
    assert list(tmp_path.iterdir()) == []
