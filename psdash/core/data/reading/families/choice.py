"""What was asked of the family and of the effort, and what that comes to for one table."""

from typing import Any, NamedTuple

import pandas as pd

from psdash.core.data.families import BINOMIAL, GAUSSIAN, VALUE_FAMILIES, ValueFamily, checked_family
from psdash.core.data.reading.columns import attribute_names, measurement_names, require_column
from psdash.core.data.reading.families.suggestion import effort_column, exposure_names, suggested_family, trials_column
from psdash.core.data.scales.table import SUGGESTED
from psdash.core.errors import InputError
from psdash.core.findings import Finding

NO_EXPOSURE = "none"


class FamilyChoice(NamedTuple):
    """The family may be SUGGESTED. `exposure` is a column of effort or trials, SUGGESTED, or None."""

    family: str = GAUSSIAN
    exposure: str | None = None

    @classmethod
    def checked(cls, family: str | None, effort: Any, trials: Any) -> "FamilyChoice":
        """The choice that `read_survey`'s `family`, `effort` and `trials` make together, or an `InputError`.

        With no family, a column of trials means the binomial, and a column of effort means that one is suggested.
        """
        if effort not in (NO_EXPOSURE, SUGGESTED) and trials is not None:
            raise InputError("Give either an effort, for counts and amounts, or trials, for positives.", "effort")
        option, given = ("effort", effort) if trials is None else ("trials", trials)
        is_named = given not in (None, NO_EXPOSURE, SUGGESTED)
        if family in (None, SUGGESTED) and is_named:
            family = BINOMIAL if option == "trials" else SUGGESTED
        family = checked_family(family, SUGGESTED)
        if is_named and family != SUGGESTED and VALUE_FAMILIES[family].exposure != option:
            takers = ", ".join(name for name, each in VALUE_FAMILIES.items() if each.exposure == option)
            label = VALUE_FAMILIES[family].label
            raise InputError(f"The {label} family takes no {option}. Leave that out, or choose from {takers}.", option)
        return cls(family, None if given in (None, NO_EXPOSURE) else str(given))

    @property
    def names_a_column(self) -> bool:
        return self.exposure not in (None, SUGGESTED)

    def or_gaussian(self) -> "FamilyChoice":
        """This choice where something else that was asked for needs Gaussian values."""
        return FamilyChoice() if self.family == SUGGESTED and not self.names_a_column else self

    def columns_in(self, frame: pd.DataFrame) -> list[str]:
        """The columns that are, or may be, the effort. They are not to be guessed as the value."""
        if self.names_a_column:
            require_column(
                frame, self.exposure, "trials" if self.family == BINOMIAL else "effort", exposure_names(frame)
            )
            return [str(self.exposure)]
        likely = exposure_names(frame) if self.exposure else []
        return likely if likely and set(measurement_names(frame)) - set(likely) else []

    def settled(
        self,
        frame: pd.DataFrame,
        value: str,
        rows: pd.DataFrame,
        units: str | None,
        analyte: str | None,
        notes: list[Finding],
    ) -> tuple[ValueFamily, str | None]:
        """The family, and the column of effort. `frame` has the file's own columns for the `rows`."""
        values, family = rows["value"].to_numpy(float), self.family
        exposure = self.exposure if self.names_a_column else None
        if exposure == value:
            raise InputError(f"Column '{value}' is both the value and its effort. Choose two columns.", "effort")
        if family == SUGGESTED:
            others = [name for name in attribute_names(frame) if self.exposure == SUGGESTED]
            has_limits = "below" in rows and (rows["below"] | rows["above"]).any()
            if exposure is None and (has_limits or not len(values)):
                return VALUE_FAMILIES[GAUSSIAN], None
            names = [value, *filter(None, [analyte])]
            family, exposure, reason = suggested_family(frame[others], value, values, units, names, exposure, notes)
            if family != GAUSSIAN:
                notes.append(
                    Finding.note(f"The {VALUE_FAMILIES[family].label} family is suggested, because {reason}.", "family")
                )
        elif self.exposure == SUGGESTED and (option := VALUE_FAMILIES[family].exposure):
            exposure = (
                trials_column(frame, value, values)
                if family == BINOMIAL
                else effort_column(frame, value, values, notes)
            )
            if exposure:
                notes.append(Finding.note(f"Column '{exposure}' was taken as the {option}.", option))
        return VALUE_FAMILIES[family], exposure
