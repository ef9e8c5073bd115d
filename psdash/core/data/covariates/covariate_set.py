"""A survey's covariates, and their values anywhere."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import shapely

from psdash.core.arrays import Array
from psdash.core.data.covariates.surface import Surface
from psdash.core.data.covariates.terms import CATCHABILITY, Term, Trend
from psdash.core.data.geometry.containment import holds
from psdash.core.data.locations import Places, located
from psdash.core.errors import InputError, quoted

SAMPLING_PREFIX = "sampling: "
DENSITY_COEFFICIENT = "a"
# In a field's parameters: the logarithm of the regional mean of exp(the sampling terms), which is divided out.
LOG_MEAN_WEIGHT = "log_mean_weight"
PARAMETERS = (
    "mu tau2 sigma2 phi beta lambda_star alpha a kappa sigma2_sampling phi_sampling kappa_sampling log-likelihood "
    f"link_slope link_bend link_knee clustering_sd phi_clustering chain draw {LOG_MEAN_WEIGHT}"
).split()


@dataclass(frozen=True, eq=False)
class Covariates:
    """What else is known of each place.

    `mean` and `trend` explain the values, and `sampling` where the sites are. None could be put in `no_sampling`.

    `layers` are by variable. `log_density` is the plug-in method's estimate, which it adds to the mean.
    """

    mean: tuple[Term, ...] = ()
    trend: Trend | None = None
    sampling: tuple[Term, ...] = ()
    layers: Mapping[str, Surface] = field(default_factory=dict)
    no_sampling: shapely.Geometry | None = None
    log_density: Surface | None = None

    def __bool__(self) -> bool:
        return bool(self.mean_names) or self.shape_sampling

    @property
    def shape_sampling(self) -> bool:
        return bool(self.sampling) or self.no_sampling is not None

    @property
    def of_sources(self) -> "Covariates":
        """Any catchability alone, which stays when the others are replaced."""
        kept = tuple(term for term in self.mean if term.function == CATCHABILITY)
        return Covariates(kept, layers={term.variable: self.layers[term.variable] for term in kept})

    @cached_property
    def mean_names(self) -> list[str]:
        names = [name for term in self.mean for name in term.names] + (self.trend.names if self.trend else [])
        own = [f"{name} (covariate)" if name in PARAMETERS else name for name in names]
        return own if self.log_density is None else [*own, DENSITY_COEFFICIENT]

    @cached_property
    def sampling_names(self) -> list[str]:
        return [SAMPLING_PREFIX + name for term in self.sampling for name in term.names]

    @property
    def variables(self) -> list[str]:
        """The names of the variables that the mean's terms are made from."""
        return list(dict.fromkeys(term.variable for term in self.mean))

    @property
    def why_no_map(self) -> str | None:
        if not (missing := [name for name in self.variables if name not in self.layers]):
            return None
        return (
            f"There is no map or regional mean, because the mean depends on {quoted(missing)}, known only at the "
            "sites. Give a layer (a GeoTIFF, a table of points, or polygons) and fit again, or predict at points that "
            "carry the covariates."
        )

    def require_layers(self) -> None:
        if self.why_no_map:
            raise InputError(self.why_no_map, "layers")

    def design(self, places: Places) -> Array:
        """A column for each of `mean_names`. A variable that the places do not carry comes from its layer."""
        places = located(places)
        xy, values = places.xy, dict(places.columns)
        for name in set(self.variables) - set(values):
            self.require_layers()
            values[name] = self.layers[name].at(xy)
        parts = [term.columns(values[term.variable]) for term in self.mean]
        parts += [self.trend.columns(xy)] if self.trend else []
        parts += [self.log_density.at(xy)] if self.log_density else []
        return np.column_stack([np.empty((len(xy), 0)), *parts])

    def sampling_design(self, places: Array) -> Array:
        """A column for each of `sampling_names`.

        They always come from the layers, so that the sites and the ground that they are set against are measured alike.
        """
        parts = [term.columns(self.layers[term.variable].at(places)) for term in self.sampling]
        return np.nan_to_num(np.hstack([np.empty((len(places), 0)), *parts]))  # closed ground may have other categories

    def is_open(self, places: Array) -> Array:
        return np.ones(len(places), bool) if self.no_sampling is None else ~holds(self.no_sampling, places)

    def sampling_weight(self, places: Array, theta: Mapping[str, float]) -> Array | float:
        """What the covariates multiply the intensity of sites by. Its mean over the region is 1."""
        if LOG_MEAN_WEIGHT not in theta:
            return 1.0
        effect = self.sampling_design(places) @ [theta[name] for name in self.sampling_names]
        return self.is_open(places) * np.exp(np.minimum(effect - theta[LOG_MEAN_WEIGHT], 300))

    def identity(self) -> bytes:
        """The covariates' part in a survey's fingerprint, which is empty if there are none."""
        if not self:
            return b""
        described = self.mean, self.trend, self.sampling, [(name, each.labels) for name, each in self.layers.items()]
        pixels = b"".join(np.nan_to_num(each.values).tobytes() for each in self.layers.values())
        return ascii(described).encode() + pixels + (b"" if self.no_sampling is None else self.no_sampling.wkb)


NO_COVARIATES = Covariates()
