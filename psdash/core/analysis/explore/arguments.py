"""The checks that the exploring functions make of their arguments."""

from numbers import Integral
from typing import Any

import numpy as np

from psdash.core.arrays import Array
from psdash.core.data.survey import FEWEST_SITES, Survey, require_survey
from psdash.core.errors import InputError, counted


def whole_number(name: str, given: Any, least: int) -> int:
    if isinstance(given, bool) or not (isinstance(given, Integral) and int(given) >= least):
        raise InputError(f"{name} cannot be {given!r}. Give a whole number, at least {least}.")
    return int(given)


def generator(seed: Any) -> np.random.Generator:
    return np.random.default_rng(None if seed is None else whole_number("seed", seed, 0))


def rising_distances(name: str, given: Any) -> Array:
    try:
        distances = np.asarray(given, float)
    except (TypeError, ValueError):
        distances = np.empty(0)
    is_list = distances.ndim == 1 and len(distances) > 1 and np.isfinite(distances).all()
    if not (is_list and distances[0] >= 0 and (np.diff(distances) > 0).all()):
        raise InputError(f"{name} must be two or more rising distances, none below zero, in the units of survey.table.")
    return distances


def require_pattern(survey: Survey) -> Array:
    if require_survey(survey).n_preferential < FEWEST_SITES:
        raise InputError(
            f"The survey has {counted(survey.n_preferential, 'site')} not marked as designed, and a study of where "
            f"they lie needs {FEWEST_SITES}. Check which rows are marked."
        )
    return survey.pattern
