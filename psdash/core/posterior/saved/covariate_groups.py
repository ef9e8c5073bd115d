"""A survey's covariates as netCDF groups."""

import json

import numpy as np
import shapely
import xarray as xr

from psdash.core.data.covariates.covariate_set import NO_COVARIATES, Covariates
from psdash.core.data.covariates.surface import Surface
from psdash.core.data.covariates.terms import Term, Trend
from psdash.core.posterior.saved.container import Groups, to_json

PATH = "/psdash/covariates"


def covariate_groups(covariates: Covariates) -> Groups:
    if not covariates:
        return {}
    description = {
        "mean": [term._asdict() for term in covariates.mean],
        "sampling": [term._asdict() for term in covariates.sampling],
        "trend": covariates.trend and covariates.trend._asdict(),
        "layers": list(covariates.layers),
    }
    closed = covariates.no_sampling
    variables = {} if closed is None else {"no_sampling_wkb": ("byte", np.frombuffer(closed.wkb, np.uint8))}
    layers = {f"{PATH}/layer_{number}": surface_group(each) for number, each in enumerate(covariates.layers.values())}
    return {PATH: xr.Dataset(variables, attrs={"description": to_json(description)}), **layers}


def covariates_from(groups: Groups) -> Covariates:
    if PATH not in groups:
        return NO_COVARIATES
    described, closed = json.loads(groups[PATH].attrs["description"]), groups[PATH].get("no_sampling_wkb")
    mean, sampling = (
        tuple(Term(each["variable"], each["function"], tuple(each["levels"])) for each in described[part])
        for part in ("mean", "sampling")
    )
    trend = described["trend"] and Trend(**described["trend"] | {"origin": tuple(described["trend"]["origin"])})
    layers = {name: surface_from(groups[f"{PATH}/layer_{number}"]) for number, name in enumerate(described["layers"])}
    return Covariates(
        mean, trend, sampling, layers, None if closed is None else shapely.from_wkb(closed.data.tobytes())
    )


def surface_group(surface: Surface) -> xr.Dataset:
    description = {"bounds": surface.bounds, "labels": surface.labels}
    return xr.Dataset({"value": (("y", "x"), surface.values)}, attrs={"description": to_json(description)})


def surface_from(group: xr.Dataset) -> Surface:
    described = json.loads(group.attrs["description"])
    return Surface(tuple(described["bounds"]), group["value"].to_numpy(), tuple(described["labels"]))
