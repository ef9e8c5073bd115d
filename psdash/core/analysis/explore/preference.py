"""A quick test of preference, in which clustering alone is no evidence."""

import html
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.spatial import KDTree
from scipy.stats import rankdata

from psdash.core.analysis.explore.arguments import generator, require_pattern, whole_number
from psdash.core.analysis.explore.monte_carlo import p_value, sampling_notes, some_of
from psdash.core.analysis.explore.stages import second_round
from psdash.core.arrays import Array
from psdash.core.data.survey import Survey
from psdash.core.errors import InputError
from psdash.core.methods.table import advised, fit_unchecked
from psdash.core.numerics.linalg import Cholesky
from psdash.core.posterior.fit import Fit
from psdash.core.units import p_value_text

NEIGHBOURS = 5
# Their mean distance among random sites of density 1: the mean over k of Gamma(k + 1/2) / (Gamma(k) sqrt(pi)).
SPACING_AT_UNIT_DENSITY = 0.9023
MOST_SITES = 700
LEVEL = 0.05


@dataclass(frozen=True, eq=False, repr=False)
class PreferenceTest:
    """The result of `preference_test`.

    `statistic` is the rank correlation between the kriged field at the sites and their spacing.

    It is negative where sites gather at high values. `p_value` is two-sided, and `kriging` is the null's model.
    """

    statistic: float
    p_value: float
    kriging: Fit
    advice: str
    notes: list[str]
    stages: str | None = None  # any sign that the later sites were put beside early high or low readings

    @property
    def leans_to(self) -> str:
        return "high" if self.statistic < 0 else "low"

    @property
    def favours(self) -> str:
        """Which values the sites favour at the 5% level: "high", "low" or "neither"."""
        return self.leans_to if self.p_value <= LEVEL else "neither"

    @property
    def headline(self) -> str:
        return "No clear sign of preference" if self.favours == "neither" else f"Sites gather at {self.favours} values"

    @property
    def finding(self) -> str:
        return (
            f"The rank correlation between the kriged values and the spacing of their sites is {self.statistic:.2f} "
            f"({p_value_text(self.p_value)}, allowing for clustering)."
        )

    def __repr__(self) -> str:
        return " ".join([f"{self.headline}.", self.finding, self.advice, *self.notes])

    def _repr_html_(self) -> str:
        return f"<p>{html.escape(repr(self))}</p>"


def _spacing(pattern: Array, places: Array) -> Array:
    """Each place's mean distance to its nearest neighbours in the pattern, of which it is a member."""
    return KDTree(pattern).query(places, k=NEIGHBOURS + 1)[0][:, 1:].mean(axis=1)


def sampling_density(survey: Survey) -> pd.DataFrame:
    """Each site's `x`, `y`, `value` on the model's scale, and local `density` in sites per unit area.

    The density comes from the distances to its five nearest neighbours. Designed sites are left out.
    """
    pattern = require_pattern(survey)
    density = (SPACING_AT_UNIT_DENSITY / _spacing(pattern, pattern)) ** 2
    values = survey.sites.means[survey.preferential]
    return pd.DataFrame({"x": pattern[:, 0], "y": pattern[:, 1], "value": values, "density": density})


def preference_test(survey: Survey, *, simulations: int = 1999, seed: int | None = 0) -> PreferenceTest:
    """Whether sites lie closer together where the field is high, or low, than chance would put them.

    For the null the sites stay where they are, and their values are simulated from the fitted kriging model.
    """
    pattern, rng = require_pattern(survey), generator(seed)
    part = thinned_survey(survey, MOST_SITES, rng)
    kriging = fit_unchecked(part, "kriging", {"seed": 0})
    fields = _kriged_at_sites(kriging, whole_number("simulations", simulations, 19), rng)[:, part.preferential]
    # Rounded, so that the equal gaps of a lattice are ties.
    spacing = _spacing(pattern, part.pattern)
    correlations = _unit_ranks(fields) @ _unit_ranks(np.round(spacing / spacing.mean(), 6))
    chance = p_value(abs(correlations[0]), np.abs(correlations[1:]))
    notes = sampling_notes(part.n_preferential, len(pattern))
    test = PreferenceTest(float(correlations[0]), chance, kriging, _advice(survey, correlations[0], chance), notes)
    stages = second_round(survey, test.favours) if test.favours != "neither" else None
    return replace(test, advice=f"{stages} Otherwise: {test.advice}", stages=stages) if stages else test


def thinned_survey(survey: Survey, most: int, rng: np.random.Generator) -> Survey:
    """A random part of the survey, with at most so many sites. Preferential ones are taken before designed ones."""
    kinds = np.flatnonzero(survey.preferential), np.flatnonzero(~survey.preferential)
    chosen = kinds[0][some_of(len(kinds[0]), most, rng)]
    designed = kinds[1][some_of(len(kinds[1]), most - len(chosen), rng)]
    thinned = survey.rows_at(np.isin(survey.site_of_rows, [*chosen, *designed]))
    if np.ptp(thinned.table["value"]) == 0:
        raise InputError("Nearly every value is the same, so there is nothing to test. Choose another column.")
    return replace(thinned, others={})


def _kriged_at_sites(kriging: Fit, simulations: int, rng: np.random.Generator) -> Array:
    """A row for the data, and one for each simulation of them. The signal is the reading less its likely noise."""
    kriged = kriging.posterior.components[0]
    places, values, noise = kriged.readings
    root = Cholesky(kriged.kernel.among(places, noise / kriged.variance))
    simulated = kriged.sd * root.colour(rng.standard_normal((simulations, len(values))))
    readings = np.vstack([values - kriged.theta["mu"], simulated])
    return readings - noise * (readings @ kriged.precision())


def _unit_ranks(rows: Array) -> Array:
    """Centred and of length 1, so that their products are Spearman's correlations."""
    ranks = rankdata(rows, axis=-1) - (rows.shape[-1] + 1) / 2
    return ranks / np.maximum(np.linalg.norm(ranks, axis=-1, keepdims=True), 1e-12)


def _advice(survey: Survey, statistic: float, chance: float) -> str:
    better = advised(survey)
    step = "fit a part of the region with 'robust'" if better == "kriging" else f"run '{better}'"
    if chance <= LEVEL:
        side = "high" if statistic < 0 else "low"
        return f"Kriging's map may be too {side}, unless the sites were spaced by a rule or added in rounds: {step}."
    return (
        f"Kriging is a fair start. The test can miss a weak preference, so if the sites were chosen with the values in "
        f"mind, {step} and compare."
    )
