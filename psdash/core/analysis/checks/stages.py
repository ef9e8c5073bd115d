"""Whether later rows were placed beside earlier high readings. It looks like preference, but does not bias kriging."""

import numpy as np
from scipy import stats
from scipy.spatial import KDTree

from psdash.core.arrays import Array
from psdash.core.posterior.fit import Check, Fit
from psdash.core.units import p_value_text

STAGES = "The sites were not added in stages"
# Shares of the sites that a first round might hold.
FIRST_ROUNDS = (0.25, 0.4, 0.55, 0.7)
LEVEL, LEVEL_FOR_VALUES = 0.01, 0.05


def stage_check(fit: Fit) -> Check:
    """Later sites must both have the favoured values and crowd the earlier ones. Sorting a file gives at most one."""
    survey = fit.survey
    in_order = np.argsort(np.unique(survey.site_of_rows, return_index=True)[1])
    in_order = in_order[survey.preferential[in_order]]
    places, values = survey.sites.places[in_order], survey.sites.means[in_order] * (1 if fit.favours == "high" else -1)
    p_value, first = min((_p_value(places, values, count), count) for count in _first_rounds(len(values)))
    if (p_value := min(1.0, p_value * len(FIRST_ROUNDS))) > LEVEL:
        return Check(STAGES, True, "The rows' order shows no second round, if it is the order of sampling.")
    return Check(
        STAGES,
        False,
        f"After about the first {first:,} sites, the rest lie beside earlier ones and have {fit.favours}er values "
        f"({p_value_text(p_value)}). If they were placed by the earlier readings, kriging is already valid and this "
        "correction does harm: use 'kriging', or mark the later rows as designed.",
    )


def _first_rounds(count: int) -> list[int]:
    return [round(share * count) for share in FIRST_ROUNDS]


def _p_value(places: Array, values: Array, first: int) -> float:
    """In any random order, a later site is as far from the earlier ones as they are from each other."""
    earlier = KDTree(places[:first])
    apart, beside = earlier.query(places[:first], 2)[0][:, 1], earlier.query(places[first:])[0]
    closer, higher = (
        float(stats.mannwhitneyu(*pair, alternative="greater").pvalue)
        for pair in [(apart, beside), (values[first:], values[:first])]
    )
    return closer if higher < LEVEL_FOR_VALUES else 1.0
