"""A map for print, as a file."""

from collections.abc import Sequence
from numbers import Integral
from os import PathLike
from typing import Any

from psdash.core.analysis.answers.change import Change
from psdash.core.analysis.figures.layers import FIT_LAYERS, change_layer, fit_layer
from psdash.core.analysis.figures.overlays import read_overlay
from psdash.core.analysis.maps import compute_maps
from psdash.core.analysis.outcome import maps_within
from psdash.core.data.writing import writable_path, write_file
from psdash.core.errors import InputError, require_known
from psdash.core.posterior.fit import Fit, require_fit
from psdash.core.posterior.progress_bar import ShowProgress, progress_bar

KINDS = ("png", "svg", "pdf")
LEAST_DPI, MOST_DPI = 50, 1200


def save_figure(
    fit: Fit | Change,
    path: str | PathLike[str],
    layer: str | None = None,
    *,
    threshold: float | None = None,
    below: bool = False,
    title: str | None = None,
    breaks: int | Sequence[float] | None = None,
    overlay: Any = None,
    sites: bool = True,
    noise: bool = True,
    dpi: int = 300,
    progress: ShowProgress = None,
) -> None:
    """Writes a map for print as PNG, SVG or PDF, with a title, a key, a scale bar and a north arrow.

    Parameters
    ----------
    fit
        A fit, or the result of `change`.
    layer
        For a fit: "mean" (the default), "sd", "lower", "upper", "difference" from kriging, "exceedance", or "classes"
        for where the limit is likely, doubtful and unlikely to be passed. For a change: "difference" (the default),
        "ratio" or "chance_of_fall".
    threshold, below
        The limit, and whether the concern is ground below it. On a map of values, its contour is drawn.
    breaks
        The bounds between colour classes, in the units of the key; or about how many classes to have. By default the
        scale is continuous.
    overlay
        Lines, polygons or points to draw on top, such as roads or parcels: a file or a GeoDataFrame.
    noise
        As for `area_above`.
    """
    from psdash.core.analysis.figures.drawing import Look, figure_bytes  # Matplotlib is slow to import

    kind = writable_path(path).suffix.lower().removeprefix(".")
    if kind not in KINDS:
        raise InputError(f"A figure cannot be saved as '{path}'. End its name in .png, .svg or .pdf.")
    if not (isinstance(dpi, Integral) and LEAST_DPI <= dpi <= MOST_DPI):
        raise InputError(f"The dots per inch cannot be {dpi!r}. Give a whole number from {LEAST_DPI} to {MOST_DPI:,}.")
    survey = fit.fits[1].survey if isinstance(fit, Change) else require_fit(fit).survey
    look = Look(title, breaks, None if overlay is None else read_overlay(overlay, survey), sites, dpi)
    if isinstance(fit, Change):
        shown = change_layer(fit, layer or "difference")
    else:
        require_known("layer", layer := layer or "mean", FIT_LAYERS)
        with progress_bar("Mapping", progress) as report:
            if layer == "difference":
                maps = maps_within(fit, None, report, noise)
            else:
                maps = compute_maps(fit, report, noise=noise)
        shown = fit_layer(maps, layer, threshold, below)
    write_file(path, figure_bytes(shown, look, kind))
