"""Whether the fitted model could have placed the sites: the Monte Carlo test of Diggle, Menezes and Su (2010)."""

import math
from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
from scipy.special import softmax

from psdash.core.analysis.explore.k_function import estimate_k, usual_radii
from psdash.core.analysis.explore.monte_carlo import SIMULATIONS, curve_test, envelope, some_of
from psdash.core.analysis.explore.window import Window
from psdash.core.arrays import Array
from psdash.core.findings import Finding
from psdash.core.numerics.linalg import Cholesky
from psdash.core.posterior.checks import checked
from psdash.core.posterior.fit import Fit
from psdash.core.units import p_value_text

PATTERN = "pattern"
LEVEL = 0.01
# With so many, K varies far more from field to field than by the luck of the sites. Its cost grows as their square.
MOST_SITES = 1000
RING_EDGES = [0, 1, 2, 4, 7, 11, 17, 25, 35, -1]  # among the radii; narrow at first, where follow-up sites lie
TIGHTER = (
    "They cluster more tightly than the field explains, so something else drew them together, and the correction may "
    "be too strong. Run 'robust', which allows for that; or mark follow-up sites as designed, or trim the boundary to "
    "ground that could be sampled."
)
LOOSER = (
    "The model would put more of them close together than there are, as happens when a planner keeps sites apart. So "
    "the correction may be too strong. Run 'robust', which allows for that, or mark the planned sites as designed."
)


def pattern_check(
    fit: Fit, window: Window, rng: np.random.Generator, report: Callable[[float], None]
) -> tuple[Finding, pd.DataFrame]:
    """The check, with a table of the sites' K function and the mean and envelope of the simulated ones."""
    places = fit.survey.pattern[some_of(fit.survey.n_preferential, MOST_SITES, rng)]
    cells, radii, curves = int(np.clip(12 * len(places), 400, 2500)), usual_radii(window), []
    for sites in _simulated_sites(fit, window, cells, len(places), rng):
        curves.append(estimate_k(sites, radii, window))
        report(len(curves) / SIMULATIONS)
    observed, simulated = estimate_k(places, radii, window), np.array(curves)
    seen = radii >= min(math.sqrt(window.area / cells), radii[-1] / 2)  # within a cell, the simulations are uniform
    p_value, departure = curve_test(observed[seen], simulated[:, seen])
    # K is cumulative and varies widely between fields, so it can hide clusters of the wrong size. Rings show them.
    few_pairs = 10 * window.area / len(places) ** 2
    rings = np.log(np.diff(np.vstack([observed, simulated])[:, RING_EDGES]) + few_pairs)
    shapes = rings - rings.mean(axis=1, keepdims=True)
    p_of_shape = curve_test(shapes[0], shapes[1:])[0]
    is_tighter = departure > 0 if p_value <= LEVEL else shapes[0, :3].mean() > shapes[1:, :3].mean()
    finding = (
        f"Against {SIMULATIONS} simulations of the fit, the sites' K function has {p_value_text(p_value)}, and its "
        f"shape {p_value_text(p_of_shape)}."
    )
    table = pd.DataFrame({"r": radii, "k": observed, "expected": simulated.mean(axis=0), **envelope(simulated)})
    return checked(PATTERN, min(p_value, p_of_shape) > LEVEL, finding, TIGHTER if is_tighter else LOOSER), table


def _simulated_sites(fit: Fit, window: Window, cells: int, count: int, rng: np.random.Generator) -> Iterator[Array]:
    """Simulated patterns of sites, each from a new field at the median parameters. beta's sign makes no difference."""
    nodes, cell_of_pixels = window.blocks(cells)
    posterior, sampling = fit.posterior.under(fit.model), fit.model.sampling
    theta = posterior.median_theta()
    scale = posterior.median(lambda component: abs(sampling.strength(component.theta)))
    root = Cholesky(fit.model.driver_kernel(theta).among(nodes, 1e-6))
    weights = fit.survey.covariates.sampling_weight(window.centres, theta)
    # A cell is drawn first and then a pixel in it, so that no simulation has to go through all the pixels.
    pixels = np.argsort(cell_of_pixels, kind="stable")
    up_to_pixel = np.cumsum(np.broadcast_to(weights, len(pixels))[pixels])
    of_cells = np.bincount(cell_of_pixels, np.broadcast_to(weights, len(pixels)))
    up_to_cell = np.cumsum(of_cells)
    for field in scale * root.colour(rng.standard_normal((SIMULATIONS, len(nodes)))):
        chances = of_cells * softmax(sampling.log_weights(field))
        chosen = np.sort(rng.choice(len(chances), count, p=chances / chances.sum()))
        within = np.searchsorted(up_to_pixel, up_to_cell[chosen] - rng.random(count) * of_cells[chosen])
        yield window.points_in(pixels[np.minimum(within, len(pixels) - 1)], rng)
