"""The components of a fit's mixture as netCDF groups. Their readings differ in number, so they lie end to end."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from psdash.core.data.covariates.covariate_set import Covariates
from psdash.core.data.geometry.cells import Cells, CellValues
from psdash.core.posterior.component import Component
from psdash.core.posterior.saved.container import Groups
from psdash.core.posterior.saved.covariate_groups import surface_from, surface_group
from psdash.core.posterior.two_fields import TwoFields

PATH, CELLS_PATH = "/psdash/field", "/psdash/cells"
DENSITY_PATH = "/psdash/log_density"
OF_EACH = ("kappa", "mu_is_estimated", "relative", "at_nodes", "neighbours")
OF_EACH_READING = {"places": ("reading", "axis"), "readings": ("reading",), "noise": ("reading",)}
OF_THE_CELLS = {
    "x_edges": ("x_edge",),
    "y_edges": ("y_edge",),
    "numbers": ("y", "x"),
    "nodes": ("cell", "axis"),
    "areas": ("cell",),
}


def field_groups(fields: Sequence[Component]) -> Groups:
    names = list(fields[0].theta)
    variables = {
        "theta": (("component", "parameter"), [[float(each.theta[name]) for name in names] for each in fields]),
        "count": ("component", [len(each.places) for each in fields]),
        **{name: ("component", [getattr(each, name) for each in fields]) for name in OF_EACH},
        **{
            name: (dimensions, np.concatenate([getattr(each, name) for each in fields]))
            for name, dimensions in OF_EACH_READING.items()
        },
    }
    if counts := [each.at_nodes for each in fields if isinstance(each, TwoFields)]:
        variables["of_sampling"] = "component", counts
    if designs := [each.design for each in fields if each.design is not None]:
        variables["design"] = ("reading", "coefficient"), np.vstack(designs)
    groups = {PATH: xr.Dataset(variables, {"parameter": names})}
    if density := fields[0].covariates.log_density:
        groups[DENSITY_PATH] = surface_group(density)
    if surfaces := [each.cell_intensity for each in fields if each.cell_intensity is not None]:
        cells = {name: (dimensions, getattr(surfaces[0].cells, name)) for name, dimensions in OF_THE_CELLS.items()}
        intensity = ("component", "cell"), [surface.values for surface in surfaces]
        groups[CELLS_PATH] = xr.Dataset({**cells, "intensity": intensity})
    return groups


def fields_from(groups: Groups, covariates: Covariates) -> list[Component]:
    saved = {str(name): each.to_numpy() for name, each in groups[PATH].variables.items()}
    ends = np.cumsum(saved["count"])
    if ends[-1] != len(saved["readings"]):
        raise ValueError("the counts do not add up to the readings")
    readings: dict[str, Any] = {
        name: np.split(saved[name], ends[:-1]) for name in (*OF_EACH_READING, "design") if name in saved
    }
    kind = TwoFields if "of_sampling" in saved else Component
    # Before version 3 all algebra was dense, and that tells nodes from sites only if there are two fields.
    saved = {"at_nodes": saved.get("of_sampling", saved["relative"]), "neighbours": 0 * ends} | saved
    if DENSITY_PATH in groups:
        covariates = replace(covariates, log_density=surface_from(groups[DENSITY_PATH]))
    surfaces: Sequence[CellValues | None] = [None] * len(ends)
    if CELLS_PATH in groups:
        cells = Cells(**{name: groups[CELLS_PATH][name].to_numpy() for name in OF_THE_CELLS})
        surfaces = [CellValues(cells, values) for values in groups[CELLS_PATH]["intensity"].to_numpy()]
    return [
        kind(
            theta=dict(zip(saved["parameter"].tolist(), saved["theta"][number].tolist(), strict=True)),
            cell_intensity=surfaces[number],
            covariates=covariates,
            **{name: saved[name][number].item() for name in OF_EACH},
            **{name: parts[number] for name, parts in readings.items()},
        )
        for number in range(len(ends))
    ]
