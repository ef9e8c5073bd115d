"""Bringing the groups of a file of versions 1 to 3 up to version 4, which version 5 only adds to.

Those files name no model, have equal weights, and keep the allowance within cells among the parameters.
"""

import json
from typing import Any

import numpy as np
import xarray as xr

from psdash.core.model.covariance import Covariance
from psdash.core.model.kernels.table import family_named
from psdash.core.model.model import Model
from psdash.core.model.sampling.ignorable import Ignorable
from psdash.core.model.sampling.known_density import KnownDensity
from psdash.core.model.sampling.log_link import LogLink
from psdash.core.model.sampling.probit_link import ProbitLink
from psdash.core.model.sampling.sampling_model import SamplingModel
from psdash.core.model.sampling.second_field import SecondField
from psdash.core.posterior.saved.container import Groups, to_json
from psdash.core.posterior.saved.model_data import model_as_data, solver_as_data
from psdash.core.posterior.saved.posterior_groups import DENSITY, FIELD
from psdash.core.solvers.solver import DENSE, VecchiaSolver

WITHIN_CELLS = ["unseen_slope", "unseen_variance"]


def upgraded(groups: Groups) -> Groups:
    if int(np.ravel(groups["/"].attrs["format_version"])[0]) >= 4:
        return groups
    described, field = json.loads(groups["/psdash"].attrs["description"]), groups[FIELD].copy()
    settings, size = described["settings"], field.sizes["component"]
    covariance = Covariance(family_named(settings["covariance"], settings["kappa"]))
    model = model_as_data(Model(covariance, _sampling_model(groups, described)))

    # Before version 3 all algebra was dense, and nodes were told from sites only where that mattered to it.
    neighbours = int(field["neighbours"][0]) if "neighbours" in field else 0
    solver = VecchiaSolver(neighbours, layout_version=1) if neighbours else DENSE
    if "at_nodes" not in field:
        field["at_nodes"] = field.get("of_sampling", field["relative"])
    field["nodes_are_relative"] = field["relative"] > 0
    field["weight"] = "component", np.full(size, 1 / size)
    if WITHIN_CELLS[0] in field["parameter"]:
        allowances = field["theta"].sel(parameter=WITHIN_CELLS).to_numpy()
        field = field.drop_sel(parameter=WITHIN_CELLS)
        field["within_cells"] = ("component", "slope_and_variance"), allowances
    field.attrs = {"description": to_json({"model": model, "solver": solver_as_data(solver)})}
    whole = xr.Dataset(attrs={"description": to_json(described | {"model": model, "notes": []})})
    return {**groups, "/psdash": whole, FIELD: field}


def _sampling_model(groups: Groups, described: dict[str, Any]) -> SamplingModel:
    settings = described["settings"]
    if "of_sampling" in groups[FIELD]:
        return SecondField(settings["kappa_sampling"], settings["estimate_smoothness"])
    if DENSITY in groups:
        return KnownDensity()
    if described["link"] == "log":
        return LogLink(total_is_given="lambda_star" not in groups[FIELD]["parameter"])
    return ProbitLink() if described["link"] == "probit" else Ignorable()
