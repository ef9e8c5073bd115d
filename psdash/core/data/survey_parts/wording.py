"""How a survey's values are named in headlines, axes and files."""

from psdash.core.data.families import BINOMIAL, EFFORT, PRESENCE
from psdash.core.data.measures import split_name
from psdash.core.data.survey_parts.record import SurveyRecord


class SurveyWording(SurveyRecord):
    @property
    def notes(self) -> list[str]:
        """Everything that was guessed, dropped or changed, in words. What may change the answer starts "Warning"."""
        return [str(each) for each in self.findings]

    @property
    def modelled_as(self) -> str:
        """How the values are modelled, in a few words, or nothing for plain Gaussian values."""
        if self.has_link:
            return f"{self.value_family.label} family"
        return ", ".join([f"{self.transform} scale"] * bool(self.transform) + ["censored"] * self.is_censored)

    @property
    def value_name(self) -> str:
        return self.columns["value"]

    @property
    def quantity(self) -> str:
        """What was measured: what it is `called`, or the analyte, or the value's column without its units."""
        if self.called:
            return self.called
        name = self.analyte or self.value_name
        name = split_name(name)[0] if self.units else name
        if self.family == PRESENCE or (self.family == BINOMIAL and not self.has_efforts):
            return f"chance of {name}"
        if self.family == BINOMIAL:
            return f"{name} / {self.columns[EFFORT]}"
        if self.has_efforts:
            return f"{name} rate" if self.units else f"{name} / {self.columns[EFFORT]}"
        return name

    @property
    def subject(self) -> str:
        """The quantity, and which rows or which survey of it, as in "Lead (2021)"."""
        which = ", ".join(filter(None, [self.scope, self.label if self.others else None]))
        return f"{self.quantity} ({which})" if which else self.quantity

    @property
    def value_label(self) -> str:
        """The quantity and its units, as in "Lead (mg/kg)"."""
        return self.labelled(self.quantity)

    @property
    def described(self) -> dict[str, str]:
        """The `quantity` and the `value_units`, where the value's name does not say them, for a file's attributes."""
        known = {"quantity": self.subject if self.subject != self.value_name else None, "value_units": self.units}
        return {name: text for name, text in known.items() if text}

    def labelled(self, text: str) -> str:
        """The title of an axis or a box for measured values, with their units."""
        return f"{text} ({self.units})" if self.units else text

    def with_units(self, number: str) -> str:
        return f"{number} {self.units}" if self.units else number
