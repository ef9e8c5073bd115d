"""What was seen in each row, as a response that is not Gaussian needs it."""

from typing import NamedTuple

import numpy as np

from psdash.core.arrays import Array
from psdash.core.data.survey import Survey


class Observed(NamedTuple):
    """`amounts` are counts or amounts as they were recorded; for censored values, numbers on the model's scale.

    `sides` is -1 where the true value lies somewhere below the amount, +1 where above, and otherwise 0.
    """

    amounts: Array
    efforts: Array
    sides: Array

    @classmethod
    def of(cls, survey: Survey) -> "Observed":
        efforts, sides = survey.efforts, np.zeros(len(survey.table))
        if survey.has_link:
            amounts = survey.table["value"].to_numpy(float) * efforts
            return cls(amounts.round() if survey.value_family.is_whole else amounts, efforts, sides)
        amounts = survey.model_values.copy()
        if survey.is_censored:
            numbers, sides = survey.censored_values
            amounts[sides != 0] = survey.model_scale.forward(numbers[sides != 0])
        return cls(amounts, efforts, sides)

    def part(self, rows: Array | slice) -> "Observed":
        return Observed(*(each[rows] for each in self))


def mean_amount(survey: Survey) -> float:
    return float(Observed.of(survey).amounts.mean()) if survey.has_link else 1.0
