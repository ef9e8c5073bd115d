"""Whether a survey has about as many zeros as its family expects, each row being predicted from the other sites."""

import numpy as np

from psdash.core.analysis.validation.row_predictions import RowPredictions
from psdash.core.arrays import Array
from psdash.core.data import families
from psdash.core.data.scales.reproduction import HARMLESS_SHARE_GAP, STANDARD_ERRORS
from psdash.core.findings import Finding
from psdash.core.model.responses.observed import Observed
from psdash.core.posterior.checks import checked

ZEROS = "zeros"
ELSEWHERE = "If some ground can hold nothing, trim the boundary or add a covariate that marks it."


def zeros_check(left_out: RowPredictions) -> Finding:
    survey = left_out.survey
    is_zero, chances = left_out.values == 0, left_out.chances_of_zero()
    finding = f"{is_zero.sum():,} of the {len(is_zero):,} values are zero, and the fit expects {chances.sum():,.0f}."
    if is_zero.sum() < chances.sum():
        remedy = "So the map's chance of a zero is too high. See whether empty samples were left out of the file."
    else:
        other = "Try the negative binomial family. " if survey.family == families.POISSON else ""
        remedy = f"So the map's chance of a zero is too low, and totals may be off. {other}{ELSEWHERE}"
    return checked(ZEROS, not _is_beyond_chance(is_zero - chances, left_out), finding, remedy)


def _is_beyond_chance(errors: Array, left_out: RowPredictions) -> bool:
    """A score test. The mean and the variance were fitted to these zeros, so their part in the errors is taken out."""
    prior = left_out.predictor
    tilted = left_out.response.tilted(Observed.of(left_out.survey), prior, left_out.theta)
    moves = tilted.mean - prior.mean
    scores = np.column_stack(
        [moves / prior.variance, (moves**2 + tilted.variance - prior.variance) / prior.variance**2]
    )
    rest = errors - scores @ np.linalg.lstsq(scores, errors)[0]
    return bool(abs(rest.sum()) > STANDARD_ERRORS * np.linalg.norm(rest) and abs(errors.mean()) > HARMLESS_SHARE_GAP)
