"""Kriging with a kernel estimate of the log density of sites as one more covariate."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import param

from psdash.core.data.covariates.covariate_set import DENSITY_COEFFICIENT
from psdash.core.data.survey import Survey
from psdash.core.errors import InputError
from psdash.core.inference.likelihood.preference import QUANTILES
from psdash.core.methods.kriging import KRIGING, krige
from psdash.core.methods.method import TWO_FIELDS, Method, Progress, in_steps
from psdash.core.methods.sources import PATI
from psdash.core.model.sampling.known_density import LOG_INTENSITY, KnownDensity
from psdash.core.model.sampling.site_density import site_density
from psdash.core.posterior.fit import Fit
from psdash.core.settings.algebra import AlgebraSettings

BANDWIDTHS = (0.005, 1.0)  # as shares of the region's width


class PlugInSettings(AlgebraSettings):
    corrects_for_preference = True

    bandwidth = param.Number(
        None,
        bounds=(0, None),
        doc="The sd of the kernel that smooths the sites, in the coordinates' units. By default it is chosen by "
        "cross-validation.",
    )

    @property
    def sampling_model(self) -> KnownDensity:
        return KnownDensity()

    def require_suited_to(self, survey: Survey) -> None:
        super().require_suited_to(survey)
        least, most = (share * math.sqrt(survey.region.area) for share in BANDWIDTHS)
        if self.bandwidth is not None and not least <= self.bandwidth <= most:
            raise InputError(f"The bandwidth cannot be {self.bandwidth:g} here. Give from {least:.3g} to {most:.3g}.")


def _fit(survey: Survey, settings: PlugInSettings, report: Callable[[Progress], None]) -> Fit:
    report(Progress(0, "Smoothing the sites"))
    density = site_density(survey, settings.bandwidth)
    with_density = replace(survey, covariates=replace(survey.covariates, log_density=density.surface))
    kriged = krige(with_density, settings, report)
    a, sigma2 = kriged.parameters.loc[DENSITY_COEFFICIENT], kriged.parameters["estimate"]["sigma2"]
    quantiles_of_a = a["estimate"] + np.nan_to_num(a["sd"]) * QUANTILES
    of_density = {"sigma2_sampling": density.spread**2}
    return replace(
        kriged,
        method="plug-in",
        survey=survey,
        posterior=kriged.posterior.changed(
            lambda each: replace(each, theta={**each.theta, LOG_INTENSITY: density.log_intensity})
        ),
        log_density_ratio=kriged.model.sampling.log_density_ratio({"a": quantiles_of_a, "sigma2": sigma2} | of_density),
        diagnostics={**kriged.diagnostics, "bandwidth": density.bandwidth, **of_density},
    )


PLUG_IN = Method(
    name="plug-in",
    when_to_pick="A quick stand-in for 'two-field'. It takes the density of sites as known, so it is rougher.",
    description=f"is the quick alternative of {PATI}: universal kriging in which a is the coefficient of a kernel "
    "estimate of the log density of sites, corrected at the boundary and then taken as known.",
    settings=PlugInSettings,
    run=in_steps(_fit),
    most_sites=10_000,
    rough_bytes=KRIGING.rough_bytes,
    rough_seconds=lambda survey, settings: 1 + KRIGING.rough_seconds(survey, settings),
    group=TWO_FIELDS,
    in_a_phrase="quick and rough",
)
