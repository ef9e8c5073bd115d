"""All that a survey holds, and what kind of values those are."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pyproj import CRS
from shapely import MultiPolygon, Polygon

from psdash.core.arrays import Array
from psdash.core.data.covariates.covariate_set import NO_COVARIATES, Covariates
from psdash.core.data.families import EFFORT, GAUSSIAN, VALUE_FAMILIES, ValueFamily
from psdash.core.data.site_choice import UNKNOWN
from psdash.core.findings import Finding


class Step(NamedTuple):
    """A call to one of psdash's functions that went into a survey, with files given by name."""

    function: str
    arguments: dict[str, Any]
    gives: str  # the fingerprint of its result


@dataclass(frozen=True, eq=False, repr=False)
class SurveyRecord:
    """The attributes of a `Survey`, which describes them."""

    table: pd.DataFrame
    region: Polygon | MultiPolygon
    transform: str | None = None
    crs: CRS | None = None
    source_crs: CRS | None = None
    columns: dict[str, str] = field(default_factory=lambda: {"x": "x", "y": "y", "value": "value"})
    findings: list[Finding] = field(default_factory=list)
    name: str = "survey"
    label: str | None = None
    others: dict[str, pd.DataFrame] = field(default_factory=dict)
    recipe: tuple[Step, ...] = ()
    covariates: Covariates = NO_COVARIATES
    sites_chosen: str = UNKNOWN
    units: str | None = None
    where: dict[str, Any] = field(default_factory=dict)
    analyte: str | None = None
    scope: str = ""
    limits: pd.DataFrame | None = None
    transform_parameters: dict[str, Any] = field(default_factory=dict)
    family: str = GAUSSIAN
    is_censored: bool = False
    has_outside_sites: bool = False
    is_modelled_as_suggested: bool = False
    called: str | None = None
    axes: Sequence[str] = ()  # the table's columns that tell places apart beyond x and y: see `model.axes`
    origins: pd.DataFrame = field(default_factory=pd.DataFrame, compare=False)
    unused_places: Array = field(default_factory=lambda: np.empty((0, 2)), compare=False)

    @property
    def value_family(self) -> ValueFamily:
        return VALUE_FAMILIES[self.family]

    @property
    def has_link(self) -> bool:
        """Whether its family is one of counts, shares or amounts, whose mean is modelled through a link."""
        return self.family != GAUSSIAN

    @property
    def is_gaussian(self) -> bool:
        """Whether every value is the signal plus normal noise, and is known exactly."""
        return not (self.has_link or self.is_censored)

    @property
    def has_efforts(self) -> bool:
        return self.has_link and EFFORT in self.columns
