import numpy as np
import pytest
from scipy import stats

import psdash
from psdash.core.analysis.densities import sampling_density
from tests.helpers import read_as_measured


def test_a_comparison_adds_kriging_and_says_that_beta_differs_between_links(example_fit):
    laplace = psdash.fit(psdash.example_survey(), "laplace", grid=12, seed=1)
    comparison = psdash.compare([example_fit, laplace, laplace])
    assert list(comparison.fits) == ["exact", "laplace", "laplace (2)", "kriging"]
    assert comparison.means.loc["laplace"].tolist() == laplace.areal_mean().tolist()
    assert comparison.parameters.loc["beta"].index.tolist() == ["exact", "laplace", "laplace (2)"]
    ratio = psdash.verdict(laplace).density_ratio[0]
    assert comparison.density_ratios["estimate"]["laplace"] == pytest.approx(ratio)
    assert "not comparable between links" in comparison.notes[0]
    assert "not comparable" not in repr(psdash.compare([laplace]))


def test_fits_of_different_data_are_refused(table):
    fits = [psdash.fit(read_as_measured(rows), "kriging") for rows in (table, table.assign(zinc=table["zinc"] + 1))]
    with pytest.raises(psdash.InputError, match="Their measurements differ"):
        psdash.compare(fits)


def test_the_sensitivity_curve_starts_at_kriging_and_falls_as_high_values_are_favoured():
    survey = psdash.example_survey()
    curve, free = psdash.sensitivity(survey, grid=12, seed=1), psdash.fit(survey, "laplace", grid=12).summary()
    assert curve.index[0] == 0
    assert curve["estimate"].iloc[0] == pytest.approx(psdash.fit(survey, "kriging").areal_mean()["estimate"], rel=0.03)
    assert curve["estimate"].iloc[:4].is_monotonic_decreasing
    assert curve["supported"].tolist() == [free["lower"]["beta"] < beta < free["upper"]["beta"] for beta in curve.index]


@pytest.mark.parametrize(("name", "law"), [("mu", stats.norm(-3, 2)), ("phi", stats.lognorm(0.7, scale=40))])
def test_a_sampling_density_is_the_law_behind_its_interval(name, law):
    x, density = sampling_density(
        name, dict(zip(["lower", "estimate", "upper"], law.ppf([0.025, 0.5, 0.975]), strict=True))
    )
    np.testing.assert_allclose(density, law.pdf(x), rtol=1e-6)
