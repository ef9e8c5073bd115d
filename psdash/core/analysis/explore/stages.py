"""Whether later rows were placed beside earlier high readings. It looks like preference, but does not bias kriging."""

import numpy as np
from scipy import stats
from scipy.spatial import KDTree

from psdash.core.arrays import Array
from psdash.core.data.survey import Survey
from psdash.core.units import p_value_text

# Shares of the sites that a first round might hold.
FIRST_ROUNDS = (0.25, 0.4, 0.55, 0.7)
LEVEL, LEVEL_FOR_VALUES = 0.01, 0.05


def second_round(survey: Survey, side: str) -> str | None:
    """The evidence of one in the rows' order, if there is any. `side` is "high" or "low".

    Later sites must both have values on that side and crowd the earlier ones. Sorting a file gives at most one.
    """
    in_order = np.argsort(np.unique(survey.site_of_rows, return_index=True)[1])
    in_order = in_order[survey.preferential[in_order]]
    places, values = survey.sites.places[in_order], survey.sites.means[in_order] * (1 if side == "high" else -1)
    counts = [round(share * len(values)) for share in FIRST_ROUNDS]
    p_value, first = min((len(counts) * _p_value(places, values, count), count) for count in counts)
    if p_value > LEVEL:
        return None
    return (
        f"After about the first {first:,} sites, the rest lie beside earlier ones and have {side}er values "
        f"({p_value_text(p_value)}). If they were placed by the earlier readings, kriging is already valid, and a "
        "correction does harm."
    )


def _p_value(places: Array, values: Array, first: int) -> float:
    """Tests whether the rows after the `first` were put beside those.

    In any random order, a later site is as far from the earlier ones as they are from each other.
    """
    earlier = KDTree(places[:first])
    apart, beside = earlier.query(places[:first], 2)[0][:, 1], earlier.query(places[first:])[0]
    closer, higher = (
        float(stats.mannwhitneyu(*pair, alternative="greater").pvalue)
        for pair in [(apart, beside), (values[first:], values[:first])]
    )
    return closer if higher < LEVEL_FOR_VALUES else 1.0
