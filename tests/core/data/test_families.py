"""Reading counts, shares, amounts and censored values."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import psdash
from psdash.core.model.responses.observed import Observed
from tests.helpers import noted

SUGGESTED = {"family": "suggested", "transform": "suggested", "below_limit": "suggested"}


@pytest.fixture
def places(table):
    return table[["x", "y"]]


@pytest.mark.parametrize(
    ("file", "options", "family", "effort"),
    [
        ("loaloa/points.csv", {}, "binomial", "examined"),
        ("rongelap/points.csv", {}, "poisson", "seconds"),
        ("pcod/points.csv", {"where": {"year": 2017}}, "tweedie", None),
        ("scallop/points.csv", {}, "negative-binomial", None),
        ("missouri_tcdd/points.csv", {}, "gaussian", None),
        ("meuse/points.csv", {"value": "zinc"}, "gaussian", None),
        ("sic2004/train.csv", {"value": "dayx"}, "gaussian", None),
    ],
)
def test_real_surveys_get_their_family(data, file, options, family, effort):
    survey = psdash.read_survey(data / file, **SUGGESTED, **options)
    assert (survey.family, survey.columns.get("effort")) == (family, effort)
    assert noted(survey, "family is suggested, because") == (family != "gaussian")
    assert survey.is_censored == file.startswith("missouri")


@pytest.mark.parametrize(
    ("columns", "family", "units"),
    [
        ({"found": ["yes", "no", "no"]}, "presence", None),
        ({"nests": [0, 2, 5], "area searched (ha)": [1, 2, 1.5]}, "poisson", "nests/ha"),
        ({"catch (kg)": [0, 2.5, 71.2], "swept_km2": [0.1, 0.1, 2]}, "tweedie", "kg/km²"),
        ({"catch (kg)": [1.1, 2.5, 71.2], "hours": [1, 1, 20]}, "gamma", "kg/hours"),
        ({"infected": [0, 2, 5], "n": [10, 12, 9]}, "binomial", None),
        ({"positive": [0, 20, 500], "examined": ["950", "1 200", "2 400"]}, "binomial", None),
        ({"zinc (mg/kg)": [0, 20, 51]}, "gaussian", "mg/kg"),
        ({"temperature": [3, 12, 15], "days": [1, 2, 3]}, "gaussian", None),
    ],
)
def test_the_suggestion_follows_the_values_and_the_columns_beside_them(places, columns, family, units):
    table = places.assign(**{name: cells * 10 for name, cells in columns.items()})
    survey = psdash.read_survey(table, value=next(iter(columns)), family="suggested")
    assert (survey.family, survey.units) == (family, units)


@pytest.mark.parametrize("choice", [{"transform": None}, {"family": "gaussian"}])
def test_counts_are_gaussian_when_that_is_asked_for(places, choice):
    counts = places.assign(count=[1, 0, 7] * 10)
    assert psdash.read_survey(counts, **choice).is_gaussian and not psdash.read_survey(counts).is_gaussian


@pytest.mark.parametrize(
    ("value", "other", "options", "message"),
    [
        (2.5, 9, {"family": "poisson"}, r"1 value with a fraction \(row 4\)"),
        (-1, 9, {"family": "tweedie"}, r"below zero \(row 4\)"),
        (0, 9, {"family": "gamma"}, r"of zero \(row 4\).*Tweedie"),
        (10, 9, {"trials": "other"}, r"above that of 'other' \(row 4\)"),
        (1, 8.5, {"trials": "other"}, r"'other' has 1 value with a fraction \(row 4\)"),
        (1, 0, {"family": "poisson", "effort": "other"}, r"at or below zero \(row 4\)"),
        (1, 9, {"family": "binomial"}, "how many were examined"),
        (1, 9, {"family": "poisson", "transform": "sqrt"}, "takes no transform"),
        (1, 9, {"family": "presence", "effort": "other"}, "takes no effort"),
        (1, 9, {"family": "poison"}, "poisson"),
    ],
)
def test_bad_rows_are_refused_by_number(places, value, other, options, message):
    table = places.assign(found=[1.0, 3, 4] * 10, other=9.0)
    table.loc[4, ["found", "other"]] = value, other
    with pytest.raises(psdash.InputError, match=message):
        psdash.read_survey(table, value="found", **options)


@given(st.lists(st.tuples(st.integers(0, 10**7), st.floats(1e-6, 1e6)), min_size=12, max_size=12))
def test_counts_come_back_whole_from_their_rates(rows):
    table = pd.DataFrame([*rows, (1, 1), (2, 1)], columns=["count", "hours"])
    table = table.assign(x=np.arange(14) * 100 + 1000, y=np.arange(14) % 4 * 100 + 1000)
    survey = psdash.read_survey(table, "bbox", crs="local", value="count", family="poisson", effort="hours", missing=[])
    assert Observed.of(survey).amounts.tolist() == table["count"].tolist()
    assert np.isfinite(survey.model_values).all()


def test_each_row_keeps_its_own_limit_and_side(places):
    table = places.assign(lead=["<0.5", "<2", ">100", *np.linspace(1, 90, 27).round(1).astype(str)])
    observed = Observed.of(psdash.read_survey(table, below_limit="censored", transform="log"))
    assert observed.sides[:4].tolist() == [-1, -1, 1, 0]
    np.testing.assert_allclose(np.exp(observed.amounts[:4]), [0.5, 2, 100, 1])


def test_further_measurements_bring_their_own_effort(places):
    survey = psdash.read_survey(places.assign(count=[0, 2, 5] * 10, hours=2.0), crs=32629, **SUGGESTED)
    new = pd.DataFrame({"x": [520_000], "y": [4_710_000], "count": [6]})
    assert psdash.add_measurements(survey, new.assign(hours=3)).table.iloc[-1][["value", "effort"]].tolist() == [2, 3]
    with pytest.raises(psdash.InputError, match="no column 'hours'"):
        psdash.add_measurements(survey, new)


@pytest.mark.parametrize("name", ["cpue", "biomass (kg/ha)", "stems (n/m2)", "larval density (mg/m3)"])
@pytest.mark.parametrize(("shape", "family"), [(0.5, "tweedie"), (20, "two-part")])
def test_amounts_with_a_third_zeros_get_a_family_by_their_spread_whatever_their_name(places, name, shape, family):
    amounts = np.random.default_rng(0).gamma(shape, 10, len(places)) * (np.arange(len(places)) % 3 > 0)
    survey = psdash.read_survey(places.assign(**{name: amounts}), missing=[])
    other = {"tweedie": "two-part", "two-part": "tweedie"}[family]
    assert (survey.family, psdash.with_family(survey, other).family) == (family, other)
    with pytest.raises(psdash.InputError, match="read the survey again"):
        psdash.with_family(survey, "poisson")


@settings(max_examples=12)
@given(st.integers(0, 999), st.booleans())
def test_an_effort_is_suggested_only_if_the_values_bear_it_out(seed, are_counts):
    rng = np.random.default_rng(seed)
    hours, rates = rng.lognormal(0, 0.8, 150), rng.gamma(4, 10, 150)
    catch = rng.poisson(rates * hours) if are_counts else rates * hours

    def effort(values, efforts):
        table = pd.DataFrame(
            {"x": 1e3 * rng.random(150), "y": 1e3 * rng.random(150), "catch": values, "effort": efforts}
        )
        return psdash.read_survey(table).columns.get("effort")

    assert effort(catch, hours) == "effort"
    assert effort(rates.round() if are_counts else rates, hours) is None
    assert effort(catch, np.log(hours) + 10) is None
