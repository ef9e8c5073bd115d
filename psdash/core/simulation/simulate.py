"""Surveys with a known truth."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import ndimage
from scipy.special import softmax

from psdash.core.arrays import Array
from psdash.core.data.families import GAUSSIAN
from psdash.core.data.geometry.grid import Grid
from psdash.core.data.geometry.uniform import triangulate, uniform_points
from psdash.core.data.survey import Survey
from psdash.core.errors import InputError
from psdash.core.findings import Finding
from psdash.core.model.kernels.matern import DEFAULT_KAPPA
from psdash.core.simulation.circulant import field_pair
from psdash.core.simulation.measuring import in_natural_units, measured, of_its_family, require_fit_for_use
from psdash.core.simulation.scenario import Scenario

# Of an adaptive design: the share of sites in its first round, and the sd of a later one's offset, as a share of phi.
FIRST_ROUND, OFFSET = 0.4, 0.25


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
    a: float = 1.0,
    sigma2_sampling: float = 1.0,
    phi_sampling: float | None = None,
    kappa_sampling: float = DEFAULT_KAPPA,
    region: Any = None,
    off_limits: Any = None,
    grid: int | tuple[int, int] = 200,
    seed: int | None = None,
    anisotropy: tuple[float, float] | None = None,
    family: str = GAUSSIAN,
    effort: float = 1.0,
    size: float = 2.0,
    shape: float = 2.0,
    dispersion: float = 2.0,
    power: float = 1.5,
    group_size: float = 1.0,
    detection_limit: float | None = None,
) -> tuple[Survey, xr.Dataset]:
    """Simulate a field, choose `n` sites in it, and measure it there.

    Parameters
    ----------
    beta, link
        Sites have a density proportional to Phi(beta S / sigma) under "probit", or to exp(beta S) under "log".
        Under "two-field" it is proportional to exp(xi), and `a` times that second field is added to the signal.
    mu, tau2, sigma2, phi, covariance, kappa
        The field and the noise. By default phi is 0.15 of the region's longer side.
    anisotropy
        The long axis in degrees clockwise from north, and the ratio of the long range to the short, as (30, 4).
    design
        "preferential"; "random", which is uniform; "clustered", which follows an unrelated field; or "adaptive",
        where 40% of the sites are uniform, and the rest go beside those that the link favours by their readings.
    a, sigma2_sampling, phi_sampling, kappa_sampling
        These describe xi, for "two-field". By default it reaches about as far as the default field.
    region
        A shapely polygon, a survey, or a boundary file. By default, the unit square.
    off_limits
        A polygon in which no site is put. The survey does not say so, which makes its boundary wrong.
    grid
        The field is constant within each of these cells: their number along the longer side, or (nx, ny).
    family, effort
        As for `read_survey`, with the effort or the trials of every site. Outside the Gaussian family, mu and the
        variances are on the link's scale, so choose mu with the family: 4 is a rate of 55, or a chance of 98%.
    size, shape, dispersion, power, group_size
        The negative binomial's, the Gamma's, and the Tweedie's two. The two-part family has `shape` and `group_size`.
    detection_limit
        Gaussian values below it are censored.

    Returns
    -------
    The survey, and the truth: `signal` and `intensity` on the grid, with the parameters and the signal's
    `areal_mean` as attributes. The signal is in the values' own units, as `Fit.predict` gives it.

    >>> survey, truth = simulate(n=50, seed=1)
    >>> bool(survey.table["value"].mean() > truth.attrs["areal_mean"])
    True
    """
    options = {name: value for name, value in locals().items() if name != "seed"}
    return draw_survey(Scenario.checked(options), seed)


def draw_survey(scenario: Scenario, seed: int | None) -> tuple[Survey, xr.Dataset]:
    if not (seed is None or (isinstance(seed, int | np.integer) and seed >= 0)):
        raise InputError(f"The seed cannot be {seed!r}. Give a whole number, at least 0.")
    rng, cells = np.random.default_rng(seed), scenario.cells
    signal, log_weights = _fields(scenario, rng)
    open_cells = cells if scenario.off_limits is None else _without(cells, scenario.off_limits)
    first = max(2, round(FIRST_ROUND * scenario.n)) if scenario.design == "adaptive" else scenario.n
    table, intensity = _round_of_sites(scenario, open_cells, signal, log_weights, first, rng)
    if later := scenario.n - first:
        more, added = _round_of_sites(scenario, open_cells, signal, _beside(scenario, table), later, rng)
        table, intensity = pd.concat([table, more], ignore_index=True), intensity + added

    used, signal = cells.areas > 0, in_natural_units(scenario, signal)
    layers = {"signal": signal, "intensity": intensity}
    described = {name: getattr(scenario, name) for name in ("covariance", "kappa", "link", "design")}
    described = {name: value for name, value in described.items() if value is not None}
    described |= {} if scenario.family == GAUSSIAN else {"family": scenario.family, "effort": scenario.effort}
    described |= dict(zip(("azimuth", "ratio"), scenario.anisotropy or (), strict=False))
    truth = xr.Dataset(
        {name: (("y", "x"), np.where(used, layer, np.nan)) for name, layer in layers.items()},
        coords={"x": cells.x, "y": cells.y},
        attrs=scenario.parameters | described | {"areal_mean": np.average(signal[used], weights=cells.areas[used])},
    )
    notes: list[Finding] = [
        Finding.note(f"Simulated: {scenario}. The true regional mean is {truth.attrs['areal_mean']:.4g}.")
    ]
    survey = Survey(table, scenario.region, None, scenario.crs, scenario.crs, findings=notes, name="simulated")
    require_fit_for_use(survey := of_its_family(scenario, survey))
    return survey, truth


def _fields(scenario: Scenario, rng: np.random.Generator) -> tuple[Array, Array]:
    """The signal, and the log density of sites up to a constant."""
    model = scenario.model
    drawn = model.sampling.draw_fields(
        model.covariance, scenario.parameters, lambda kernel: field_pair(scenario.cells, kernel, rng)
    )
    followed = {"preferential": drawn.driver, "clustered": drawn.unrelated}
    return scenario.mu + drawn.field, _log_link(scenario, followed.get(scenario.design, np.zeros_like(drawn.driver)))


def _log_link(scenario: Scenario, standardised: Array) -> Array:
    sampling = scenario.model.sampling
    return sampling.log_weights(sampling.strength(scenario.parameters) * standardised)


def _beside(scenario: Scenario, earlier: pd.DataFrame) -> Array:
    """The log density of later sites, which depends on the field only through the readings."""
    cells, readings = scenario.cells, earlier["value"].to_numpy()
    weights = softmax(_log_link(scenario, (readings - readings.mean()) / (readings.std() or 1)))
    peaks = np.histogram2d(earlier["y"], earlier["x"], [cells.y_edges, cells.x_edges], weights=weights)[0]
    spread = [OFFSET * scenario.phi / (axis[1] - axis[0]) for axis in (cells.y, cells.x)]
    return np.log(ndimage.gaussian_filter(peaks, np.minimum(spread, peaks.shape), mode="constant") + 1e-300)


def _without(cells: Grid, closed: Any) -> Grid:
    return Grid(cells.region - closed, cells.nx, cells.ny, cells.region.bounds)


def _round_of_sites(
    scenario: Scenario, cells: Grid, signal: Array, log_weights: Array, count: int, rng: np.random.Generator
) -> tuple[pd.DataFrame, Array]:
    """Draws `count` sites and measures them. Returns their rows, and the intensity that they were drawn from."""
    rows, columns = np.nonzero(cells.areas)
    areas = cells.areas[rows, columns]
    chances = softmax(log_weights[rows, columns] + np.log(areas))
    chosen = rng.choice(len(chances), count, p=chances)
    has_sites, intensity = np.zeros(signal.shape, bool), np.zeros(signal.shape)
    has_sites[rows[chosen], columns[chosen]], intensity[rows, columns] = True, count * chances / areas
    pieces = cells.pieces(has_sites)
    places = np.vstack([uniform_points(triangulate(pieces[rows[i], columns[i]]), 1, rng) for i in chosen])
    values = measured(scenario, signal[rows[chosen], columns[chosen]], rng)
    return pd.DataFrame({"x": places[:, 0], "y": places[:, 1], "value": values}), intensity
