"""The built-in examples, both simulated: soil samples on an island with a lake, and catches on a bank."""

from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import shapely
import xarray as xr
from pyproj import CRS

from psdash.core.data.read_survey import read_survey
from psdash.core.data.recipe import recorded
from psdash.core.data.survey import Survey
from psdash.core.errors import require_known
from psdash.core.findings import Finding
from psdash.core.model.responses.tweedie import TweedieResponse
from psdash.core.simulation.simulate import simulate

METRES_NOWHERE = CRS('LOCAL_CS["Example grid",UNIT["metre",1],AXIS["Easting",EAST],AXIS["Northing",NORTH]]')


def _blob(x: float, y: float, radius: float, waves: dict[int, tuple[float, float]]) -> shapely.Polygon:
    """A circle with waves, each a frequency with its amplitude and phase."""
    angles = np.linspace(0, 2 * np.pi, 360, endpoint=False)
    radii = radius * (1 + sum(size * np.sin(turns * angles + phase) for turns, (size, phase) in waves.items()))
    return shapely.Polygon(np.column_stack([x + 1.15 * radii * np.cos(angles), y + radii * np.sin(angles)]).round())


@cache
def example_with_truth() -> tuple[Survey, xr.Dataset]:
    """The truth's `signal` is the logarithm of the concentration."""
    coast = {2: (0.1, 0.6), 3: (0.13, 2.2), 5: (0.07, 0.3), 8: (0.035, 1.0), 13: (0.02, 4.0), 29: (0.008, 2.0)}
    lake = _blob(34_000, 19_000, 2_200, {2: (0.25, 1.0), 3: (0.12, 0.0)})
    island = _blob(28_000, 24_000, 17_000, coast).difference(lake)
    # The first seed whose field, over the island, has close to its nominal mean and spread.
    survey, truth = simulate(70, beta=2, mu=3.6, tau2=0.02, sigma2=0.3, phi=9_000, region=island, seed=2)
    table = survey.table.assign(value=np.exp(survey.table["value"])).round({"x": 0, "y": 0, "value": 1})
    true_mean = float(np.exp(truth["signal"] + truth.attrs["tau2"] / 2).mean())
    note = Finding.note(
        "This example is simulated: the sites were drawn towards high values. The true regional mean is "
        f"{true_mean:.1f}, so you can see how close each method comes."
    )
    columns = {"x": "x", "y": "y", "value": "lead (mg/kg)"}
    named: dict[str, Any] = {"columns": columns, "findings": [note], "name": "Simulated example", "units": "mg/kg"}
    survey = replace(survey, table=table, transform="log", crs=METRES_NOWHERE, source_crs=METRES_NOWHERE, **named)
    return recorded(survey, "example_survey", {}), truth


@cache
def catches_with_truth() -> tuple[Survey, xr.Dataset]:
    """The truth's `signal` is the logarithm of the density, in kg/km²."""
    bank = _blob(90_000, 70_000, 52_000, {2: (0.2, 2.4), 3: (0.1, 0.5), 4: (0.07, 1.9), 9: (0.02, 0.0)})
    hauls, truth = simulate(140, link="log", beta=0.9, mu=4.4, tau2=0, sigma2=1.4, phi=30_000, region=bank, seed=1)
    rng = np.random.default_rng(1)
    swept = rng.uniform(0.04, 0.16, hauls.n_sites).round(3)
    catches = TweedieResponse().draw(swept, hauls.table["value"].to_numpy(), {"dispersion": 12, "power": 1.4}, rng)
    table = hauls.table[["x", "y"]].round().assign(**{"catch (kg)": catches.round(1), "swept (km2)": swept})
    survey = read_survey(table, bank, value="catch (kg)", crs="local", family="tweedie", effort="swept (km2)")
    density = float(np.exp(truth["signal"]).mean())
    note = Finding.note(
        "This example is simulated: the boats fished where the fish are. The true mean density is "
        f"{density:.0f} kg/km², and the true total is {density * bank.area / 1e9:,.0f} tonnes."
    )
    survey = replace(survey, crs=METRES_NOWHERE, source_crs=METRES_NOWHERE, findings=[note], name="Simulated catches")
    return recorded(survey, "example_survey", {"name": "catches"}), truth


def example_survey(name: str = "soil") -> Survey:
    """A simulated survey whose sites favour high values.

    "soil" has 70 measurements of lead. "catches" has 140 hauls of a fishing fleet, many of them empty.
    """
    examples = {"soil": example_with_truth, "catches": catches_with_truth}
    require_known("example", name, examples)
    survey = examples[name]()[0]
    return replace(survey, table=survey.table.copy(), findings=list(survey.findings))
