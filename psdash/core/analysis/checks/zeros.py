"""Whether a survey has about as many zeros as its family expects, each row being predicted from the other sites."""

from psdash.core.analysis.validation.row_predictions import RowPredictions
from psdash.core.data import families
from psdash.core.data.scales.reproduction import share_gap
from psdash.core.posterior.checks import Check

ZEROS = "The zeros are as many as expected"
ELSEWHERE = "If some ground can hold nothing, trim the boundary or add a covariate that marks it."


def zeros_check(left_out: RowPredictions) -> Check:
    survey = left_out.survey
    gap, rows = share_gap(left_out.values == 0, left_out.chances_of_zero()), len(survey.table)
    finding = (
        f"{gap.observed * rows:,.0f} of the {rows:,} values are zero, and the fit expects {gap.predicted * rows:,.0f}."
    )
    if gap.observed < gap.predicted:
        remedy = "So the map's chance of a zero is too high. See whether empty samples were left out of the file."
    else:
        other = "Try the negative binomial family. " if survey.family == families.POISSON else ""
        remedy = f"So the map's chance of a zero is too low, and totals may be off. {other}{ELSEWHERE}"
    return Check.of(ZEROS, not gap.is_off, finding, remedy)
