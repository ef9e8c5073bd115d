"""The settings that the Markov chain Monte Carlo methods share."""

from collections.abc import Mapping

import param

from psdash.core.data.survey import Survey
from psdash.core.errors import InputError
from psdash.core.model.prior_choice import checked_priors, default_priors
from psdash.core.model.priors import Prior
from psdash.core.settings.base import Settings
from psdash.core.settings.written import PriorChoice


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
        doc="Iterations per chain that tune it and are then dropped. By default 300; 100 for 'robust'; and 30 "
        "under the log link and with two fields.",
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
        """How many draws it usually takes to gain one effective draw, from which the time is estimated."""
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
        return checked_priors(self.priors or {}, self.parameters)

    def priors_for(self, survey: Survey) -> dict[str, Prior]:
        """The prior of each parameter and coefficient, in the order in which a chain draws them."""
        priors = default_priors(survey, self.model) | self._chosen_priors()
        return {name: priors[name] for name in self.names_for(survey)}
