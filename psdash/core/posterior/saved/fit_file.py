"""A fit as the bytes of a file, and back."""

import json
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from psdash.core.data.scales.held import Hold
from psdash.core.model.priors import Prior, parse_prior
from psdash.core.posterior.fit_record import FitRecord
from psdash.core.posterior.saved.container import Groups, by_own_names, named_variables, pack, to_json
from psdash.core.posterior.saved.finding_data import finding_from_data
from psdash.core.posterior.saved.model_data import model_as_data, model_from_data
from psdash.core.posterior.saved.posterior_groups import posterior_from, posterior_groups
from psdash.core.posterior.saved.survey_groups import survey_from, survey_groups
from psdash.core.posterior.saved.upgrades import upgraded
from psdash.core.posterior.tail import NO_TAIL, Tail

KIND = "fit"
EVIDENCE = "/psdash/evidence_"
AS_THEY_ARE = ("log_likelihood", "notes", "diagnostics", "made_at", "made_with")


def fit_bytes(fit: FitRecord) -> bytes:
    description = {
        "model": model_as_data(fit.model),
        "settings": settings_as_data(fit.settings),
        "checks": [asdict(check) for check in fit.findings],
        "priors": {name: prior.in_full() for name, prior in fit.priors.items()},
        "tail": fit.tail._asdict(),
        **{name: getattr(fit, name) for name in AS_THEY_ARE},
    }
    groups = {
        "/psdash": xr.Dataset(attrs={"description": to_json(description)}),
        "/psdash/summary": _table_group(fit.parameters, "parameter"),
        **survey_groups(fit.survey),
        **posterior_groups(fit.posterior),
    }
    if fit.draws:
        chains, draws = next(iter(fit.draws.values())).shape
        groups["/posterior"] = xr.Dataset(
            named_variables(("chain", "draw"), fit.draws),
            {"chain": np.arange(chains), "draw": np.arange(draws)},
            {"inference_library": "psdash"},
        )
    if len(fit.tests):
        groups["/psdash/tests"] = _table_group(fit.tests, "test")
    if fit.search_path:
        groups["/psdash/search_path"] = xr.Dataset(
            {"value": (("parameter", "step"), list(fit.search_path.values()))}, {"parameter": list(fit.search_path)}
        )
    if fit.log_density_ratio is not None:
        groups["/psdash/preference"] = xr.Dataset({"log_density_ratio": ("sample", fit.log_density_ratio)})
    for name, table in fit.evidence.items():
        groups[f"{EVIDENCE}{name}"] = xr.Dataset({column: ("row", table[column].to_numpy()) for column in table})
    return pack(KIND, groups, {"method": fit.method})


def record_from(groups: Groups) -> tuple[FitRecord, bool]:
    """The record, and whether its file is from before fits had a `tail`."""
    groups = upgraded(groups)
    described = json.loads(groups["/psdash"].attrs["description"])
    optional: dict[str, Any] = {}
    if "/posterior" in groups:
        optional["draws"] = by_own_names(groups["/posterior"])
    if "/psdash/tests" in groups:
        optional["tests"] = _table(groups["/psdash/tests"], "test")
    if path := groups.get("/psdash/search_path"):
        optional["search_path"] = dict(
            zip(path["parameter"].to_numpy().tolist(), path["value"].to_numpy(), strict=True)
        )
    if preference := groups.get("/psdash/preference"):
        optional["log_density_ratio"] = preference["log_density_ratio"].to_numpy()
    optional["evidence"] = {
        path.removeprefix(EVIDENCE): pd.DataFrame({name: each.to_numpy() for name, each in group.items()})
        for path, group in groups.items()
        if path.startswith(EVIDENCE)
    }
    saved = described.get("tail")
    record = FitRecord(
        method=str(groups["/"].attrs["method"]),
        survey=(survey := survey_from(groups)),
        settings=settings_from_data(described["settings"]),
        parameters=_table(groups["/psdash/summary"], "parameter"),
        model=model_from_data(described["model"]),
        posterior=posterior_from(groups, survey.covariates),
        findings=[finding_from_data(check) for check in described["checks"]],
        priors={name: parse_prior(text) for name, text in described["priors"].items()},
        **{name: described[name] for name in AS_THEY_ARE},
        tail=Tail(**saved | {"hold": saved["hold"] and Hold(*saved["hold"])}) if saved else NO_TAIL,
        **optional,
    )
    return record, not saved


def settings_as_data(value: Any) -> Any:
    if isinstance(value, Prior):
        return {"prior": value.in_full()}
    return {name: settings_as_data(each) for name, each in value.items()} if isinstance(value, Mapping) else value


def settings_from_data(value: Any) -> Any:
    if not isinstance(value, dict):
        return tuple(value) if isinstance(value, list) else value
    if list(value) == ["prior"]:
        return parse_prior(value["prior"])
    return {name: settings_from_data(each) for name, each in value.items()}


def _table_group(table: pd.DataFrame, rows: str) -> xr.Dataset:
    return xr.Dataset({name: (rows, column.to_numpy()) for name, column in table.items()}, {rows: list(table.index)})


def _table(group: xr.Dataset, rows: str) -> pd.DataFrame:
    return pd.DataFrame({name: each.to_numpy() for name, each in group.items()}, group[rows].to_numpy().tolist())
