"""Each of the dashboard's plots alone, as a HoloViews object to show, combine, restyle or save."""

from typing import Any
from weakref import WeakKeyDictionary

import holoviews as hv
import pandas as pd

from psdash.components.plots import curves, exploring, maps
from psdash.components.plots.as_holoviews import overlay
from psdash.components.plots.canvas import Canvas
from psdash.components.plots.charts import Chart, MapChart
from psdash.components.plots.design_map import design_map
from psdash.components.plots.display_units import DisplayUnits
from psdash.components.plots.gain_curve import gain_plot
from psdash.components.plots.layers import DECIDED, FIELDS, LAYERS, available_layers
from psdash.components.plots.model_checks import available_plots, check_plot, residual_map
from psdash.components.plots.study_scores import measure_plot, measures
from psdash.components.plots.style import plain
from psdash.components.plots.variogram_map import variogram_map_plot
from psdash.components.serving.notebook import load_into_notebook
from psdash.components.summaries.side_by_side import series_colours
from psdash.core.analysis.baseline import BASELINE
from psdash.core.analysis.comparison import Fits, labelled, why_not_comparable
from psdash.core.analysis.design.result import Design
from psdash.core.analysis.explore.directions import variogram_map as estimate_variogram_map
from psdash.core.analysis.explore.distribution import distribution
from psdash.core.analysis.explore.k_function import k_function as estimate_k_function
from psdash.core.analysis.explore.preference import sampling_density
from psdash.core.analysis.explore.variogram import variogram as estimate_variogram
from psdash.core.analysis.maps import Maps, compute_maps
from psdash.core.analysis.study.result import Study
from psdash.core.analysis.uncorrected import uncorrected
from psdash.core.data.survey import Survey
from psdash.core.errors import InputError, require_known
from psdash.core.posterior.fit import Fit, require_fit
from psdash.core.posterior.progress_bar import progress_bar

__all__ = [
    "check",
    "density",
    "design",
    "difference",
    "gain",
    "histogram",
    "k_function",
    "layer",
    "quantiles",
    "sensitivity",
    "sites",
    "study",
    "trace",
    "value_against_density",
    "variogram",
    "variogram_map",
]
_computed: WeakKeyDictionary[Fit, dict[bool, Maps]] = WeakKeyDictionary()


def sites(survey: Survey) -> hv.Overlay:
    """The sites, coloured by value, inside the region."""
    _require(survey, Survey, "psdash.read_survey")
    return _alone(maps.sites_map(Canvas(survey)))


def layer(
    fit: Fit,
    name: str = "mean",
    *,
    threshold: float | None = None,
    below: bool = False,
    sites: bool = True,
    noise: bool = True,
) -> hv.Overlay:
    """A map: "mean", "sd", "lower", "upper", "intensity", "difference" from kriging, "exceedance" of `threshold`.

    "decided" shows where the correction, and not a measurement, decides whether `threshold` is passed. With `below`,
    passing it is lying at or under it. `noise` is as for `Fit.predict`.
    """
    require_known("layer", name, LAYERS)
    if name == "difference":
        return difference(fit, sites=sites, noise=noise)
    limit = maps.Threshold(threshold, below)
    if name == DECIDED:
        if require_fit(fit).method == BASELINE:
            raise InputError("This fit is kriging itself, so it corrects nothing. Use 'robust'.")
        compared = _maps(fit, noise).compared_with(_maps(uncorrected(fit), noise))
        return _alone(maps.layer_map(Canvas(fit.survey), compared, name, limit, sites))
    if name not in available_layers(_maps(fit, noise)):
        way_out = "Use 'two-field'." if name in FIELDS else "It does not model the sites: use 'robust'."
        raise InputError(f"'{fit.method}' has no {name} map. {way_out}")
    return _alone(maps.layer_map(Canvas(fit.survey), _maps(fit, noise), name, limit, sites))


def difference(fit: Fit, other: Fit | None = None, *, sites: bool = True, noise: bool = True) -> hv.Overlay:
    """A map of one fit's prediction minus another's, by default that of kriging with the fit's own covariance."""
    if other is None and require_fit(fit).method == BASELINE:
        raise InputError("This fit is kriging itself. Give another fit to subtract.")
    first, second = _maps(fit, noise), _maps(uncorrected(fit) if other is None else other, noise)
    if cause := why_not_comparable(first.survey, second.survey):
        raise InputError(f"These fits cannot be compared. {cause}")
    gaps = first.layers["mean"] - second.layers["mean"]
    return _alone(maps.surface_map(Canvas(fit.survey), first, "difference", gaps, sites))


def trace(fit: Fit, name: str) -> hv.Overlay:
    """A parameter's draws, chain by chain. For a likelihood method, its estimate or "log-likelihood" at each step."""
    require_known("trace", name, require_fit(fit).draws or fit.search_path)
    return _alone(curves.trace_plot(fit, name))


def density(fits: Fits, name: str) -> hv.Overlay:
    """A parameter's posterior density, for one fit or several. A likelihood fit's approximate density is dashed."""
    named = labelled(fits)
    require_known("parameter", name, list(dict.fromkeys(row for fit in named.values() for row in fit.parameters.index)))
    named = {label: fit for label, fit in named.items() if name in fit.parameters.index}
    if name in ("beta", "lambda_star") and len({fit.link for fit in named.values()}) > 1:
        raise InputError(f"{name} is not comparable between the probit and log links. Plot the fits of one link.")
    label = plain(DisplayUnits.of(next(iter(named.values())).survey).title(name))
    plot = curves.density_plot(named, name, series_colours(named), height=260, x_label=label, has_legend=len(named) > 1)
    if plot is None:
        raise InputError(f"{name} was fixed or has no closed interval, so it has no density. Plot another parameter.")
    return _alone(plot)


def sensitivity(curve: pd.DataFrame) -> hv.Overlay:
    """The regional mean against beta, from the result of `psdash.sensitivity`."""
    if "estimated_beta" not in getattr(curve, "attrs", ()):
        raise InputError("This plot needs the table that psdash.sensitivity returns.")
    return _alone(curves.sensitivity_plot(curve))


def histogram(survey: Survey) -> hv.Overlay:
    """A histogram of the values, on the model's scale."""
    return _alone(exploring.histogram_plot(distribution(survey).histogram, exploring.value_label(survey)))


def quantiles(survey: Survey) -> hv.Overlay:
    """The values against normal quantiles, with outliers in red."""
    return _alone(exploring.quantile_plot(distribution(survey).quantiles, exploring.value_label(survey)))


def variogram(survey: Survey, **options: Any) -> hv.Overlay:
    """Keywords are those of `psdash.variogram`. `fit` lays its model, in any `direction`, over the points."""
    return _alone(exploring.variogram_plot(estimate_variogram(survey, **options), survey))


def variogram_map(survey: Survey, *, fit: Fit | None = None, **options: Any) -> hv.Overlay:
    """The semivariance by lag. Keywords are those of `psdash.variogram_map`. `fit` adds its practical range."""
    cells = estimate_variogram_map(survey, **options)
    return _alone(variogram_map_plot(cells, survey, None if fit is None else require_fit(fit)))


def k_function(survey: Survey, **options: Any) -> hv.Overlay:
    """The sites' K function, drawn as sqrt(K / pi) - r. Keywords are those of `psdash.k_function`."""
    return _alone(exploring.k_plot(estimate_k_function(survey, **options), survey))


def value_against_density(survey: Survey) -> hv.Overlay:
    """Each site's value against the density of sites around it."""
    return _alone(exploring.value_density_plot(sampling_density(survey), survey))


def check(fit: Fit, name: str = "residuals") -> hv.Overlay:
    """What a check rests on: the map of "residuals", their "quantiles" or "residual_variogram", or the "pattern"."""
    if not available_plots(require_fit(fit)):
        raise InputError("This fit was made without the checks of its model. Fit it again, with check_model=True.")
    require_known("plot", name, available_plots(fit))
    return _alone(residual_map(fit) if name == "residuals" else check_plot(fit, name))


def design(design: Design) -> hv.Overlay:
    """The new sites by rank, on the gain of one site at each place."""
    _require(design, Design, "psdash.design")
    return _alone(design_map(Canvas(design.fit.survey), design))


def gain(design: Design) -> hv.Overlay:
    """The total gain against the number of sites, beside space-filling and random designs."""
    _require(design, Design, "psdash.design")
    return _alone(gain_plot(design))


def study(study: Study, measure: str = "rmse") -> hv.Overlay:
    """Each method's "bias", "rmse", "mean_rmse", "coverage", "mean_coverage" or "power", with two standard errors."""
    _require(study, Study, "psdash.study")
    require_known("measure", measure, measures(study.plan))
    return _alone(measure_plot(study, measure))


def _require(given: object, kind: type, maker: str) -> None:
    if not isinstance(given, kind):
        raise InputError(f"This plot needs a {kind.__name__}, not a {type(given).__name__}. Make one with {maker}.")


def _maps(fit: Fit, noise: bool) -> Maps:
    known = _computed.setdefault(require_fit(fit), {})
    if noise not in known:
        with progress_bar("Mapping", None) as report:
            known[noise] = compute_maps(fit, report, noise=noise)
    return known[noise]


def _alone(chart: Chart | MapChart) -> hv.Overlay:
    load_into_notebook()
    return overlay(chart)
