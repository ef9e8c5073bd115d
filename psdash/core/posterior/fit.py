"""What every method ends in."""

import html
from dataclasses import dataclass
from functools import cached_property, partial
from numbers import Integral, Real
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from psdash.core import limits
from psdash.core.data.geometry.grid import Grid
from psdash.core.data.locations import Locations
from psdash.core.data.reading.carried import carried_values
from psdash.core.data.scales.held import held
from psdash.core.data.targets import planar_targets
from psdash.core.data.transforms import IDENTITY, Transform
from psdash.core.data.writing import write_file
from psdash.core.errors import InputError, counted, require_known
from psdash.core.findings import Finding, Severity, cautions_among
from psdash.core.posterior.fit_record import FitRecord
from psdash.core.posterior.marginals import LEVEL, marginals_in_chunks
from psdash.core.posterior.progress_bar import ShowProgress, progress_bar
from psdash.core.posterior.regional_mean import regional_mean
from psdash.core.posterior.saved.fit_file import fit_bytes
from psdash.core.posterior.simulations import simulations
from psdash.core.posterior.variogram_terms import variogram_terms
from psdash.core.posterior.withholding import why_withheld
from psdash.core.units import number_text

MAP_CELLS = 100
SPARSE = "sparse (Vecchia)"


@dataclass(frozen=True, eq=False, repr=False)
class Fit(FitRecord):
    """A fitted model and what it knows of the signal, made by `psdash.fit`. Everything is in the user's units.

    `draws` has an array (chains, draws) for each parameter that a sampler estimated. `log_density_ratio` has draws
    of log(sampling density at +1 sd of the field / at -1 sd), in the model's sds, and is None where the method
    ignores the design.
    `link` says what beta means, if there is one. `tests` has a likelihood method's likelihood ratio tests, and
    `diagnostics` the figures of its Monte Carlo, and `search_path` its estimates step by step. `evidence` has
    the tables behind the checks of the model: "pattern", "residuals", "left_out" and "residual_variogram".
    `made_at` and `made_with` are the time in UTC and the versions of the software. `notes` say what the fit chose for
    itself, such as the covariance under "auto". `findings` has a `Finding` for each check. `tail` says how its means
    are held to the samples.
    """

    @cached_property
    def held_scale(self) -> Transform:
        """The survey's transform, with any hold on its tail."""
        return held(self.survey.model_scale, self.tail.hold) if self.tail.hold else self.survey.model_scale

    @property
    def measured_scale(self) -> Transform:
        """The way to every figure on the measured scale. It raises `InputError` if they are withheld."""
        if self.why_withheld:
            raise InputError(self.why_withheld)
        return self.held_scale

    @property
    def why_withheld(self) -> str | None:
        """Why its figures are not reported, and what to do, if they failed their left-out test badly."""
        return why_withheld(self.tail, self.survey, self.method) if self.tail.is_withheld else None

    @property
    def why_no_map(self) -> str | None:
        """Why it has no map and no regional mean, if it has none: they are withheld, or a covariate has no layer."""
        return self.why_withheld or self.survey.covariates.why_no_map

    def require_a_map(self) -> None:
        self.survey.covariates.require_layers()
        if self.why_withheld:
            raise InputError(self.why_withheld)

    @property
    def link(self) -> str | None:
        return self.model.sampling.link

    @property
    def assumed_preference(self) -> float | None:
        """The value that beta, or a, was fixed at."""
        return self.settings["fixed"].get(self.model.sampling.preference)

    @property
    def favours(self) -> str | None:
        """Which values the sites favour, by the 95% interval: "high", "low" or "neither". None if not estimated."""
        if self.log_density_ratio is None or self.assumed_preference is not None:
            return None
        lower, upper = np.quantile(self.log_density_ratio, [0.025, 0.975])
        return "high" if lower > 0 else "low" if upper < 0 else "neither"

    @property
    def may_lie_above_its_samples(self) -> bool:
        """Whether covariates, or sites that favour low values, could put the regional mean far above the samples'."""
        return bool(self.survey.covariates.mean_names) or self.favours == "low" or (self.assumed_preference or 0) < 0

    @property
    def alarms(self) -> list[Finding]:
        """The failed checks that may change the answer, the gravest first."""
        return cautions_among(self.findings)

    @property
    def minor_failures(self) -> list[Finding]:
        """The failed checks that change little or nothing, which a verdict gives as notes."""
        return sorted((each for each in self.findings if each.severity is Severity.NOTE), key=lambda each: -each.effect)

    @property
    def effects(self) -> dict[str, float]:
        """By a failed check's name, roughly how far it could move the answer, in standard errors."""
        return {each.check: each.effect for each in self.findings if not each.passed}

    @property
    def cautions(self) -> list[Finding]:
        """All that may change the answer: the `alarms`, and then the warnings about the data."""
        return [*self.alarms, *cautions_among(self.survey.findings)]

    @property
    def algebra(self) -> str:
        """Either "dense", or "sparse" for Vecchia's approximation."""
        return self.posterior.under(self.model).solver.name

    def summary(self) -> pd.DataFrame:
        """Each parameter's estimate, sd and 95% interval; for samplers also its bulk ESS and R-hat.

        `attrs["algebra"]` is the fit's. If that is sparse, the table's corner says so too.
        """
        table = self.parameters.rename_axis(columns=SPARSE if self.algebra == "sparse" else None)
        table.attrs = {"algebra": self.algebra}
        return table

    def variogram_terms(self) -> pd.DataFrame:
        """The nugget, partial sill and practical range, each with its `symbol`, `estimate` and 95% interval.

        Under anisotropy there is a practical range for each axis. With two fields the terms are the residual field's.
        """
        return variogram_terms(self.model, self.parameters, self.draws, self.diagnostics)

    def checks(self) -> pd.DataFrame:
        """Everything that may be wrong with this fit, each with what to do about it."""
        return pd.DataFrame(
            [(each.check, each.passed, each.advice) for each in self.findings], columns=["check", "passed", "advice"]
        )

    def predict(
        self,
        points: Any = None,
        *,
        grid: int | tuple[int, int] = MAP_CELLS,
        threshold: float | None = None,
        scale: str = "measured",
        noise: bool = True,
        level: float = LEVEL,
        progress: ShowProgress = None,
    ) -> Any:
        """The `mean`, `sd`, `lower` and `upper` of a new measurement, and the `intensity` in sites per unit area.

        `two-field` adds its `sampling_field`, `residual_field` and `both_fields`, always on the model's scale.
        Counts, shares and amounts are per unit of effort, and a family that has zeros adds the `chance_of_zero` at the
        survey's median effort.

        Parameters
        ----------
        points
            An (m, 2) array or a (Geo)DataFrame, which gives a DataFrame. Without it the result is an
            `xarray.Dataset` on a grid, NaN outside the region. A table may carry its own covariates.
        grid
            Cells along the longer side, or (nx, ny).
        threshold
            Adds `exceedance`, the probability of lying above it. It is on the same scale as the result.
        scale
            "measured", or "model" to stay on the transformed scale.
        noise
            False takes the nugget as measurement error, and predicts the signal. The luck of counting is left out.
        level
            The probability between `lower` and `upper`.
        """
        transform = self._transform(scale)
        if not (isinstance(level, Real) and 0 < level < 1):
            raise InputError(f"The level cannot be {level}. Give a probability between 0 and 1, such as 0.95.")
        cut = None if threshold is None else transform.threshold(threshold)
        cells = Grid.over(self.survey.region, grid)
        if points is None:
            targets = Locations(cells.centres(cells.inside))
        else:
            places, covariates = planar_targets(points, self.survey), self.survey.covariates
            own = points if isinstance(points, pd.DataFrame) else None
            on_axes = (
                {} if own is None else {axis: own[axis].to_numpy(float) for axis in self.survey.axes if axis in own}
            )
            targets = Locations(places, on_axes | carried_values(covariates, places, own))
        chunks, even = [], self.survey.even_intensity
        with progress_bar("Predicting", progress) as report:
            for marginals in marginals_in_chunks(self.posterior, targets, report, noise, even, scale == "measured"):
                columns: dict[str, Any] = marginals.summarise(transform, level)
                columns.setdefault("intensity", even)
                if cut is not None:
                    columns["exceedance"] = marginals.exceedance(cut)
                chunks.append(pd.DataFrame(columns))
        table = pd.concat(chunks, ignore_index=True)
        if points is not None:
            return table.set_axis(points.index) if isinstance(points, pd.DataFrame | pd.Series) else table
        return xr.Dataset(
            {name: (("y", "x"), cells.spread(table[name].to_numpy())) for name in table.columns},
            coords={"x": cells.x, "y": cells.y},
            attrs=self._described(scale),
        )

    def simulate(
        self,
        draws: int = 100,
        *,
        grid: int | tuple[int, int] = MAP_CELLS,
        seed: int | None = None,
        scale: str = "measured",
        noise: bool = True,
        progress: ShowProgress = None,
    ) -> xr.DataArray:
        """Conditional simulations as (draw, y, x), NaN outside the region: equally likely maps, given the data.

        Each cell has what one measurement at its centre would show, or with `noise=False` the signal there. `grid` and
        `scale` are as for `predict`. `seed` is by default the fit's.
        """
        if isinstance(draws, bool) or not isinstance(draws, Integral) or draws < 1:
            raise InputError(f"The number of simulations cannot be {draws!r}. Give a whole number, at least 1.")
        if not (seed is None or (isinstance(seed, Integral) and seed >= 0)):
            raise InputError(f"The seed cannot be {seed!r}. Give a whole number, zero or more.")
        transform, cells = self._transform(scale), Grid.over(self.survey.region, grid)
        limits.SIMULATED_VALUES.require(draws * cells.nx * cells.ny, f"{draws:,} maps of {cells.nx} x {cells.ny} cells")
        seed = self.settings["seed"] if seed is None else seed
        with progress_bar("Simulating", progress) as report:
            places, rng = cells.centres(cells.inside), np.random.default_rng(seed)
            values = simulations(self.posterior, places, draws, transform, noise, rng, report)
        maps = np.full((draws, cells.ny, cells.nx), np.nan)
        maps[:, cells.inside] = values
        coords = {"draw": np.arange(draws), "y": cells.y, "x": cells.x}
        attrs = self._described(scale) | {"seed": str(seed), "nugget": "included" if noise else "left out"}
        return xr.DataArray(maps, coords, ("draw", "y", "x"), "simulation", attrs)

    def areal_mean(self, *, scale: str = "measured", noise: bool = True, progress: ShowProgress = None) -> pd.Series:
        """The mean of measurements made all over the region: `estimate`, `sd`, and the 95% interval `lower` to `upper`.

        `noise=False` takes the nugget as measurement error, and gives the mean of the signal.
        """
        transform = self._transform(scale)
        with progress_bar("Averaging", progress) as report:
            return regional_mean(self.posterior, self.survey, transform, noise, self.settings["seed"], report)

    def save(self, path: str | PathLike[str]) -> None:
        """Writes the fit and its survey to a netCDF file, which `psdash.load` reads and ArviZ can open."""
        write_file(path, fit_bytes(self), "saved fit")

    def _described(self, scale: str) -> dict[str, str]:
        named = {"method": self.method, "value": self.survey.value_name}
        return named | self.survey.described | {"scale": scale, "crs": self.survey.crs_label}

    def _transform(self, scale: str) -> Transform:
        require_known("scale", scale, ("measured", "model"))
        return self.measured_scale if scale == "measured" else IDENTITY

    def __repr__(self) -> str:
        failed, minor = len(self.alarms), len(self.minor_failures)
        outcome = f"{failed} of {len(self.findings)} checks failed" if failed else "all checks passed"
        if minor:
            outcome = f"{outcome if failed else 'no alarm'}, {counted(minor, 'note')}"
        sites = f"{self.survey.n_sites:,} sites"
        if self.tail.is_withheld:
            outcome = "its figures are withheld"
        if self.algebra == "sparse":
            sites += f", {SPARSE}"
        return f"<Fit: {self.method} of '{self.survey.subject}' at {sites}; {outcome}>"

    def _repr_html_(self) -> str:
        failed = "".join(f"<li>{html.escape(check.advice)}</li>" for check in self.alarms)
        remarks = [*(check.advice for check in self.minor_failures), *self.notes]
        notes = "".join(f"<p>{html.escape(note)}</p>" for note in remarks)
        tables = "".join(
            table.to_html(float_format=partial(number_text, digits=4), na_rep="")
            for table in (self.parameters, self.variogram_terms())
        )
        return f"<p><b>{html.escape(repr(self)[1:-1])}</b></p><ul>{failed}</ul>{notes}{tables}"


def require_fit(fit: Any) -> Fit:
    if not isinstance(fit, Fit):
        raise InputError(f"This needs a Fit, not a {type(fit).__name__}. Make one with psdash.fit or psdash.load.")
    return fit
