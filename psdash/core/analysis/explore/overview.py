"""All that the Explore tab shows of a survey, but for the variogram, which has choices of its own."""

from collections.abc import Callable
from typing import NamedTuple

import pandas as pd

from psdash.core.analysis.explore.declustering import declustered_mean
from psdash.core.analysis.explore.distribution import Distribution, distribution
from psdash.core.analysis.explore.k_function import k_function
from psdash.core.analysis.explore.preference import PreferenceTest, preference_test, sampling_density
from psdash.core.data.survey import Survey
from psdash.core.errors import InputError


class OfTheSites(NamedTuple):
    test: PreferenceTest
    k: pd.DataFrame
    density: pd.DataFrame


class Overview(NamedTuple):
    """Text in the place of `sites` says why there is nothing."""

    distribution: Distribution
    declustered: pd.Series
    sites: OfTheSites | str


def overview(survey: Survey, report: Callable[[float], None]) -> Overview:
    """`report` gets the share done, and may raise to stop the work."""
    values, means = distribution(survey), declustered_mean(survey)
    report(0.3)
    try:
        test = preference_test(survey)
        report(0.7)
        return Overview(values, means, OfTheSites(test, k_function(survey), sampling_density(survey)))
    except InputError as error:
        return Overview(values, means, str(error))
