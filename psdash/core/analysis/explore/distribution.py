"""The values without their places: their shape, the transform that suits them, and outliers."""

import html
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
from scipy import stats
from scipy.special import ndtri

from psdash.core.arrays import Array
from psdash.core.data.scales.suggestion import simple_transform, suggested_transform
from psdash.core.data.scales.table import scale_text
from psdash.core.data.survey import Survey, require_survey
from psdash.core.data.transforms import TRANSFORMS

FEWEST_SDS_OF_AN_OUTLIER = 3.5
MOST_BINS, MOST_QUANTILES = 60, 1000
PILED_UP = 0.1
_suggested: WeakKeyDictionary[Survey, str] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False, repr=False)
class Distribution:
    """How the values are distributed, made by `distribution`. `histogram` and `quantiles` are on the model's scale.

    `transform` is the suggested one. `outliers` has their rows of `survey.table`, the farthest first, with `sds`: how
    many robust standard deviations each lies from the median, on the simple scale that suits the values best.
    """

    histogram: pd.DataFrame
    quantiles: pd.DataFrame
    transform: str
    outliers: pd.DataFrame
    advice: str

    def __repr__(self) -> str:
        return self.advice + (f"\n{self.outliers}" if len(self.outliers) else "")

    def _repr_html_(self) -> str:
        return f"<p>{html.escape(self.advice)}</p>" + (self.outliers.to_html() if len(self.outliers) else "")


def distribution(survey: Survey) -> Distribution:
    """The histogram and the normal quantiles of the values, with a suggested transform and the outliers."""
    values, measured = require_survey(survey).model_values, survey.table["value"].to_numpy(float)
    suggested = better_or_present(survey)
    if survey.has_link:  # among many zeros, every find would stand out
        sds = np.where(measured > 0, np.maximum(_robust_scores(values, values[measured > 0]), 0), 0.0)
    else:  # normal scores would bring in any outlier, however wild
        sds = _robust_scores(TRANSFORMS[simple_transform(measured)].forward(measured))
    # One normal sample in a hundred has a value this far out.
    far = np.flatnonzero(np.abs(sds) > max(FEWEST_SDS_OF_AN_OUTLIER, -ndtri(0.005 / len(values))))
    outliers = survey.table.iloc[far].assign(sds=sds[far]).set_axis(far).sort_values("sds", key=abs, ascending=False)
    counts, edges = np.histogram(values, min(MOST_BINS, round(2.5 * len(values) ** (1 / 3))))
    histogram = pd.DataFrame({"from": edges[:-1], "to": edges[1:], "count": counts})
    quantiles = normal_quantiles(values)
    quantiles["outlier"] = quantiles.index.isin(far)
    return Distribution(histogram, quantiles, suggested, outliers, _advice(survey, suggested, len(far)))


def normal_quantiles(values: Array) -> pd.DataFrame:
    """The sorted `value` by position, with its `normal` score. Of very many, the tails and a share of the rest."""
    count, order = len(values), np.argsort(values, kind="stable")
    ranks = np.arange(count)
    if count > MOST_QUANTILES:
        ranks = np.unique(np.r_[ranks[:100], ranks[:: count // MOST_QUANTILES + 1], ranks[-100:]])
    return pd.DataFrame(
        {"normal": ndtri((ranks + 0.625) / (count + 0.25)), "value": values[order[ranks]]}, order[ranks]
    )


def better_or_present(survey: Survey) -> str:
    """The transform to use: the survey's own, unless another is clearly better."""
    if survey.has_link:
        return str(survey.transform)
    if survey.is_censored and survey not in _suggested:
        _suggested[survey] = survey.censored_values.suggested_transform(survey.places, survey.transform or "none")
    if survey not in _suggested:
        values, *others = (table["value"].to_numpy(float) for table in (survey.table, *survey.others.values()))
        _suggested[survey] = suggested_transform(survey.places, values, others, survey.transform)
    return _suggested[survey]


def _robust_scores(values: Array, among: Array | None = None) -> Array:
    """The spread is the wider half's, so that neither skew nor a pile at a detection limit makes outliers."""
    lower, median, upper = np.quantile(values if among is None else among, stats.norm.cdf([-1, 0, 1]))
    return (values - median) / (max(upper - median, median - lower) or values.std())


def _advice(survey: Survey, suggested: str, outliers: int) -> str:
    values = survey.table["value"]
    if survey.has_link:
        parts = [
            f"The {survey.value_family.label} family needs no transform, and {np.mean(values == 0):.0%} of the values "
            f"are zero. These plots show them roughly on its {survey.transform} scale, and need not look normal."
        ]
    elif suggested == (survey.transform or "none"):
        parts = [f"No other transform suits the values clearly better than keeping them {scale_text(suggested)}."]
    else:
        parts = [f"The values are better modelled {scale_text(suggested)} than {scale_text(survey.transform)}."]
    if survey.is_censored:
        parts.append("Those beyond a limit are drawn at a stand-in value, which no fit uses.")
    if survey.is_gaussian and (piled := int(np.sum(values == values.min()))) > max(3, PILED_UP * len(values)):
        parts.append(
            f"{piled:,} of them equal the least, as at a detection limit, and no transform can spread those out."
        )
        if values.min() == 0:
            parts.append("For counts or catches, choose a family that has zeros.")
    if outliers:
        far = "One value lies" if outliers == 1 else f"{outliers:,} values lie"
        parts.append(f"{far} far from the rest: leave out errors, but not real hot spots.")
    return " ".join(parts)
