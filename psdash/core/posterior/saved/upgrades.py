"""Bringing the groups of an earlier file up to the present version."""

import json
from dataclasses import asdict
from typing import Any

import numpy as np
import xarray as xr

from psdash.core.data.cautions import MEANINGS
from psdash.core.data.reading.options import EXTENDING, UNASKED
from psdash.core.findings import Finding, Severity
from psdash.core.model.covariance import Covariance
from psdash.core.model.kernels.table import correlation_function_named
from psdash.core.model.model import Model
from psdash.core.model.sampling.ignorable import Ignorable
from psdash.core.model.sampling.known_density import KnownDensity
from psdash.core.model.sampling.log_link import LogLink
from psdash.core.model.sampling.probit_link import ProbitLink
from psdash.core.model.sampling.sampling_model import SamplingModel
from psdash.core.model.sampling.second_field import SecondField
from psdash.core.posterior.checks import ALARM, CHECKS, UNSETTLED, checked
from psdash.core.posterior.saved.container import Groups, to_json
from psdash.core.posterior.saved.model_data import model_as_data, solver_as_data
from psdash.core.posterior.saved.posterior_groups import DENSITY, FIELD
from psdash.core.solvers.solver import DENSE, VecchiaSolver

WITHIN_CELLS = ["unseen_slope", "unseen_variance"]
# What an earlier file's warning about the data means for the client, by the option that it concerned.
WARNINGS = {
    "where": "Rows that may not belong together, such as those of several years, were taken as one survey.",
    "hidden_rows": "Rows that were hidden in the spreadsheet are in the figures.",
    "value": "Some results could not be read as plain numbers, and how they were taken may affect the figures.",
    "outside": "Some sites lie far outside the region or far from the rest, which may affect the figures.",
    "crs": MEANINGS["places"],
    "units": MEANINGS["units"],
    "below_limit": MEANINGS["marks"],
    "boundary": MEANINGS["small-span"],
    "covariates": MEANINGS["extrapolation"],
}


def upgraded(groups: Groups) -> Groups:
    version = int(np.ravel(groups["/"].attrs["format_version"])[0])
    groups = _with_a_model(groups) if version < 4 else groups
    return _with_findings(groups) if version < 6 else groups


def _with_findings(groups: Groups) -> Groups:
    """Before version 6 a check was known by its claim, and any measured effects stood apart."""
    described, codes = (
        json.loads(groups["/psdash"].attrs["description"]),
        {each.claim: code for code, each in CHECKS.items()},
    )

    def finding(check: str, passed: bool, advice: str) -> Finding:
        if check in codes:
            return checked(codes[check], passed, advice, effect=described.get("effects", {}).get(check))
        return Finding(
            "other", Severity.PASSED if passed else Severity.CAUTION, advice, "", UNSETTLED, ALARM, check=check
        )

    checks = [asdict(finding(**each)) for each in described["checks"]]
    return {**groups, "/psdash": xr.Dataset(attrs={"description": to_json(described | {"checks": checks})})}


def upgraded_survey(described: dict[str, Any]) -> dict[str, Any]:
    """Before version 6 a note was a text, and a recipe left out what were then the defaults."""
    if "findings" in described:
        return described

    def finding(text: str, option: str | None) -> Finding:
        if (seen := text.removeprefix("Warning: ")) == text:
            return Finding.note(text, option)
        meaning = WARNINGS.get(option or "", "The data were read with a warning, which may affect the figures.")
        return Finding(option or "reading", Severity.CAUTION, seen, meaning=meaning, option=option)

    def as_then(function: str, arguments: dict[str, Any], gives: str) -> dict[str, Any]:
        then = {
            "read_survey": {"below_limit": "half"}
            | ({"effort": "none"} if "family" in arguments else {"transform": "none"})
            | UNASKED,
            "add_measurements": UNASKED,
            "with_covariates": {name: UNASKED[name] for name in ("layer_repeats", "pending_edits")},
        }.get(function, {})
        whole = arguments | {
            name: list(each) if isinstance(each, tuple) else each
            for name, each in then.items()
            if name not in arguments
        }
        if function != "with_covariates" and then:
            whole["outside"] = EXTENDING.get(arguments.get("outside"), arguments.get("outside"))
        return {"function": function, "arguments": whole, "gives": gives}

    findings = [asdict(finding(**each)) for each in described["notes"]]
    return described | {"findings": findings, "recipe": [as_then(**step) for step in described["recipe"]]}


def _with_a_model(groups: Groups) -> Groups:
    """Before version 4 a file named no model, had equal weights, and kept the allowance within cells as parameters."""
    described, field = json.loads(groups["/psdash"].attrs["description"]), groups[FIELD].copy()
    settings, size = described["settings"], field.sizes["component"]
    covariance = Covariance(correlation_function_named(settings["covariance"], settings["kappa"]))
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
