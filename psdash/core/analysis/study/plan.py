"""What a study is to do."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from psdash.core import limits
from psdash.core.data.survey import Survey
from psdash.core.errors import InputError, listing, require_known
from psdash.core.methods.table import METHODS, checked_request, rough_seconds
from psdash.core.simulation.measuring import measured, of_its_family
from psdash.core.simulation.scenario import TWO_FIELDS, Scenario

SET_BY_THE_STUDY = ("seed", "threads")
SECONDS_TO_START = 5


class MethodChoice(NamedTuple):
    """A method with its settings."""

    method: str
    settings: Mapping[str, Any]

    @property
    def key(self) -> str:
        """A text that is equal for any two choices that would give the same fit."""
        return json.dumps([self.method, self.settings], sort_keys=True, default=repr)


class Trial(NamedTuple):
    """One fit of one survey. It is all that a worker needs."""

    scenario: Scenario
    number: int
    seed: int
    label: str
    entrant: MethodChoice
    check_model: bool


@dataclass(frozen=True)
class Plan:
    scenario: Scenario
    entrants: Mapping[str, MethodChoice]
    surveys: int
    seed: int
    check_model: bool = False
    notes: Sequence[str] = ()

    @classmethod
    def checked(cls, scenario: Scenario, methods: Any, settings: Any, surveys: Any, seed: Any, **others: Any) -> "Plan":
        """Whatever every fit would refuse is refused here, at once."""
        for name, given, least in (("The number of surveys", surveys, 2), ("The seed", seed, 0)):
            if not (isinstance(given, Integral) and int(given) >= least):
                raise InputError(f"{name} cannot be {given!r}. Give a whole number, at least {least}.")
        plan = cls(scenario, method_choices(methods, settings, scenario), int(surveys), int(seed), **others)
        limits.STUDY_FITS.require(plan.size, f"A study of {plan.size:,}")
        for method, own in plan.entrants.values():
            checked_request(plan._stand_in, method, own)
        return plan

    @property
    def size(self) -> int:
        return self.surveys * len(self.entrants)

    def seed_of(self, number: int) -> int:
        """The seed of one survey. It does not depend on how many there are, so a study can be made longer."""
        return int(np.random.SeedSequence([self.seed, number]).generate_state(1)[0])

    def trials(self) -> list[Trial]:
        return [
            Trial(self.scenario, number, self.seed_of(number), label, entrant, self.check_model)
            for number in range(self.surveys)
            for label, entrant in self.entrants.items()
        ]

    @cached_property
    def _stand_in(self) -> Survey:
        """A survey as large as the real ones and quick to make, on which requests are checked and timed."""
        rng, region = np.random.default_rng(0), self.scenario.region
        x, y = rng.uniform(region.bounds[:2], region.bounds[2:], (self.scenario.n, 2)).T
        values = measured(self.scenario, self.scenario.mu + rng.standard_normal(len(x)), rng)
        return of_its_family(self.scenario, Survey(pd.DataFrame({"x": x, "y": y, "value": values}), region))

    def rough_seconds(self) -> float:
        """Roughly how long the study takes on two cores.

        A method's own estimate is for two as well, but includes maps and checks.
        """
        each = sum(rough_seconds(self._stand_in, *entrant) or 0 for entrant in self.entrants.values())
        return SECONDS_TO_START + self.surveys * each / 4

    def mismatches(self) -> list[str]:
        """The methods whose model of the sites is not the truth's."""
        if self.scenario.design != "preferential":
            return []
        links = {label: _assumed_link(entrant, self._stand_in) for label, entrant in self.entrants.items()}
        if not (others := [label for label, link in links.items() if link not in (None, self.scenario.link)]):
            return []
        return [f"The truth has the {self.scenario.link} link, which is not the model of {listing(others)}."]


def _assumed_link(entrant: MethodChoice, survey: Survey) -> str | None:
    sampling = METHODS[entrant.method].settings.checked(entrant.settings, survey).sampling_model
    return None if sampling.allows_every_choice else sampling.simulated_as


def method_choices(methods: Any, settings: Any, scenario: Scenario) -> dict[str, MethodChoice]:
    """Each method is told the truth's family, and to estimate any anisotropy, unless a setting says otherwise."""
    if isinstance(methods, str | list | tuple):
        methods = {str(name): name for name in ([methods] if isinstance(methods, str) else methods)}
    if not (isinstance(methods, Mapping) and methods and isinstance(settings, Mapping | None)):
        raise InputError("Choose at least one method, such as 'laplace'. Any settings must be a dict.")
    shared, entrants = dict(settings or {}), {}
    for label, given in methods.items():
        own = dict(given) if isinstance(given, Mapping) else {"method": given}
        require_known("method", method := own.pop("method", label), METHODS)
        declared = METHODS[method].settings.declared()
        told = {} if {"covariance", "kappa"} & {*shared, *own} else _true_covariance(scenario)
        if scenario.anisotropy and "anisotropy" not in (*shared, *own):
            told["anisotropy"] = True
        told |= {"kappa_sampling": scenario.kappa_sampling} if scenario.link == TWO_FIELDS else {}
        own = {name: value for name, value in (told | shared).items() if name in declared} | own
        if taken := [name for name in SET_BY_THE_STUDY if name in own]:
            raise InputError(f"A study sets each fit's {taken[0]} itself. Give the study a seed, or workers, instead.")
        entrants[str(label)] = MethodChoice(method, own)
    for name in shared:
        if not any(name in entrant.settings for entrant in entrants.values()):
            raise InputError(f"No method in this study has the setting '{name}'. Leave it out.")
    return entrants


def _true_covariance(scenario: Scenario) -> dict[str, Any]:
    """The settings that name the truth's family, unless that is the default."""
    named = {"covariance": scenario.covariance, "kappa": scenario.kappa}
    return {} if scenario.covariance == "exponential" else {name: each for name, each in named.items() if each}
