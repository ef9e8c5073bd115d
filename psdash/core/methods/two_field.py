"""The two-field method's settings, and its way from a survey to a fit."""

import param

from psdash.core.data.survey import Survey
from psdash.core.errors import InputError
from psdash.core.inference.grid_checks import cell_check
from psdash.core.inference.likelihood.null import grid_problem_in_steps
from psdash.core.inference.mcmc.convergence import convergence_checks
from psdash.core.inference.mcmc.joint.two_field import sample_two_fields
from psdash.core.inference.range_check import range_check
from psdash.core.methods.method import SECONDS_AFTER_SAMPLING, TWO_FIELDS, Method, Steps
from psdash.core.methods.sources import PATI
from psdash.core.model.kernels.correlation_function import CorrelationFunction
from psdash.core.model.kernels.matern import DEFAULT_KAPPA, KAPPA_BOUNDS, Matern
from psdash.core.model.sampling.second_field import SecondField
from psdash.core.posterior.fit import Fit
from psdash.core.settings.grid import GridSettings
from psdash.core.settings.sampler import SamplerSettings


class TwoFieldSettings(GridSettings, SamplerSettings):
    most_default_cells = 600
    has_quicker_relatives = False

    kappa_sampling = param.Number(
        DEFAULT_KAPPA,
        bounds=KAPPA_BOUNDS,
        step=0.5,
        label="Smoothness of the sampling field",
        doc="The Matérn kappa of the field that draws the sites. covariance and kappa describe the other field.",
    )
    estimate_smoothness = param.Boolean(
        False, label="Estimate both smoothnesses", doc="Sample kappa and kappa_sampling too. It takes longer."
    )

    @property
    def usual_warmup(self) -> int:
        return 30

    @property
    def usual_draws_for_one_effective(self) -> int:
        return 6

    @property
    def sampling_model(self) -> SecondField:
        return SecondField(self.kappa_sampling, self.estimate_smoothness)

    @property
    def functions_to_try(self) -> list[CorrelationFunction]:
        functions = super().functions_to_try
        return (
            [function for function in functions if isinstance(function, Matern)]
            if self.estimate_smoothness
            else functions
        )

    def settle(self) -> None:
        super().settle()
        if self.estimate_smoothness and not isinstance(self.function, Matern):
            raise InputError(
                f"The {self.function} covariance has no smoothness to estimate. Choose covariance 'matern', or turn "
                "estimate_smoothness off."
            )
        if self.free == ["mu"]:
            raise InputError("With every parameter but mu fixed, there is nothing for the chains to do. Free one.")
        if not all(
            KAPPA_BOUNDS[0] <= self.fixed.get(name, 1) <= KAPPA_BOUNDS[1] for name in ("kappa", "kappa_sampling")
        ):
            raise InputError(f"A smoothness must be from {KAPPA_BOUNDS[0]} to {KAPPA_BOUNDS[1]:g}. Fix it at one.")


def run(survey: Survey, settings: TwoFieldSettings) -> Steps:
    problem, null = yield from grid_problem_in_steps(survey, settings)
    smoothnesses = {"kappa": settings.kappa, "kappa_sampling": settings.kappa_sampling}
    draws, summary, posterior, priors = yield from sample_two_fields(problem, null, settings, smoothnesses)
    model, cells = problem.model, problem.pattern.cells
    driver = model.driver_kernel(posterior.median_theta())
    findings = [
        *convergence_checks(summary, settings),
        range_check(survey, model, summary, draws),
        cell_check(survey, settings, cells, driver),
    ]
    ratio = model.sampling.log_density_ratio(settings.fixed | draws)
    recorded, kept = settings.as_dict() | {"grid": cells.shape}, posterior.thinned_if_large()
    return Fit("two-field", survey, model, recorded, summary, kept, findings, draws, priors, log_density_ratio=ratio)


TWO_FIELD = Method(
    name="two-field",
    when_to_pick="For sites that may cluster for other reasons too, such as towns or roads. It corrects only for the "
    "part of the variation that follows them.",
    description=f"samples the posterior of the model of {PATI} by Markov chain Monte Carlo. The log density of sites "
    "is a Gaussian field of its own, with variance sigma2_sampling and range phi_sampling, and a times that field is "
    "added to the signal.",
    settings=TwoFieldSettings,
    run=run,
    most_sites=2000,
    rough_bytes=lambda survey, settings: settings.rough_bytes(survey, 12 + 2 * settings.chains),
    rough_seconds=lambda survey, settings: (
        10 + (40 + 25 * settings.rough_thousands_of_iterations) * settings.rough_work(survey)
    ),
    least_seconds_after=SECONDS_AFTER_SAMPLING,
    group=TWO_FIELDS,
    in_a_phrase="Bayesian, on a grid",
)
