"""The method to use when nobody knows just how the sites were chosen. docs/robust.md explains it."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from psdash.core.data.survey import Survey
from psdash.core.errors import InputError
from psdash.core.findings import Finding
from psdash.core.inference.likelihood.kriging_search import kriging_maximum
from psdash.core.inference.likelihood.problem import Problem
from psdash.core.inference.likelihood.ratio_tests import Tests, as_table, sharing_checks, sharing_test
from psdash.core.inference.likelihood.search_trace import SearchTrace
from psdash.core.inference.mcmc.convergence import convergence_checks
from psdash.core.inference.mcmc.runner import Ran, run_chains
from psdash.core.inference.range_check import range_check
from psdash.core.inference.robust.chain import RobustChain, Setup, Sums
from psdash.core.inference.robust.components import robust_posterior
from psdash.core.inference.robust.covariances import CovariancePosterior, weighted_points
from psdash.core.inference.robust.sites import site_model
from psdash.core.inference.robust.support_points import support_points_among
from psdash.core.inference.site_choice.ways import read_pattern
from psdash.core.memory import matrix_bytes, sparse_bytes
from psdash.core.methods.method import RECOMMENDED, Method, Progress, Steps
from psdash.core.methods.sources import DIGGLE, PATI
from psdash.core.model.kernels.correlation_function import CorrelationFunction
from psdash.core.model.kernels.matern import Matern
from psdash.core.model.prior_choice import default_priors, standard_priors
from psdash.core.model.priors import Prior
from psdash.core.model.sampling.bent_link import BentLink
from psdash.core.parallel import as_steps
from psdash.core.posterior.checks import SLIGHT, checked
from psdash.core.posterior.fit import Fit
from psdash.core.settings.base import AUTO, CovarianceChoice
from psdash.core.settings.grid import CellSettings
from psdash.core.settings.sampler import SamplerSettings

USUAL_CELLS, MOST_CELLS = 400, 1600
# Evaluations of the density for each effective draw that is wanted. A usual fit needs about 100.
MOST_EVALUATIONS_FOR_A_DRAW, USUAL_TARGET = 300, 400
R_HAT_OF_A_SETTLED_LINK = 1.05
# Of the effective number of support points: how much must remain once the sites have had their say.
LEAST_SHARE_OF_SUPPORT_POINTS = 0.25
# Up to this many sites a factorisation costs next to nothing. Beyond, the covariance is known well from fewer points.
MOST_SITES_FOR_MANY_POINTS = 500
# Each is (the first round of weighted points, the support points).
MANY_POINTS, FEW_POINTS = (64, 40), (16, 12)


class RobustSettings(CellSettings, SamplerSettings):
    takes_other_surveys = takes_any_response = True

    covariance: Any = CovarianceChoice(default=AUTO)

    @property
    def usual_warmup(self) -> int:
        return 100

    @property
    def usual_draws_for_one_effective(self) -> int:
        return 5

    @property
    def sampling_model(self) -> BentLink:
        return BentLink()

    @property
    def functions_to_try(self) -> list[CorrelationFunction]:
        """A correction carries the field far beyond the sites, which the Gaussian and spherical functions do badly."""
        return [function for function in super().functions_to_try if isinstance(function, Matern)]

    def default_cell_range(self, survey: Survey) -> tuple[int, int]:
        return USUAL_CELLS, USUAL_CELLS

    def require_suited_to(self, survey: Survey) -> None:
        if (count := self.rough_cells(survey)) > MOST_CELLS:
            raise InputError(
                f"That grid puts about {count:,.0f} cells in the region, and 'robust' takes at most {MOST_CELLS:,}. "
                "Choose a coarser one: it allows for what is finer than its cells."
            )
        super().require_suited_to(survey)

    def priors_for(self, survey: Survey) -> dict[str, Prior]:
        """The maps take mu's prior as flat, so the chains keep the wide default even under the published priors."""
        return super().priors_for(survey) | {"mu": default_priors(survey, self.model)["mu"]}

    def settle(self) -> None:
        super().settle()
        if isinstance(self.priors, Mapping) and "mu" in self.priors:
            raise InputError(
                "'robust' lets the data alone set mu, so it takes no prior for it. Leave it out, or fix mu."
            )


def _setup(survey: Survey, settings: RobustSettings, report: Callable[[Progress], None]) -> tuple[Problem, Setup]:
    trace, share = SearchTrace(report), _setup_share(survey, settings)
    # In this order one set of scores gives much the same field at every support point, so that jumps between them
    # succeed.
    cells = settings.cells_for(survey, None).coarse_to_fine()
    problem = Problem.of(survey, settings, trace).on(cells, snap=False)
    priors = standard_priors(settings.priors_for(survey), problem.units)
    first_round, most_support_points = MANY_POINTS if survey.n_sites <= MOST_SITES_FOR_MANY_POINTS else FEW_POINTS

    trace.stage("Weighing the covariance's parameters", 0.85 * share, 90 + 3 * first_round)
    covariances = CovariancePosterior(problem.ignoring_sites(), priors)
    weighted = weighted_points(covariances, first_round, trace.tick)
    trace.stage("Conditioning the field on the values", share, most_support_points)
    support_points = support_points_among(covariances, weighted, problem.pattern.nodes, most_support_points, trace.tick)

    sites, effects = site_model(problem, priors)
    return problem, Setup(covariances, weighted, support_points, sites, effects, problem.fixed, read_pattern(survey))


def run(survey: Survey, settings: RobustSettings) -> Steps:
    problem, setup = yield from as_steps(partial(_setup, survey, settings))
    model, units, all_priors = problem.model, problem.units, settings.priors_for(survey)
    start_chain = partial(RobustChain, setup, list(all_priors))
    share, gives_up = _setup_share(survey, settings), partial(_gives_up, settings)
    ran = yield from run_chains(start_chain, settings, units, all_priors, share, gives_up)
    is_settled = not ran.gave_up or ran.summary["r_hat"].max() <= R_HAT_OF_A_SETTLED_LINK

    means = {name: float(ran.summary["estimate"][name]) for name in all_priors if name in ran.summary.index}
    sums = Sums.of_all([chain.sums for chain in ran.chains])
    posterior = robust_posterior(problem, setup, sums, units.to_standard(means), is_settled)
    ratio = model.sampling.log_density_ratio(settings.fixed | ran.draws)
    tests = as_table(_sharing_test(survey, settings))
    findings = [
        *_convergence_checks(ran, settings, is_settled),
        range_check(survey, model, ran.summary, ran.draws),
        _support_point_check(setup, sums),
        _familiarity_check(setup),
        *sharing_checks(tests),
    ]
    return Fit(
        "robust",
        survey,
        model,
        settings.as_dict() | {"grid": problem.pattern.cells.shape},
        ran.summary,
        posterior,
        findings,
        ran.draws,
        ran.priors,
        log_density_ratio=ratio,
        tests=tests,
        diagnostics=setup.pattern.chances.as_diagnostics(),
    )


def _gives_up(settings: RobustSettings, chains: list[RobustChain], shortfall: float) -> bool:
    """Once the chains have had their share of work; and sooner, the further they are from agreeing."""
    allowed = MOST_EVALUATIONS_FOR_A_DRAW * max(settings.target_ess, USUAL_TARGET)
    return sum(chain.evaluations for chain in chains) * max(1, min(shortfall / 3, 3)) > allowed


def _convergence_checks(ran: Ran, settings: RobustSettings, is_settled: bool) -> list[Finding]:
    """Where the chains gave up, the answer is sound without them or with them as they are."""
    checks = convergence_checks(ran.summary, settings)
    if not ran.gave_up:
        return checks
    meaning = (
        "That is close enough for the map and the mean. For the parameters, raise target_ess."
        if is_settled
        else "The data cannot settle how the sites follow the values, as when the values show little spatial structure "
        "or the sites fill little of the region. So the map and the mean do without that model, and its parameters "
        "mean little."
    )
    return [checked("chains", False, checks[0].seen, meaning, SLIGHT)]


def _support_point_check(setup: Setup, sums: Sums) -> Finding:
    """A very strong preference can take the covariance to the edge of the support points, which the values chose."""
    before, after = (
        1 / np.sum((each / each.sum()) ** 2) for each in (np.exp(setup.support_points.fields.log_weights), sums.visits)
    )
    return checked(
        "covariance-agrees",
        after >= LEAST_SHARE_OF_SUPPORT_POINTS * before or setup.ignorable_weight > 0.5,
        "",
        "The sites pull the covariance to the edge of what the values allow, so the intervals of tau2, sigma2 and phi "
        "are too narrow. Those of the map and the mean rest little on them.",
    )


def _familiarity_check(setup: Setup) -> Finding:
    return checked(
        "familiar",
        setup.pattern.is_familiar,
        "",
        "This survey is unlike the simulated ones from which 'robust' learnt to read a pattern. So it trusts that "
        "reading less, and its intervals are wider. If you know how the sites were chosen, say so.",
    )


def _sharing_test(survey: Survey, settings: RobustSettings) -> Tests:
    """Kriging's test of whether any other surveys can share the covariance."""
    if not survey.others:
        return {}
    kriging = Problem.of(survey, settings, SearchTrace()).ignoring_sites()
    return sharing_test(kriging, kriging_maximum(kriging).value, lambda alone: kriging_maximum(alone).value)


def _rough_bytes(survey: Survey, settings: RobustSettings) -> float:
    of_support_points = matrix_bytes(MANY_POINTS[1] + 12, settings.rough_cells(survey))
    if settings.is_sparse:
        return of_support_points + sparse_bytes(survey.n_sites, settings.neighbours)
    return of_support_points + 8 * 14 * survey.n_sites**2


def _setup_seconds(survey: Survey, settings: RobustSettings) -> float:
    thousands = survey.n_sites / 1000
    return 0.5 + (0.3 * thousands if settings.is_sparse else 3 * thousands**2.4)


def _sampling_seconds(survey: Survey, settings: RobustSettings) -> float:
    return 1.5 * settings.rough_thousands_of_iterations * (settings.rough_cells(survey) / 400) ** 2


def _setup_share(survey: Survey, settings: RobustSettings) -> float:
    seconds = _setup_seconds(survey, settings)
    return seconds / (seconds + _sampling_seconds(survey, settings))


def _rough_seconds(survey: Survey, settings: RobustSettings) -> float:
    """The checks and the maps grow with the sites as the setup does, and take about three times as long."""
    return 1 + 4 * _setup_seconds(survey, settings) + _sampling_seconds(survey, settings)


ROBUST = Method(
    name="robust",
    when_to_pick="The one to report. It holds however the sites were chosen, and its intervals carry that doubt.",
    description="averages kriging, which is right if the sites were chosen without regard to the values or by earlier "
    f"readings, with two corrections of it. One extends the models of {DIGGLE} and of {PATI}: the log density of sites "
    "is a function of the field that may bend, plus a second field that is unrelated to the values. It is sampled by "
    "Hamiltonian Monte Carlo. The other is the bias that kriging had in simulated surveys with a like pattern, as a "
    "neural network learnt it. The weights come from what the analyst says of how the sites were chosen, and from a "
    "classifier of the pattern that was trained on the same simulations.",
    settings=RobustSettings,
    run=run,
    most_sites=1_000_000,
    rough_bytes=_rough_bytes,
    rough_seconds=_rough_seconds,
    own_share=0.5,
    group=RECOMMENDED,
    in_a_phrase="however sites were chosen",
)
