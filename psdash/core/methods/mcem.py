"""Monte Carlo EM: each M-step uses fresh draws alone, and their number grows when noise hides the progress."""

from collections.abc import Callable

from psdash.core.data.survey import Survey
from psdash.core.inference.em.iterations import WINDOW, EmIterations
from psdash.core.methods.method import ONE_FIELD, Method, Progress, in_steps
from psdash.core.methods.sources import MONTENEGRO
from psdash.core.posterior.fit import Fit
from psdash.core.settings.em import EmSettings

GROWTH = 3
MOST_DRAWS = 4000
SMALL_GAIN = 0.006


def _fit(survey: Survey, settings: EmSettings, report: Callable[[Progress], None]) -> Fit:
    em, draws, since = EmIterations(survey, settings, report), settings.draws, 0
    while em.may_go_on:
        em.maximise(em.expect(draws))
        if em.is_wandering(since):
            if em.gains(em.recent_steps(WINDOW)).mean() < SMALL_GAIN:
                return em.conclude("mcem", settled=True)
            draws, since = min(GROWTH * draws, MOST_DRAWS), em.count
    return em.conclude("mcem", settled=False)


MCEM = Method(
    name="mcem",
    when_to_pick="Monte Carlo EM: the same maximum as 'mcla', and it still works when that one's weights collapse.",
    description="maximises the joint likelihood of the values and the sites by Monte Carlo EM, following "
    f"{MONTENEGRO}.",
    settings=EmSettings,
    run=in_steps(_fit),
    most_sites=10_000,
    rough_bytes=lambda survey, settings: settings.rough_bytes(survey, 28),
    rough_seconds=lambda survey, settings: 8 + 45 * settings.rough_work(survey),
    group=ONE_FIELD,
    in_a_phrase="Monte Carlo EM",
)
