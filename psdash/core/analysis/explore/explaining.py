"""Which of the variables at hand might explain both the values and where the sites are.

Such a variable, as a covariate, puts a known cause in the place of a correction that rests on the model.
"""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from psdash.core.analysis.explore.window import Window
from psdash.core.data.covariate_layers.sources import Source
from psdash.core.data.reading.columns import is_coordinate
from psdash.core.data.survey import Survey

GROUND_PLACES, LEAST_COVERED = 3000, 0.9
# Of ranks, between a variable and the values.
LEAST_CORRELATION = 0.3
# In sds of the values: how much of the gap between the sites' mean and the region's a variable must account for.
LEAST_GAP = 0.05
MOST_NAMED = 3


def explaining_layers(survey: Survey, sources: Iterable[Source]) -> list[str]:
    """The unused numeric layers that account for most of the sites' bias."""
    ground = Window(survey.region, GROUND_PLACES).centres
    places, gaps = np.vstack([survey.places, ground]), {}
    for source in sources:
        for name in source.names:
            if name in survey.covariates.layers or source.holds_labels(name):
                continue
            at_sites, on_ground = np.split(source.at(name, places, survey, False, []), [len(survey.places)])
            if np.isfinite(at_sites).mean() >= LEAST_COVERED and np.isfinite(on_ground).mean() >= LEAST_COVERED:
                gaps[name] = _gap_explained(survey, pd.Series(at_sites), float(np.nanmean(on_ground)))
    return _largest(gaps)


def explaining_columns(survey: Survey, table: pd.DataFrame) -> list[str]:
    """A table's columns that account for most of the bias. It has the survey's rows. They can give no map.

    The region's mean of each is taken from the site nearest to each place.
    """
    nearest = KDTree(survey.places).query(Window(survey.region, GROUND_PLACES).centres)[1]
    gaps = {}
    taken = [*survey.columns.values(), *survey.covariates.variables, *filter(is_coordinate, table.columns)]
    for name in table.columns.difference(taken):
        column = pd.Series(pd.to_numeric(table[name].astype(str), errors="coerce").to_numpy(float))
        if np.isfinite(column).mean() >= LEAST_COVERED and not column.is_monotonic_increasing:  # not a row's number
            gaps[name] = _gap_explained(survey, column, float(column[nearest].mean()))
    return _largest(gaps)


def _largest(gaps: dict[str, float]) -> list[str]:
    return [name for name in sorted(gaps, key=lambda name: -gaps[name]) if gaps[name] >= LEAST_GAP][:MOST_NAMED]


def _gap_explained(survey: Survey, at_sites: pd.Series, regional_mean: float) -> float:
    if not at_sites.std() > 0:
        return 0.0
    correlation = abs(at_sites.corr(pd.Series(survey.model_values), method="spearman"))
    return (
        correlation * abs(at_sites.mean() - regional_mean) / at_sites.std() if correlation >= LEAST_CORRELATION else 0
    )
