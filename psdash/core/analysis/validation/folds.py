"""Which sites are held out together, and the survey that is left."""

from dataclasses import dataclass, field, fields
from functools import cached_property

import numpy as np

from psdash.core.arrays import Array
from psdash.core.data.covariate_layers.attaching import require_distinct_covariates
from psdash.core.data.survey import FEWEST_SITES, Survey
from psdash.core.errors import InputError

FEWEST_VALUES = 5


@dataclass(frozen=True, eq=False, repr=False)
class _ValuesHidden(Survey):
    """A survey whose point pattern also has places with no measurement."""

    whole_pattern: Array = field(default_factory=lambda: np.empty((0, 2)))

    @cached_property
    def pattern(self) -> Array:
        return self.whole_pattern


def random_folds(count: int, folds: int, rng: np.random.Generator) -> Array:
    return rng.permutation(count) % folds


def spatial_blocks(places: Array, blocks: int) -> Array:
    """Compact, and with equal numbers of sites: each cut goes across the longer side of what is being cut."""
    numbers = np.zeros(len(places), int)
    if blocks > 1:
        order = np.argsort(places[:, np.argmax(np.ptp(places, axis=0))], kind="stable")
        first, second = np.split(order, [round(len(places) * (blocks // 2) / blocks)])
        numbers[first] = spatial_blocks(places[first], blocks // 2)
        numbers[second] = blocks // 2 + spatial_blocks(places[second], blocks - blocks // 2)
    return numbers


def without(survey: Survey, held_out: Array, keep_locations: bool) -> Survey:
    """`held_out` has a truth value for each site, whose measurements all go together."""
    kept = survey.rows_at(~held_out[survey.site_of_rows])
    parts = {each.name: getattr(kept, each.name) for each in fields(Survey)}
    rest = _ValuesHidden(**parts, whole_pattern=survey.pattern) if keep_locations else Survey(**parts)
    if rest.n_sites < FEWEST_VALUES or rest.n_preferential < FEWEST_SITES <= survey.n_preferential:
        raise InputError(f"One fold leaves only {rest.n_sites} sites to fit. Use more folds, and keep the locations.")
    if np.ptp(rest.model_values) == 0:
        raise InputError("One fold holds every value that differs from the rest, so nothing is left to fit.")
    try:
        require_distinct_covariates(rest)
    except InputError as error:
        raise InputError(
            f"Without one of the folds the covariates cannot be fitted. {error} Or use more folds."
        ) from error
    return rest
