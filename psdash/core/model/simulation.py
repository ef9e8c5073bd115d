"""Surveys with a known truth."""

import math
from typing import Any

import numpy as np
import pandas as pd
import shapely
import xarray as xr
from scipy import fft
from scipy.special import log_ndtr, softmax

from psdash.core.arrays import Array
from psdash.core.data.notes import Note
from psdash.core.data.rows import FEWEST_SITES
from psdash.core.data.survey import Survey
from psdash.core.errors import InputError, require_known
from psdash.core.model.covariance import cross_correlation, smoothness
from psdash.core.model.grid import Grid
from psdash.core.model.parameters import LINKS
from psdash.core.model.uniform import triangulate, uniform_points

DESIGNS = ("preferential", "random", "clustered")
MOST_TORUS_CELLS = 20_000_000
# The share of the variance that may be lost with the embedding's negative eigenvalues.
EMBEDDING_TOLERANCE = 1e-4


def simulate(
    n: int = 100,
    *,
    beta: float = 2.0,
    mu: float = 4.0,
    tau2: float = 0.1,
    sigma2: float = 1.5,
    phi: float | None = None,
    covariance: str = "exponential",
    kappa: float | None = None,
    link: str = "probit",
    design: str = "preferential",
    region: Any = None,
    grid: int | tuple[int, int] = 200,
    seed: int | None = None,
) -> tuple[Survey, xr.Dataset]:
    """Simulate a field, choose `n` sites in it, and measure it there.

    Parameters
    ----------
    beta, link
        Sites have a density proportional to Phi(beta S / sigma) under "probit", or to exp(beta S) under "log".
    mu, tau2, sigma2, phi, covariance, kappa
        The field and the noise. By default phi is 0.15 of the region's longer side.
    design
        "preferential"; "random", which is uniform; or "clustered", which follows a second, unrelated field.
    region
        A shapely polygon. By default, the unit square.
    grid
        The field is constant within each of these cells: their number along the longer side, or (nx, ny).

    Returns
    -------
    The survey, and the truth: `signal` and `intensity` on the grid, with the parameters and the signal's
    `areal_mean` as attributes.

    >>> survey, truth = simulate(n=50, seed=1)
    >>> bool(survey.table["value"].mean() > truth.attrs["areal_mean"])
    True
    """
    require_known("design", design, DESIGNS)
    require_known("link", link, LINKS)
    kappa = smoothness(covariance, kappa)
    region = shapely.box(0, 0, 1, 1) if region is None else region
    if not (isinstance(region, shapely.Polygon | shapely.MultiPolygon) and region.is_valid and region.area > 0):
        raise InputError("The region must be a valid shapely polygon with an area, such as a survey's `region`.")
    phi = 0.15 * np.ptp(np.reshape(region.bounds, (2, 2)), axis=0).max() if phi is None else phi
    if not (isinstance(n, int | np.integer) and n >= FEWEST_SITES):
        raise InputError(f"n cannot be {n}. Ask for a whole number of sites, at least {FEWEST_SITES}.")
    if not (sigma2 > 0 and phi > 0 and tau2 >= 0 and math.isfinite(mu + beta + sigma2 + phi + tau2)):
        raise InputError("The parameters must be finite, with sigma2 and phi above zero and tau2 not below it.")

    rng = np.random.default_rng(seed)
    cells = Grid.over(region, grid)
    field, unrelated = _field_pair(cells, phi, kappa, rng)
    driver = {"preferential": field, "clustered": unrelated, "random": np.zeros_like(field)}[design]
    log_weights = log_ndtr(beta * driver) if link == "probit" else beta * math.sqrt(sigma2) * driver
    rows, columns = np.nonzero(cells.areas)
    areas = cells.areas[rows, columns]
    chances = softmax(log_weights[rows, columns] + np.log(areas))
    chosen = rng.choice(len(chances), n, p=chances)
    has_sites = np.zeros(field.shape, bool)
    has_sites[rows[chosen], columns[chosen]] = True
    pieces = cells.pieces(has_sites)
    places = np.vstack([uniform_points(triangulate(pieces[rows[i], columns[i]]), 1, rng) for i in chosen])

    signal, intensity = np.full((2, cells.ny, cells.nx), np.nan)
    signal[rows, columns] = mu + math.sqrt(sigma2) * field[rows, columns]
    intensity[rows, columns] = n * chances / areas
    values = signal[rows[chosen], columns[chosen]] + math.sqrt(tau2) * rng.standard_normal(n)
    table = pd.DataFrame({"x": places[:, 0], "y": places[:, 1], "value": values})
    truth = xr.Dataset(
        {"signal": (("y", "x"), signal), "intensity": (("y", "x"), intensity)},
        coords={"x": cells.x, "y": cells.y},
        attrs={"mu": mu, "tau2": tau2, "sigma2": sigma2, "phi": phi, "kappa": kappa, "beta": beta, "link": link}
        | {"design": design, "areal_mean": np.average(signal[rows, columns], weights=areas)},
    )
    return Survey(table, region, notes=[Note(f"Simulated, with a {design} design.")], name="simulated"), truth


def _field_pair(cells: Grid, phi: float, kappa: float, rng: np.random.Generator) -> tuple[Array, Array]:
    """Two independent fields of variance 1, by circulant embedding (Wood and Chan, 1994)."""
    steps = np.array([cells.x[1] - cells.x[0], cells.y[1] - cells.y[0]])
    sizes = 2 * np.array([cells.nx, cells.ny])
    while sizes.prod() <= MOST_TORUS_CELLS:
        x, y = (step * np.abs(fft.fftfreq(size, 1 / size)) for step, size in zip(steps, sizes, strict=True))
        lags = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
        spectrum = fft.fft2(cross_correlation(lags, np.zeros((1, 2)), phi, kappa).reshape(len(y), len(x))).real
        if -np.minimum(spectrum, 0).mean() < EMBEDDING_TOLERANCE:
            white = rng.standard_normal(spectrum.shape) + 1j * rng.standard_normal(spectrum.shape)
            pair = fft.fft2(np.sqrt(np.maximum(spectrum, 0)) * white, norm="ortho")[: cells.ny, : cells.nx]
            return pair.real, pair.imag
        sizes[np.argmin(sizes * steps)] *= 2
    raise InputError("The range is too long to simulate on so fine a grid. Lower phi, or use fewer cells.")
