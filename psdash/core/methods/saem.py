"""Stochastic approximation EM, with Silva and Montenegro's weights: 1 at first, then 1, 1/2, 1/3 and so on.

Q has no sufficient statistics here. But under those weights it is the plain average over every draw since the memory
began, so the draws are kept.
"""

from collections.abc import Callable

import numpy as np
import param

from psdash.core.data.survey import Survey
from psdash.core.inference.em.iterations import WINDOW, EmIterations
from psdash.core.methods.method import ONE_FIELD, Method, Progress, in_steps
from psdash.core.methods.sources import MONTENEGRO
from psdash.core.posterior.fit import Fit
from psdash.core.settings.em import EmSettings

QUIET_STEPS = 5
SMALL_GAIN = 5e-4


class SaemSettings(EmSettings):
    memoryless = param.Number(
        0.8,
        bounds=(0, 0.95),
        step=0.1,
        label="Share without memory",
        doc="The paper's c: the share of max_iterations that may run with weight 1. Averaging starts sooner if the "
        "estimates stop advancing.",
    )


def _fit(survey: Survey, settings: SaemSettings, report: Callable[[Progress], None]) -> Fit:
    em, memory = EmIterations(survey, settings, report), []
    while em.count < settings.memoryless * settings.max_iterations and not em.is_wandering(0, 2 * WINDOW):
        em.maximise(em.expect(settings.draws))
    while em.may_go_on:
        memory.append(em.expect(settings.draws))
        em.maximise(np.vstack(memory))
        if len(memory) >= WINDOW and em.gains(em.recent_steps(QUIET_STEPS)).mean() < SMALL_GAIN:
            return em.conclude("saem", settled=True)
    return em.conclude("saem", settled=False)


SAEM = Method(
    name="saem",
    when_to_pick="Stochastic approximation EM: like 'mcem', but it averages a few fields over many iterations.",
    description="maximises the joint likelihood of the values and the sites by stochastic approximation EM, "
    f"following {MONTENEGRO}.",
    settings=SaemSettings,
    run=in_steps(_fit),
    most_sites=10_000,
    rough_bytes=lambda survey, settings: settings.rough_bytes(survey, 28),
    rough_seconds=lambda survey, settings: 8 + 35 * settings.rough_work(survey),
    group=ONE_FIELD,
    in_a_phrase="stochastic EM",
)
