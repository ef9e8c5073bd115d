"""The field as it is within the region, which can vary far less than its model's variance suggests."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely

from psdash.core.data.covariates.covariate_set import Covariates
from psdash.core.data.geometry.domain import quadrature
from psdash.core.posterior.posterior import Posterior

NODES, MOST_COMPONENTS = 400, 24


class RegionalField(NamedTuple):
    """On the model's scale, and without the covariates' effect."""

    mean: float
    sd: float


def regional_field(posterior: Posterior, region: shapely.Geometry) -> RegionalField:
    """A rough mean and sd of the signal over the region. It needs no covariate's layer."""
    rule = quadrature(region, NODES)
    few = posterior.thinned(1 if posterior.solver.neighbours else MOST_COMPONENTS)
    means, variances = [], []
    for component in few.components:
        bare = component  # a copy would have to factorise everything again
        if component.covariates.mean_names:
            bare = replace(component, covariates=Covariates(log_density=component.covariates.log_density), design=None)
        at_nodes, unknown = bare.marginals(rule.nodes, is_rough=True)
        means.append(rule.weights @ at_nodes)
        variances.append(rule.weights @ ((at_nodes - means[-1]) ** 2 + unknown))
    return RegionalField(float(few.weights @ means), math.sqrt(few.weights @ np.array(variances)))
