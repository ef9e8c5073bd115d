import numpy as np
import pandas as pd
import pytest

import psdash
from tests.helpers import fit_quickly, noted, read_as_measured


@pytest.fixture
def rows(table):
    return table.assign(year=[1997] * 18 + [2000] * 12, extra=["no"] * 25 + ["Yes"] * 5)


def test_designed_rows_are_marked_by_a_yes_or_no_column_or_by_a_label(rows):
    survey = read_as_measured(rows, designed="extra")
    assert (survey.n_sites, survey.n_preferential) == (30, 25)
    assert noted(survey, "Placed by design: 5 rows of 30")
    assert read_as_measured(rows.astype({"year": float}), designed="year=2000").n_preferential == 18


def test_a_site_is_in_the_pattern_if_any_of_its_rows_is(rows):
    survey = read_as_measured(pd.concat([rows, rows.head(1).assign(zinc=9.0, extra="yes")]), designed="extra")
    assert (survey.n_sites, survey.n_preferential) == (30, 25)


def test_other_surveys_stay_out_of_the_table_and_the_region(rows):
    survey = read_as_measured(rows, "bbox", surveys="year", preferential=2000)
    assert (survey.label, len(survey.table), len(survey.others["1997"])) == ("2000", 12, 18)
    assert survey.region.bounds[0] == rows["x"].tail(12).min()
    assert noted(read_as_measured(rows, surveys="year"), "'1997', the first in the file,")
    assert noted(read_as_measured(rows, pool="year"), "'year' (1997 to 2000)", "pool them all")
    assert noted(read_as_measured(rows.assign(year=0, phase=rows["year"] % 2), pool="*"), "differ in 'phase'")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"designed": "year"}, "as in 'year=2000'"),
        ({"designed": "year=2001"}, "Choose from '1997', '2000'"),
        ({"surveys": "yaer"}, "Did you mean 'year'"),
        ({"surveys": "year", "preferential": 1999}, "no survey '1999'"),
        ({"surveys": "extra"}, "5 in survey 'Yes'"),
        ({"preferential": 1997}, "Give their column"),
    ],
)
def test_bad_marks_are_refused(rows, options, message):
    with pytest.raises(psdash.InputError, match=message):
        read_as_measured(rows, **options)


def test_methods_refuse_what_they_cannot_fit(rows):
    with pytest.raises(psdash.InputError, match="Use 'robust' or 'laplace'"):
        psdash.fit(read_as_measured(rows, surveys="year"), "exact")
    with pytest.raises(psdash.InputError, match="has 5 sites in the region and not marked as designed"):
        psdash.fit(read_as_measured(rows, designed="extra=no"), "laplace")


@pytest.fixture(scope="module")
def crowded():
    """Random sites, and then as many again, by design, around the highest of them."""
    survey, truth = psdash.simulate(40, design="random", phi=0.3, seed=1)
    rng = np.random.default_rng(1)
    x, y = np.clip(survey.places[survey.model_values.argmax()] + rng.normal(0, 0.06, (40, 2)), 0, 1).T
    signal = [float(truth["signal"].sel(x=a, y=b, method="nearest")) for a, b in zip(x, y, strict=True)]
    added = pd.DataFrame({"x": x, "y": y, "value": signal + rng.normal(0, 0.3, 40), "designed": True})
    return pd.concat([survey.table.assign(designed=False), added]), survey.region


@pytest.mark.parametrize("method", ["exact", "discrete", "laplace", "mcla", "mcem", "saem"])
def test_designed_rows_are_no_evidence_of_preference(crowded, method):
    marked = fit_quickly(read_as_measured(*crowded, crs="local", designed="designed"), method)
    pooled = fit_quickly(read_as_measured(*crowded, crs="local"), "laplace")
    assert marked.summary()["lower"]["beta"] < 0 < pooled.summary()["lower"]["beta"]
    assert float(marked.predict(grid=16, noise=False)["intensity"].mean()) == pytest.approx(40, rel=0.15)


@pytest.mark.parametrize("method", ["kriging", "laplace", "mcla", "mcem", "saem"])
def test_a_copy_of_a_survey_at_another_level_shares_its_covariance(table, method):
    both = pd.concat([table.assign(survey="a"), table.assign(survey="b", zinc=lambda t: 3 * t.zinc)])
    held = {} if method == "kriging" else {"fixed": {"beta": 0}}
    fit = fit_quickly(psdash.read_survey(both, transform="log", surveys="survey"), method, **held)
    estimates = fit.summary()["estimate"]
    assert estimates["mu_b"] - estimates["mu"] == pytest.approx(np.log(3), abs=0.01)
    assert fit.tests.loc["shared tau2, sigma2 and phi", ["statistic", "df"]].tolist() == pytest.approx([0, 3], abs=0.05)
