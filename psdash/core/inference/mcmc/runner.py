"""Running several chains in parallel until they agree."""

import math
import time
from collections.abc import Callable, Generator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np
import pandas as pd

from psdash.core.arrays import Array
from psdash.core.inference.mcmc.convergence import MOST_R_HAT, diagnose, summarise_draws
from psdash.core.inference.mcmc.random_walk import adaptation_gain
from psdash.core.inference.progress import PLOTTED_DRAWS, Progress
from psdash.core.model.priors import Prior
from psdash.core.model.standard_units import StandardUnits
from psdash.core.parallel import workers
from psdash.core.posterior.component import Component
from psdash.core.posterior.posterior import Posterior
from psdash.core.settings.sampler import SamplerSettings

# Enough that a map's Monte Carlo error is a few per cent of its sd.
KEPT_COMPONENTS = 240
SECONDS_BETWEEN_REPORTS = 0.25
FIRST_CHECK = 100


class MarkovChain(Protocol):
    block: int  # iterations in one call of `advance`

    @property
    def state(self) -> Any:
        """Where the chain now is. `advance` replaces this object and never changes it, so it can be kept."""

    def advance(self, gain: float) -> Array:
        """One row of parameters for each iteration, in standard units and in the order of the priors."""


class Sampled(NamedTuple):
    draws: dict[str, Array]
    summary: pd.DataFrame
    posterior: Posterior
    priors: dict[str, Prior]  # of the summary's rows


class Ran(NamedTuple):
    """Chains that have run to their end."""

    draws: dict[str, Array]
    summary: pd.DataFrame
    priors: dict[str, Prior]  # of the summary's rows
    chains: list[Any]
    states: list[Any]  # evenly spaced, from after warm-up
    gave_up: bool


@dataclass
class _Recording:
    """A chain with its draws, and evenly spaced states from after its warm-up."""

    chain: MarkovChain
    warmup_blocks: int
    most_states: int

    def __post_init__(self) -> None:
        self.blocks: list[Array] = []
        self.states: list[Any] = []
        self.stride = 1

    def advance_to(self, total: int) -> None:
        for number in range(len(self.blocks), total):
            gain = adaptation_gain(number * self.chain.block, self.warmup_blocks * self.chain.block)
            self.blocks.append(self.chain.advance(gain))
            if number >= self.warmup_blocks and (number - self.warmup_blocks) % self.stride == 0:
                self.states.append(self.chain.state)
            if len(self.states) == 4 * self.most_states:
                self.states, self.stride = self.states[::2], 2 * self.stride

    def kept_states(self) -> list[Any]:
        picks = np.linspace(0, len(self.states) - 1, min(self.most_states, len(self.states)))
        return [self.states[round(pick)] for pick in picks]


def sample(
    start_chain: Callable[[np.random.Generator], MarkovChain],
    component_of: Callable[[Any], Component],
    settings: SamplerSettings,
    units: StandardUnits,
    all_priors: Mapping[str, Prior],
    share_done: float = 0.0,
) -> Generator[Progress, None, Sampled]:
    """Runs chains whose posterior is an equal mixture, with a component for each of some of their states."""
    ran = yield from run_chains(start_chain, settings, units, all_priors, share_done)
    return Sampled(ran.draws, ran.summary, Posterior.of(map(component_of, ran.states)), ran.priors)


def run_chains(
    start_chain: Callable[[np.random.Generator], MarkovChain],
    settings: SamplerSettings,
    units: StandardUnits,
    all_priors: Mapping[str, Prior],
    share_done: float,
    gives_up: Callable[[list[Any], float], bool] = lambda chains, shortfall: False,
) -> Generator[Progress, None, Ran]:
    """The clock sets only how often progress is reported. Where sampling stops depends on the draws alone.

    `gives_up` gets the chains, and about how many times as long they would have to run.
    """
    model = settings.model
    reported = model.reported_names(all_priors)
    priors = {name: prior for name, prior in all_priors.items() if name in reported}
    yield Progress(share_done, "Starting (the first fit after installing also compiles the sampler)", priors=priors)
    chains = [start_chain(rng) for rng in np.random.default_rng(settings.seed).spawn(settings.chains)]
    block = chains[0].block
    warmup_blocks = math.ceil(settings.warmup / block)
    warmup = warmup_blocks * block
    recordings = [_Recording(chain, warmup_blocks, math.ceil(KEPT_COMPONENTS / len(chains))) for chain in chains]

    def traces() -> dict[str, Array]:
        draws = np.array([np.concatenate(recording.blocks) for recording in recordings])
        free = {name: draws[..., i] for i, name in enumerate(all_priors) if name not in settings.fixed}
        return model.as_reported(units.to_user(free))

    next_check = min(FIRST_CHECK, settings.max_draws)
    expected = min(settings.usual_draws_for_one_effective * settings.target_ess / len(chains), settings.max_draws)
    done, pace, share, message = 0, 1, share_done, "Sampling"
    gave_up = False
    with workers(settings.threads) as pool:
        while True:
            goal = warmup_blocks + math.ceil(next_check / block)
            done, started = min(done + pace, goal), time.perf_counter()
            list(pool.map(_Recording.advance_to, recordings, [done] * len(chains)))
            if done < goal:
                pace = max(1, int(pace * min(2, SECONDS_BETWEEN_REPORTS / (time.perf_counter() - started + 1e-6))))
            everything, kept = traces(), done * block - warmup
            if done == goal:
                draws = {name: trace[:, warmup:] for name, trace in everything.items()}
                diagnosis = diagnose(draws)
                ess, r_hat = diagnosis["ess"].min(), diagnosis["r_hat"].max()
                if (ess >= settings.target_ess and r_hat <= MOST_R_HAT) or kept >= settings.max_draws:
                    break
                shortfall = max(settings.target_ess / ess, (r_hat - 1) / (MOST_R_HAT - 1))
                if gave_up := gives_up(chains, shortfall):
                    break
                expected = min(kept * np.clip(shortfall, 1.2, 20), settings.max_draws)
                next_check = min(kept * float(np.clip(0.8 * shortfall, 1.1, 1.5)), settings.max_draws)
                message = f"Sampling: {ess:.0f} of {settings.target_ess} effective draws, R-hat {r_hat:.3f}"
            reckoned = share_done + (1 - share_done) * min(0.99, done * block / (warmup + expected))
            share = max(share, reckoned)
            shown = np.arange(0, done * block, 2 ** max(0, math.ceil(math.log2(done * block / PLOTTED_DRAWS))))
            thinned = {name: trace[:, shown] for name, trace in everything.items()}
            said = message if kept > 0 else "Warming up"
            yield Progress(share, said, shown + 1, thinned, warmup, priors, overstated=share - reckoned)

    summary = summarise_draws(draws, diagnosis, settings.fixed).loc[reported]
    states = [state for recording in recordings for state in recording.kept_states()]
    return Ran(draws, summary, priors, chains, states, gave_up)
