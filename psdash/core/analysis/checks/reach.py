"""How far a correction goes beyond the data: over the ground, and in value."""

from collections.abc import Callable

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from psdash.core.analysis.explore.window import Window
from psdash.core.findings import Finding
from psdash.core.posterior.checks import SLIGHT, checked
from psdash.core.posterior.estimates import median_theta
from psdash.core.posterior.fit import Fit
from psdash.core.posterior.regional_mean import regional_mean
from psdash.core.units import length_text, number_text

REACH, AMONG_MEASUREMENTS = "reach", "among-measurements"
NO_VOID = "void"
# A stretch is swept out by empty discs of this many mean spacings, in which even sampling would put 12 sites.
VOID_RADIUS, MOST_VOID, VOID_PIXELS = 2, 0.25, 10_000
LEAST_CORRELATION, MOST_SHARE = 0.1, 1 / 3
# Shares of the measurements. A rough mean between these quantiles is safely among the measurements.
SAFELY_INSIDE = (0.05, 0.95)


def reach_check(fit: Fit, window: Window) -> Finding:
    kernel = fit.model.field_kernel(median_theta(fit))
    reach, metric = kernel.phi * kernel.function.distance_at(LEAST_CORRELATION), kernel.anisotropy.metric
    share = np.mean(KDTree(fit.survey.sites.places @ metric).query(window.centres[::7] @ metric)[0] > reach)
    root_ratio = kernel.anisotropy.ratio**0.5
    distance = length_text(reach * root_ratio, fit.survey.crs)
    if root_ratio > 1:
        distance += f" along the long axis, or {length_text(reach / root_ratio, fit.survey.crs)} across it,"
    return checked(
        REACH,
        share <= MOST_SHARE,
        f"{share:.0%} of the region is over {distance} from any site, where correlation is "
        f"below {LEAST_CORRELATION} and the map rests on the model alone.",
        "No measurement can test the correction there. Add sites (see Design), or trim the boundary.",
    )


def void_check(fit: Fit) -> Finding:
    """A fit takes ground that nobody could sample for ground that nobody wanted to, and no test can tell them apart."""
    survey = fit.survey
    window = Window(survey.open_ground, VOID_PIXELS)
    radius = VOID_RADIUS * np.sqrt(window.area / survey.n_preferential)
    is_far = window.grid.spread(KDTree(survey.sites.places).query(window.centres)[0]) > radius
    labels, count = ndimage.label(is_far)
    if not count:
        return checked(NO_VOID, True, "")
    core = labels == 1 + np.argmax(np.bincount(labels.ravel())[1:])
    x, y = window.grid.centres(core).mean(axis=0)
    void = (ndimage.distance_transform_edt(~core, window.pixel[::-1]) <= radius)[window.grid.inside]
    return checked(
        NO_VOID,
        void.mean() <= MOST_VOID,
        f"The largest stretch without a site is {void.mean():.0%} of the ground, around "
        f"{survey.place_text(x, y, digits=4)}.",
        f"The fit takes it for ground with {'low' if fit.favours == 'high' else 'high'} values. If it could not be "
        "sampled, that is wrong: trim the boundary, or mark it as closed to sampling. If it could, measure some of it.",
    )


def mean_check(fit: Fit, window: Window, report: Callable[[float], None]) -> Finding:
    """A failure is slight if an interval that carries the doubt reaches the measurements."""
    survey, scale = fit.survey, fit.measured_scale
    values, places = survey.table["value"], window.centres[:: 1 + len(window.centres) // 300]
    few = fit.posterior.thinned(16)
    mean = float(
        few.weights @ [scale.moments(*each.marginals(places, is_rough=True))[0].mean() for each in few.components]
    )
    lower = upper = mean
    if not values.quantile(SAFELY_INSIDE[0]) < mean < values.quantile(SAFELY_INSIDE[1]):
        closely = regional_mean(fit.posterior, survey, scale, False, fit.settings["seed"], report)
        mean, lower, upper = closely[["estimate", "lower", "upper"]]
    span = f"{number_text(values.min())} to {number_text(values.max())}"
    if values.min() <= mean <= values.max():
        return checked(AMONG_MEASUREMENTS, True, f"The measurements run from {span}.")
    advice = (
        f"The correction takes the regional mean to {number_text(mean)}, {'below' if mean < values.min() else 'above'} "
        f"every measurement ({span}). That is extrapolation: check the boundary, and measure some of the empty ground."
    )
    is_carried = fit.model.sampling.allows_every_choice and lower <= values.max() and upper >= values.min()
    return checked(AMONG_MEASUREMENTS, False, advice, effect=SLIGHT if is_carried else None)
