"""Which transform suits a survey.

No transform, the log and the root are the scales that people know, so one is suggested if the values point to it.
Otherwise each candidate is tried: the sites are kriged from one another on its scale, and it is scored by how well the
predictions give back the samples' own mean and their share above each decile. A histogram alone cannot tell that.
"""

from collections.abc import Sequence

import numpy as np

from psdash.core.arrays import Array
from psdash.core.data.scales.box_cox import BOX_COX, estimated_power, log_likelihood
from psdash.core.data.scales.left_out_kriging import MOST_SITES, LeftOutKriging
from psdash.core.data.scales.normal_scores import NORMAL_SCORE
from psdash.core.data.scales.reproduction import Gap, LeftOut
from psdash.core.data.scales.table import domain_of, estimated, transform_of
from psdash.core.parallel import single_threaded_blas

POWERS = {"none": 1.0, "log": 0.0, "sqrt": 0.5}
# The gain in log-likelihood that is worth a change of scale: about a 5% test of one power.
WORTHWHILE = 2.0
WILD_TIMES = 10
NEAR_THE_LOG = 0.125
DECILES = np.arange(1, 10) / 10
# The root mean square gap at the deciles between n normal values and the normal curve that is fitted to them, times
# the root of n. Its variance at each is p (1 - p) - f^2 - (z f)^2 / 2, with f the density at z (Durbin, 1973).
USUAL_GAP = 0.26
# A familiar scale is given up when its gaps are this many times the usual, which chance hardly ever does.
TOO_MANY_TIMES = 2.0
MOST_VALUES, MOST_ROWS_SORTED, FEWEST_SITES = 5000, 250_000, 5


def simple_transform(values: Array) -> str:
    """None, the root or the log: whichever has the best normal likelihood. None wins unless it is clearly worse."""
    if values.min() < 0:
        return "none"
    heights = _heights(_thinned(values))
    best = max(heights, key=lambda name: heights[name])
    return best if heights[best] > heights["none"] + WORTHWHILE else "none"


def wild_position(values: Array) -> int | None:
    """Where the highest value is, if it lies many times further out than any other, as a typing error does."""
    second, top = np.argpartition(values, [-2, -1])[-2:]
    median = np.median(values)
    return int(top) if values[top] - median > WILD_TIMES * (values[second] - median) > 0 else None


@single_threaded_blas()
def suggested_transform(
    places: Array, values: Array, others: Sequence[Array] = (), present: str | None = None, familiar: str | None = None
) -> str:
    """`others` are the values of other surveys, which the transform must take too.

    A `present` transform that was chosen stays, unless the suggested one is clearly better. `familiar` is the simple
    one to try first, which is by default the one that the histogram points to.
    """
    every = np.sort(np.concatenate([values, *others]))  # its quantiles are taken many times
    if (wild := wild_position(values)) is not None:  # normal scores would take it in, and so hide it
        places, values = np.delete(places, wild, axis=0), np.delete(values, wild)
    step = 1 + len(places) // MOST_ROWS_SORTED
    rows = step * np.unique(places[::step, 0] + 1j * places[::step, 1], return_index=True)[1]
    rows = np.random.default_rng(0).permutation(rows)[:MOST_SITES]
    if len(rows) < FEWEST_SITES or np.ptp(values[rows]) == 0:
        return "none"
    kriging = LeftOutKriging(places[rows])

    def left_out(name: str) -> LeftOut:
        transform = transform_of(name, estimated(name, every), every)
        modelled = transform.at_places(values[rows], places[rows])
        return LeftOut(transform, modelled, *kriging.left_out(modelled))

    def gaps_in_all(name: str) -> float:
        tried = left_out(name)
        mean = tried.mean()
        gap = np.hypot(_gap_at_deciles(tried, values[rows]), (mean.predicted - mean.observed) / values[rows].std())
        return float(np.nan_to_num(gap, nan=np.inf))

    familiar = familiar or _familiar(_thinned(values))
    candidates = [name for name in (*POWERS, BOX_COX, NORMAL_SCORE) if domain_of(name).accepts(every).all()]
    if present and _is_as_good(present, values) and _holds_up(left_out(present), values[rows]):
        return present
    if familiar in candidates and _holds_up(left_out(familiar), values[rows]):
        return familiar
    if every.min() >= 0:  # its intervals would reach below zero, where the others' never do
        candidates.remove("none")
    return min(candidates, key=gaps_in_all)


def _is_as_good(name: str, values: Array) -> bool:
    """Whether a transform makes the histogram about as normal as any simple one does."""
    if name not in POWERS or values.min() < 0:
        return True
    heights = _heights(_thinned(values))
    return heights[name] > max(heights.values()) - WORTHWHILE


def _thinned(values: Array) -> Array:
    if len(values) <= MOST_VALUES:
        return values
    return np.quantile(np.sort(values), np.linspace(0, 1, MOST_VALUES), method="inverted_cdf")


def _heights(values: Array) -> dict[str, float]:
    if len(np.unique(values[values > 0])) < 2:
        return {"none": 0.0, "sqrt": 0.0}
    return {name: log_likelihood(power, values) for name, power in POWERS.items() if power or values.min() > 0}


def _familiar(values: Array) -> str | None:
    """No transform, or else the log or the root, if no power is clearly better and the best one is near it."""
    if values.min() < 0 or len(np.unique(values)) < 3:
        return "none"
    power = min(estimated_power(values), 1)
    best = log_likelihood(power, values)
    plausible = {name for name, height in _heights(values).items() if height > best - WORTHWHILE}
    if "none" in plausible:
        return "none"
    if "log" in plausible and power < NEAR_THE_LOG:
        return "log"
    # Few values leave the power anywhere from a quarter to three quarters, and then the root is no better than those.
    is_singled_out = all(log_likelihood(each, values) < best - WORTHWHILE for each in (0.25, 0.75))
    return "sqrt" if "sqrt" in plausible and is_singled_out else None


def _holds_up(left_out: LeftOut, measured: Array) -> bool:
    """Whether nothing is clearly off in the mean, or from the median up, where limits usually lie.

    That is enough for the log, which is the convention for concentrations, unless many values lie at a detection
    limit. Any other must fit at all the deciles.
    """
    upper_half = _at_deciles(left_out, measured)[len(DECILES) // 2 :]
    if left_out.mean().is_off or any(each.is_off for each in upper_half):
        return False
    has_a_pile = np.mean(measured == measured.min()) > DECILES[0]
    tolerated = TOO_MANY_TIMES * USUAL_GAP / np.sqrt(len(measured))
    return (left_out.transform.name == "log" and not has_a_pile) or _gap_at_deciles(left_out, measured) < tolerated


def _at_deciles(left_out: LeftOut, measured: Array) -> list[Gap]:
    return [left_out.share_above(float(limit)) for limit in np.quantile(measured, DECILES)]


def _gap_at_deciles(left_out: LeftOut, measured: Array) -> float:
    """The root mean square gap between the predicted and the measured share above each decile."""
    return float(np.sqrt(np.mean([(each.predicted - each.observed) ** 2 for each in _at_deciles(left_out, measured)])))
