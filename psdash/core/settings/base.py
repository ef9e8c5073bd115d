"""A method's settings, declared once. Widgets, flags, validation and the reference page all come from here."""

import math
import secrets
from collections.abc import Mapping
from contextlib import suppress
from numbers import Real
from typing import Any, ClassVar, Self

import numpy as np
import param

from psdash.core.data.covariates.attaching import require_distinct_covariates
from psdash.core.data.reading.rows import FEWEST_SITES
from psdash.core.data.survey import Survey
from psdash.core.errors import InputError, counted, require_known
from psdash.core.model.kernels.tabulated import COVARIANCES, KAPPA_BOUNDS, smoothness
from psdash.core.model.parameters import GAUSSIAN_NAMES, POSITIVE
from psdash.core.model.priors import PRESETS, Prior, checked_priors, default_priors


class Written(param.Parameter):
    """A setting that a text field or a flag can give as text."""

    example = ""
    takes = "names and values"

    def __set__(self, owner: Any, value: Any) -> None:
        super().__set__(owner, self.parse(value) if isinstance(value, str) else value)

    def parse(self, text: str) -> Any:
        raise NotImplementedError


class Assignments(Written):
    """A mapping from parameter names, written "name=value; name=value"."""

    example = "phi=2; tau2=0.1"

    def parse(self, text: str) -> Any:
        pairs = [part.split("=") for part in text.split(";") if part.strip()]
        if any(len(pair) != 2 for pair in pairs):
            raise InputError(f"'{text}' cannot be read as {self.name}. Write it like this: {self.example}")
        return {name.strip(): value.strip() for name, value in pairs}


class PriorChoice(Assignments):
    example = "phi=Gamma(2, 4); beta=Normal(0, 1)"

    def parse(self, text: str) -> Any:
        return super().parse(text) if "=" in text else text.strip() or PRESETS[0]


class Settings(param.Parameterized):
    parameter_names: tuple[str, ...] = GAUSSIAN_NAMES
    corrects_for_preference: ClassVar[bool] = False
    takes_other_surveys: ClassVar[bool] = False
    takes_sampling_covariates: ClassVar[bool] = False
    link = "probit"

    covariance = param.Selector(
        objects=list(COVARIANCES),
        doc="How correlation falls with distance. Exponential gives a rough field; Matérn, a smoother one.",
    )
    kappa = param.Number(
        None,
        bounds=KAPPA_BOUNDS,
        step=0.5,
        label="Smoothness (kappa)",
        doc="Smoothness of the Matérn covariance: 0.5 is the exponential. 1.5 if not given.",
    )
    fixed = Assignments(
        None,
        label="Fixed parameters",
        doc="Parameters to hold at given values and not estimate, in the data's units, such as phi=2; tau2=0.1.",
    )
    seed = param.Integer(
        None, bounds=(0, None), doc="The same seed gives the same result. If not given, one is drawn and recorded."
    )

    @classmethod
    def declared(cls) -> dict[str, Any]:
        return {name: parameter for name, parameter in cls.param.objects(instance=False).items() if name != "name"}

    @classmethod
    def checked(cls, given: Mapping[str, Any]) -> Self:
        """Settings from a user's keywords, with the seed and kappa settled."""
        settings = cls()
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

    def settle(self) -> None:
        self.kappa = smoothness(self.covariance, self.kappa)
        self.seed = secrets.randbelow(1_000_000) if self.seed is None else self.seed
        if not isinstance(self.fixed, Mapping | None):
            raise InputError(f"fixed cannot be {self.fixed!r}. Give names and values, such as {{'phi': 2.0}}.")
        self.fixed = {name: self._fixed_value(name, value) for name, value in (self.fixed or {}).items()}

    def _fixed_value(self, name: str, given: Any) -> float:
        require_known("parameter", name, self.parameter_names)
        try:
            value = float(given) if isinstance(given, Real | str) else math.nan
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise InputError(f"{name} cannot be fixed at {given!r}. Give a number.")
        if name in POSITIVE and value <= 0 and (name, value) != ("tau2", 0):
            raise InputError(f"{name} cannot be fixed at {value:g}. Give a value above zero.")
        return value

    def adapt_to(self, survey: Survey) -> None:
        """Settles what depends on the survey, or refuses it."""
        self.require_suited_to(survey)

    def require_suited_to(self, survey: Survey) -> None:
        if survey.others and not self.takes_other_surveys:
            raise InputError(
                "This method cannot share parameters between surveys of different fields. Use 'laplace'; or, if they "
                "measure one field, mark the other surveys' rows as designed and give no survey column."
            )
        if self.corrects_for_preference and survey.n_preferential < FEWEST_SITES:
            raise InputError(
                f"The survey has {counted(survey.n_preferential, 'site')} not marked as designed, and a test of "
                f"preference needs {FEWEST_SITES}. Check which rows are marked, or use 'kriging'."
            )
        require_distinct_covariates(survey)
        if survey.covariates.sampling and self.corrects_for_preference and not self.takes_sampling_covariates:
            raise InputError(
                "This method cannot take covariates in the sampling. Use 'discrete', 'laplace' or 'two-field'; or "
                "keep them in the mean only."
            )
        if self.fixed.get("tau2") == 0 and survey.sites.scatter > 0:
            raise InputError(
                "tau2 cannot be fixed at 0: repeated measurements at one site differ, so there is noise. "
                "Let tau2 be estimated."
            )

    def names_for(self, survey: Survey) -> list[str]:
        """The parameters, and then the covariates' coefficients."""
        of_sampling = survey.covariates.sampling_names if self.takes_sampling_covariates else []
        return [*self.parameter_names, *survey.covariates.mean_names, *of_sampling]

    @property
    def free(self) -> list[str]:
        return [name for name in self.parameter_names if name not in self.fixed]

    def as_dict(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.declared()}


class SamplerSettings(Settings):
    priors = PriorChoice(
        "default",
        doc="'default' is weakly informative and scaled by the data. 'published' is Silva and Gamerman's set, in the "
        "data's own units. Or set some yourself, such as phi=Gamma(2, 4); beta=Normal(0, 1).",
    )
    chains = param.Integer(4, bounds=(2, 16), doc="Independent chains, from dispersed starts.")
    target_ess = param.Integer(
        400,
        bounds=(20, None),
        step=100,
        label="Target effective draws",
        doc="Sampling stops when every parameter has this bulk effective sample size and an R-hat of at most 1.01.",
    )
    warmup = param.Integer(
        None,
        bounds=(20, None),
        step=50,
        label="Warm-up",
        doc="Iterations per chain that tune it and are then dropped. By default 300, or 30 under the log link "
        "and with two fields.",
    )
    max_draws = param.Integer(
        10_000,
        bounds=(20, None),
        step=1000,
        label="Most draws",
        doc="Sampling stops after this many draws per chain even if it has not converged, and a check says so.",
    )
    threads = param.Integer(
        None, bounds=(1, None), doc="Chains run at once. By default, one per core. It never changes the result."
    )

    @property
    def usual_warmup(self) -> int:
        return 300

    @property
    def usual_draws_for_one_effective(self) -> int:
        """For estimates of time."""
        return 20

    @property
    def rough_thousands_of_iterations(self) -> float:
        wanted = self.usual_draws_for_one_effective * self.target_ess
        return (self.chains * self.warmup + min(wanted, self.chains * self.max_draws)) / 1000

    def settle(self) -> None:
        super().settle()
        self._chosen_priors()
        self.warmup = self.warmup or self.usual_warmup
        if not self.free:
            raise InputError("Every parameter is fixed, which leaves nothing to sample. Free one, or use 'kriging'.")

    def _chosen_priors(self) -> dict[str, Prior]:
        if not isinstance(self.priors, str | Mapping | None):
            raise InputError(f"priors cannot be {self.priors!r}. Give 'published', or a prior for each name.")
        return checked_priors(self.priors or {}, self.parameter_names)

    def usual_priors(self, survey: Survey) -> dict[str, Prior]:
        return default_priors(survey, self.kappa, self.link)

    def priors_for(self, survey: Survey) -> dict[str, Prior]:
        """In the order of a draw."""
        priors = self.usual_priors(survey) | self._chosen_priors()
        return {name: priors[name] for name in self.names_for(survey)}


def allowed(parameter: Any) -> str:
    """What a setting accepts, in words."""
    if isinstance(parameter, param.Selector):
        return " or ".join(repr(choice) for choice in parameter.objects)
    if isinstance(parameter, param.Number):
        low, high = parameter.bounds
        kind = "a whole number" if isinstance(parameter, param.Integer) else "a number"
        return f"{kind}, at least {low:g}" if high is None else f"{kind} from {low:g} to {high:g}"
    return "True or False" if isinstance(parameter, param.Boolean) else parameter.takes


def setting_from_text(text: str, declared: Mapping[str, Any]) -> tuple[str, Any]:
    """From "name=value". What cannot be converted stays text, for the method to refuse."""
    name, _, value = (part.strip() for part in text.partition("="))
    require_known("setting", name := name.replace("-", "_"), declared)
    if isinstance(declared[name], param.Boolean):
        return name, {"yes": True, "true": True, "no": False, "false": False}.get(value.lower(), value)
    if isinstance(declared[name], param.Number):
        with suppress(ValueError):
            return name, int(value) if isinstance(declared[name], param.Integer) else float(value)
    return name, value
