"""A survey as netCDF groups."""

import json
from dataclasses import asdict

import numpy as np
import pandas as pd
import shapely
import xarray as xr
from pyproj import CRS

from psdash.core.data.families import checked_family
from psdash.core.data.site_choice import checked_answer
from psdash.core.data.survey import Survey
from psdash.core.data.survey_parts.record import Step
from psdash.core.posterior.saved.container import Groups, by_own_names, named_variables, to_json
from psdash.core.posterior.saved.covariate_groups import covariate_groups, covariates_from
from psdash.core.posterior.saved.finding_data import finding_from_data
from psdash.core.posterior.saved.upgrades import upgraded_survey

PATH = "/psdash/survey"
LIMITS = f"{PATH}/limits"
# Earlier files have none of these.
OF_THE_VALUES = (
    "units",
    "where",
    "analyte",
    "scope",
    "transform_parameters",
    "family",
    "is_censored",
    "has_outside_sites",
    "is_modelled_as_suggested",
    "called",
    "axes",
)


def survey_groups(survey: Survey) -> Groups:
    description = {
        "name": survey.name,
        "transform": survey.transform,
        "crs": survey.crs and survey.crs.srs,
        "source_crs": survey.source_crs and survey.source_crs.srs,
        "columns": survey.columns,
        "findings": [asdict(each) for each in survey.findings],
        "label": survey.label,
        "others": list(survey.others),
        "recipe": [step._asdict() for step in survey.recipe],
        "sites_chosen": survey.sites_chosen,
        **{name: getattr(survey, name) for name in OF_THE_VALUES},
    }
    region = {"region_wkb": ("byte", np.frombuffer(survey.region.wkb, np.uint8))}
    others = {f"{PATH}/other_{number}": _rows(table) for number, table in enumerate(survey.others.values())}
    return {
        PATH: xr.Dataset(region, attrs={"description": to_json(description)}),
        f"{PATH}/rows": _rows(survey.table),
        **others,
        **({} if survey.limits is None else {LIMITS: _rows(survey.limits)}),
        **covariate_groups(survey.covariates),
    }


def survey_from(groups: Groups) -> Survey:
    described = upgraded_survey(json.loads(groups[PATH].attrs["description"]))
    checked_family(described.get("family"))
    return Survey(
        table=_table(groups[f"{PATH}/rows"]),
        region=shapely.from_wkb(groups[PATH]["region_wkb"].to_numpy().tobytes()),
        transform=described["transform"],
        crs=described["crs"] and CRS(described["crs"]),
        source_crs=described["source_crs"] and CRS(described["source_crs"]),
        columns=described["columns"],
        findings=[finding_from_data(each) for each in described["findings"]],
        name=described["name"],
        label=described["label"],
        others={label: _table(groups[f"{PATH}/other_{number}"]) for number, label in enumerate(described["others"])},
        recipe=tuple(Step(**step) for step in described["recipe"]),
        covariates=covariates_from(groups),
        sites_chosen=checked_answer(described.get("sites_chosen")),
        limits=_table(groups[LIMITS]) if LIMITS in groups else None,
        **{name: described[name] for name in OF_THE_VALUES if name in described},
    )


def _rows(table: pd.DataFrame) -> xr.Dataset:
    return xr.Dataset(named_variables("row", {name: table[name].to_numpy() for name in table}))


def _table(rows: xr.Dataset) -> pd.DataFrame:
    return pd.DataFrame(by_own_names(rows))
