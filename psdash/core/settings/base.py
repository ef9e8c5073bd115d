"""A method's settings, declared once. Widgets, flags, validation and the reference page all come from here."""

import math
import secrets
from collections.abc import Mapping
from numbers import Real
from typing import Any, ClassVar, Self

import numpy as np
import param

from psdash.core.data.covariate_layers.attaching import require_distinct_covariates
from psdash.core.data.survey import FEWEST_SITES, Survey
from psdash.core.errors import InputError, counted, quoted, require_known
from psdash.core.model.axes import AXES, Axis
from psdash.core.model.covariance import Covariance
from psdash.core.model.kernels.anisotropy import STRETCHES, Anisotropy, checked_axis_and_ratio
from psdash.core.model.kernels.correlation_function import CorrelationFunction
from psdash.core.model.kernels.matern import KAPPA_BOUNDS, Exponential, Matern
from psdash.core.model.kernels.table import CORRELATION_FUNCTIONS, correlation_function_named
from psdash.core.model.model import ANISOTROPY_LABELS, Model
from psdash.core.model.parameters import Parameter, symbol_of
from psdash.core.model.responses.gaussian import GaussianResponse
from psdash.core.model.responses.response import Response
from psdash.core.model.responses.table import response_of
from psdash.core.model.sampling.ignorable import Ignorable
from psdash.core.model.sampling.sampling_model import SamplingModel
from psdash.core.settings.written import AnisotropyChoice, Assignments, allowed
from psdash.core.solvers.solver import DENSE, Solver

AUTO = "auto"
RANGE_NAMES = ("range", "practical range")


class CovarianceChoice(param.Selector):
    """A choice of correlation function, which also takes one that a program has since added to the table."""

    def _validate(self, value: Any) -> None:
        if not (isinstance(value, str) and value in CORRELATION_FUNCTIONS):
            super()._validate(value)


class Settings(param.Parameterized):
    """What every method takes. Together the settings name the `model` that is to be fitted."""

    corrects_for_preference: ClassVar[bool] = False
    takes_other_surveys: ClassVar[bool] = False
    takes_sampling_covariates: ClassVar[bool] = False
    takes_any_response: ClassVar[bool] = False  # or only Gaussian values, none of them censored
    takes_axes: ClassVar[bool] = False  # beyond x and y
    draws_fields: ClassVar[bool] = True  # whether it needs a grid's covariance written out
    # Where `needs_kriged_anisotropy`, kriging's estimate is put here before the method runs.
    kriged_anisotropy: Anisotropy | None = None
    response: Response = GaussianResponse()  # the survey's
    axes: tuple[Axis, ...] = ()  # likewise
    # For sparse algebra, kriging's estimate of `LayoutRules.axis_lengths` is put here before the method runs.
    axis_lengths: tuple[tuple[str, float], ...] = ()

    covariance: Any = CovarianceChoice(
        objects=[*CORRELATION_FUNCTIONS, AUTO],
        doc="How correlation falls with distance. Exponential and spherical give a rough field, Matérn a smoother "
        "one, and Gaussian the smoothest. 'auto' picks the family, and whether there is anisotropy, by kriging's BIC. "
        "It is the default for 'robust', which picks between exponential and Matérn.",
    )
    kappa = param.Number(
        None,
        bounds=KAPPA_BOUNDS,
        step=0.5,
        label="Smoothness (kappa)",
        doc="Smoothness of the Matérn covariance: 0.5 is the exponential. 1.5 if not given.",
    )
    anisotropy: Any = AnisotropyChoice(
        None,
        doc="Whether correlation reaches further in one direction. True (or yes) estimates it. Or give the "
        "long axis in degrees clockwise from north and the ratio of the long range to the short, such as 30, 4. If "
        "not given there is none, unless covariance is 'auto'.",
    )
    fixed = Assignments(
        None,
        label="Fixed parameters",
        doc="Parameters to hold at given values and not estimate, in the data's units, such as phi=2; nugget=0.1. "
        "The nugget, the partial sill and the practical range may be named so.",
    )
    seed = param.Integer(
        None, bounds=(0, None), doc="The same seed gives the same result. If not given, one is drawn and recorded."
    )

    @classmethod
    def declared(cls) -> dict[str, Any]:
        return {name: parameter for name, parameter in cls.param.objects(instance=False).items() if name != "name"}

    @classmethod
    def checked(cls, given: Mapping[str, Any], survey: Survey | None = None) -> Self:
        """Settings from a user's keywords, with the seed and kappa settled. The survey says which response they fit."""
        settings = cls()
        if survey is not None:
            settings.take_model_of(survey)
        for name, value in given.items():
            require_known("setting", name, cls.declared())
            try:
                setattr(settings, name, value.item() if isinstance(value, np.generic) else value)
            except InputError:
                raise
            except (ValueError, TypeError) as error:
                raise InputError(f"{name} cannot be {value!r}. Give {allowed(cls.param[name])}.") from error
        settings.settle()
        return settings

    @classmethod
    def why_not_for(cls, survey: Survey) -> str | None:
        """The refusal of a method that cannot fit such values."""
        if survey.axes and not cls.takes_axes:
            return f"This method cannot fit places that differ by {quoted(survey.axes)}. Use 'kriging'."
        if survey.is_gaussian or cls.takes_any_response:
            return None
        kind = f"the {survey.value_family.label} family" if survey.has_link else "censored values"
        way_out = "" if survey.has_link else ', or put half the limit in their place (below_limit="half")'
        return f"This method cannot fit {kind}. Use 'robust', 'laplace' or 'kriging'{way_out}."

    def take_model_of(self, survey: Survey) -> None:
        if refusal := self.why_not_for(survey):
            raise InputError(refusal)
        self.response, self.axes = response_of(survey), tuple(AXES[name]() for name in survey.axes)

    @property
    def sampling_model(self) -> SamplingModel:
        return Ignorable()

    @property
    def solver(self) -> Solver:
        return DENSE

    @property
    def function(self) -> CorrelationFunction:
        """The correlation function. The exponential stands in for "auto" until that has been settled."""
        return Exponential() if self.covariance == AUTO else correlation_function_named(self.covariance, self.kappa)

    @property
    def functions_to_try(self) -> list[CorrelationFunction]:
        """What "auto" chooses among. Any `kappa` is for the Matérn."""
        return [kind.checked(self.kappa if kind is Matern else None) for kind in CORRELATION_FUNCTIONS.values()]

    @property
    def can_estimate_anisotropy(self) -> bool:
        """A method that cannot holds the anisotropy at kriging's estimate."""
        return True

    @property
    def needs_kriged_anisotropy(self) -> bool:
        return self.anisotropy is True and not self.can_estimate_anisotropy

    @property
    def given_anisotropy(self) -> Anisotropy | None:
        return Anisotropy.of(*self.anisotropy) if isinstance(self.anisotropy, tuple) else None

    @property
    def model(self) -> Model:
        covariance = Covariance(self.function, self.given_anisotropy)
        if self.anisotropy is True and self.can_estimate_anisotropy:
            covariance = Covariance(self.function, estimates_anisotropy=True)
        elif self.anisotropy is True:
            covariance = Covariance(self.function, self.kriged_anisotropy)
        return Model(covariance, self.sampling_model, self.response, self.axes)

    @property
    def parameters(self) -> dict[str, Parameter]:
        """The parameters that a user may fix or give a prior. Anisotropy has its own setting."""
        return {name: parameter for name, parameter in self.model.parameters.items() if name not in STRETCHES}

    def settle(self) -> None:
        """Checks the settings against each other, and fills in those that were left open."""
        if self.covariance != AUTO:
            self.kappa = self.function.kappa
        if not isinstance(self.anisotropy, bool | None):
            self.anisotropy = checked_axis_and_ratio(self.anisotropy)
        self.seed = secrets.randbelow(1_000_000) if self.seed is None else self.seed
        if not isinstance(self.fixed, Mapping | None):
            raise InputError(f"fixed cannot be {self.fixed!r}. Give names and values, such as {{'phi': 2.0}}.")
        self.fixed = dict(self._fixed(name, value) for name, value in (self.fixed or {}).items())

    def _fixed(self, typed: str, given: Any) -> tuple[str, float]:
        """A parameter's symbol and its value. It may be named as a variogram's nugget, partial sill or range."""
        if str(typed).lower() == "sill":
            raise InputError("The sill is the sum of two parameters. Fix the nugget, the partial sill, or both.")
        if str(typed).lower().replace("_", " ") not in RANGE_NAMES:
            return symbol_of(typed), self._fixed_value(symbol_of(typed), typed, given)
        if self.covariance == AUTO:
            raise InputError("A range can be fixed only for one kind of covariance. Choose one, such as exponential.")
        return "phi", self._fixed_value("phi", typed, given) / self.function.practical_range

    def _fixed_value(self, name: str, typed: str, given: Any) -> float:
        if name in ANISOTROPY_LABELS:
            raise InputError(f"{name} cannot be fixed alone. Give both as the setting anisotropy, such as (30, 4).")
        require_known("parameter", name, self.parameters)
        try:
            value = float(given) if isinstance(given, Real | str) else math.nan
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise InputError(f"{typed} cannot be fixed at {given!r}. Give a number.")
        if not self.parameters[name].allows(value):
            raise InputError(
                f"{typed} cannot be fixed at {value:g}. Give a value {self.parameters[name].allowed_text}."
            )
        return value

    def adapt_to(self, survey: Survey) -> None:
        """Settles what depends on the survey, or refuses it."""
        self.take_model_of(survey)
        if survey.transform == "logit" and survey.efforts.max() == 1:
            # A yes or a no cannot be overdispersed: a nugget would only rescale the signal.
            self.fixed = {"tau2": 0.0} | self.fixed
        self.require_suited_to(survey)

    def require_suited_to(self, survey: Survey) -> None:
        if survey.others and not self.takes_other_surveys:
            raise InputError(
                "This method cannot share parameters between surveys of different fields. Use 'robust' or "
                "'laplace'; or, if they measure one field, mark the other surveys' rows as designed and give no survey "
                "column."
            )
        if self.corrects_for_preference and survey.n_preferential < FEWEST_SITES:
            raise InputError(
                f"The survey has {counted(survey.n_preferential, 'site')} in the region and not marked as designed, "
                f"and a test of preference needs {FEWEST_SITES}. Check which rows are marked, or use 'kriging'."
            )
        require_distinct_covariates(survey)
        may_be_anisotropic = self.anisotropy or (self.anisotropy is None and self.covariance == AUTO)
        clashes = [name for name in survey.covariates.mean_names if name in (*ANISOTROPY_LABELS, *STRETCHES)]
        if may_be_anisotropic and clashes:
            raise InputError(
                f"The covariate {quoted(clashes)} has the name of a parameter of anisotropy. Rename its column, or "
                "set anisotropy to False."
            )
        if survey.covariates.sampling and self.corrects_for_preference and not self.takes_sampling_covariates:
            raise InputError(
                "This method cannot take covariates in the sampling. Use 'robust' or 'laplace'; or keep them in the "
                "mean only."
            )
        if clashes := [each.name for each in self.response.own_parameters if each.name in survey.covariates.mean_names]:
            raise InputError(f"The covariate {quoted(clashes)} has the name of a parameter. Rename its column.")
        if self.fixed.get("tau2") == 0 and survey.sites.scatter > 0 and not survey.has_link:
            raise InputError(
                "tau2 cannot be fixed at 0: repeated measurements at one site differ, so there is noise. "
                "Let tau2 be estimated."
            )

    def names_for(self, survey: Survey) -> list[str]:
        """The parameters, and then the covariates' coefficients."""
        of_sampling = survey.covariates.sampling_names if self.takes_sampling_covariates else []
        return [*self.model.parameters, *survey.covariates.mean_names, *of_sampling]

    @property
    def free(self) -> list[str]:
        return [name for name in self.model.parameters if name not in self.fixed]

    def as_dict(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.declared()}
