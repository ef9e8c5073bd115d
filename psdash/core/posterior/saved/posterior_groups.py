"""A posterior as netCDF groups. docs/saved-fits.md has the format.

Each run of components that are alike, as those of one fit are, makes a part: a group for their parameters and
readings, and more for any cells and estimated density. Their readings differ in number, so they lie end to end.
"""

import json
from collections.abc import Sequence
from dataclasses import replace
from itertools import count, groupby, takewhile

import numpy as np
import xarray as xr

from psdash.core.arrays import Array
from psdash.core.data.covariates.covariate_set import Covariates
from psdash.core.data.geometry.cells import Cells, CellValues
from psdash.core.data.locations import Locations
from psdash.core.posterior.component import Component, WithinCells
from psdash.core.posterior.posterior import Posterior
from psdash.core.posterior.readings import Readings
from psdash.core.posterior.saved.container import Groups, to_json
from psdash.core.posterior.saved.covariate_groups import surface_from, surface_group
from psdash.core.posterior.saved.model_data import model_as_data, model_from_data, solver_as_data, solver_from_data

FIELD, CELLS, DENSITY = "/psdash/field", "/psdash/cells", "/psdash/log_density"
OF_THE_CELLS = {
    "x_edges": ("x_edge",),
    "y_edges": ("y_edge",),
    "numbers": ("y", "x"),
    "nodes": ("cell", "axis"),
    "areas": ("cell",),
}


def _suffix(part: int) -> str:
    return f"_{part}" if part else ""


def _what_a_part_shares(component: Component) -> tuple[object, ...]:
    cells = component.cell_intensity and component.cell_intensity.cells
    optional = component.design is None, component.within_cells is None, component.mean_shift is None
    return component.model, component.solver, list(component.theta), cells, component.covariates, optional


def posterior_groups(posterior: Posterior) -> Groups:
    groups: dict[str, xr.Dataset] = {}
    pairs = zip(posterior.components, posterior.weights, strict=True)
    for part, (_, run) in enumerate(groupby(pairs, lambda pair: _what_a_part_shares(pair[0]))):
        components, weights = zip(*run, strict=True)
        groups |= {path + _suffix(part): group for path, group in _part_groups(components, weights).items()}
    return groups


def _part_groups(components: Sequence[Component], weights: Sequence[float]) -> Groups:
    first = components[0]
    names = list(first.theta)
    variables = {
        "theta": (("component", "parameter"), [[float(each.theta[name]) for name in names] for each in components]),
        "weight": ("component", list(weights)),
        "count": ("component", [each.n_readings for each in components]),
        "at_nodes": ("component", [len(each.at_nodes.values) for each in components]),
        "nodes_are_relative": ("component", [each.nodes_are_relative for each in components]),
        "mu_is_estimated": ("component", [each.mu_is_estimated for each in components]),
    }
    places, values, noise = Readings.joined([part for each in components for part in (each.readings, each.at_nodes)])
    variables["places"] = ("reading", "axis"), places.coordinates(first.model.axis_names)
    variables |= {"readings": ("reading", values), "noise": ("reading", noise)}
    if designs := [each.design for each in components if each.design is not None]:
        variables["design"] = ("reading", "coefficient"), np.vstack(designs)
    if allowances := [each.within_cells for each in components if each.within_cells is not None]:
        variables["within_cells"] = ("component", "allowance_term"), np.array(allowances)

    description = {"model": model_as_data(first.model), "solver": solver_as_data(first.solver)}
    groups = {FIELD: xr.Dataset(variables, {"parameter": names}, {"description": to_json(description)})}
    if density := first.covariates.log_density:
        groups[DENSITY] = surface_group(density)
    if surfaces := [each.cell_intensity for each in components if each.cell_intensity is not None]:
        cells = {name: (dimensions, getattr(surfaces[0].cells, name)) for name, dimensions in OF_THE_CELLS.items()}
        intensity = ("component", "cell"), [surface.values for surface in surfaces]
        groups[CELLS] = xr.Dataset({**cells, "intensity": intensity})
    if mean_shifts := [
        each.mean_shift.values for each in components if each.mean_shift is not None
    ]:  # on the intensity's cells
        groups[CELLS]["tilt"] = ("component", "cell"), mean_shifts
    return groups


def posterior_from(groups: Groups, covariates: Covariates) -> Posterior:
    suffixes = ["", *takewhile(lambda suffix: FIELD + suffix in groups, map(_suffix, count(1)))]
    weights = np.concatenate([groups[FIELD + suffix]["weight"].to_numpy() for suffix in suffixes])
    if not (np.all(weights > 0) and abs(weights.sum() - 1) < 1e-9):
        raise ValueError("the weights do not sum to 1")
    return Posterior(tuple(each for suffix in suffixes for each in _part_from(groups, suffix, covariates)), weights)


def _part_from(groups: Groups, suffix: str, covariates: Covariates) -> list[Component]:
    described = json.loads(groups[FIELD + suffix].attrs["description"])
    model, solver = model_from_data(described["model"]), solver_from_data(described["solver"])
    saved = {str(name): each.to_numpy() for name, each in groups[FIELD + suffix].variables.items()}
    ends = np.cumsum(saved["count"])
    if ends[-1] != len(saved["readings"]):
        raise ValueError("the counts do not add up to the readings")
    if DENSITY + suffix in groups:
        covariates = replace(covariates, log_density=surface_from(groups[DENSITY + suffix]))
    intensities, mean_shifts = _on_cells(groups.get(CELLS + suffix), len(ends))
    every = Readings(Locations.of_coordinates(saved["places"], model.axis_names), saved["readings"], saved["noise"])

    def component(number: int) -> Component:
        start, end = ends[number] - saved["count"][number], ends[number]
        first_node = end - saved["at_nodes"][number]
        return Component(
            model,
            theta=dict(zip(saved["parameter"].tolist(), saved["theta"][number].tolist(), strict=True)),
            readings=every.part(slice(start, first_node)),
            at_nodes=every.part(slice(first_node, end)),
            nodes_are_relative=bool(saved["nodes_are_relative"][number]),
            mu_is_estimated=bool(saved["mu_is_estimated"][number]),
            design=saved["design"][start:end] if "design" in saved else None,
            covariates=covariates,
            cell_intensity=intensities[number],
            within_cells=WithinCells(*saved["within_cells"][number].tolist()) if "within_cells" in saved else None,
            solver=solver,
            mean_shift=mean_shifts[number],
        )

    return [component(number) for number in range(len(ends))]


def _on_cells(group: xr.Dataset | None, count: int) -> list[Sequence[CellValues | None]]:
    """Each component's intensity, and each one's mean shift."""
    absent = [None] * count
    if group is None:
        return [absent, absent]
    arrays: dict[str, Array] = {name: group[name].to_numpy() for name in OF_THE_CELLS}
    cells = Cells(**arrays)
    return [
        [CellValues(cells, values) for values in group[name].to_numpy()] if name in group else absent
        for name in ("intensity", "tilt")
    ]
