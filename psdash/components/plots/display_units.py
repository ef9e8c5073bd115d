"""The units that lengths and intensities are shown in."""

import math
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from pyproj import CRS
from shapely import Geometry

from psdash.core.data.reading.numbers import typed_number
from psdash.core.data.survey import Survey
from psdash.core.model.parameters import BY_NAME
from psdash.core.model.priors import parse_prior
from psdash.core.posterior.variogram_terms import TERMS
from psdash.core.settings.base import RANGE_NAMES
from psdash.core.units import length_unit

LENGTHS = [name for name, parameter in BY_NAME.items() if parameter.units.length == 1]


@dataclass(frozen=True)
class DisplayUnits:
    """Kilometres for a large survey in metres, and sites per an area large enough to hold a few."""

    length_factor: float
    length: str | None
    intensity_area: float

    @classmethod
    def of(cls, survey: Survey) -> "DisplayUnits":
        factor, unit = length_display(survey.region, survey.crs)
        return cls(factor, unit, 10.0 ** math.ceil(math.log10(survey.region.area * factor**2 / survey.n_sites)))

    @property
    def intensity(self) -> str:
        size = f"{self.intensity_area:,.0f}" if self.intensity_area > 1 else f"{self.intensity_area:g}"
        return f"sites per {size} {self.length or 'units'}²".replace(" 1 ", " ")

    def factor(self, name: str) -> float:
        """What a parameter in the survey's own units is multiplied by, to be shown."""
        lengths = dict.fromkeys(LENGTHS, self.length_factor)
        return {**lengths, "lambda_star": self.intensity_area / self.length_factor**2}.get(name, 1.0)

    def length_text(self, length: float) -> str:
        """A length of the survey's, in the unit that lengths are typed in."""
        return f"{float(f'{length * self.length_factor:.3g}'):,g} {self.length or 'units'}"

    def in_survey_units(self, typed: Any) -> Any:
        """Fixed values or priors, typed in these units as "name=value; name=value", in the survey's own.

        What cannot be read stays as it is, for the method to refuse.

        >>> DisplayUnits(1e-3, "km", 1).in_survey_units("phi=19,3; tau2=0.1; range=2; phi=-3")
        'phi=19300.0; tau2=0.1; range=2000.0; phi=-3.0'
        """

        def converted(part: str) -> str:
            name, equals, text = (each.strip() for each in part.partition("="))
            factor = self.factor("phi" if name.lower().replace("_", " ") in RANGE_NAMES else name)
            with suppress(ValueError):
                if "(" in text:
                    return f"{name}={parse_prior(text).rescaled(0, 1 / factor).in_full()}"
                number = typed_number(text)  # no length is negative, and its refusal should quote what was typed
                return f"{name}={float(f'{number / factor:.12g}') if number > 0 else number}"
            return f"{name}{equals}{text}"

        return "; ".join(map(converted, typed.split(";"))) if isinstance(typed, str) else typed

    def title(self, name: str) -> str:
        """A parameter's name for a plot or a column: its name in the field if it has one, its symbol, and its unit."""
        return f"{TERMS[name]} ({name})" if name in TERMS else self.describe(name, name)

    def describe(self, name: str, text: str) -> str:
        unit = {**dict.fromkeys(LENGTHS, self.length), "lambda_star": self.intensity}.get(name)
        return f"{text} ({unit})" if unit else text


def length_display(region: Geometry, crs: CRS | None) -> tuple[float, str | None]:
    """The factor from the coordinates' unit, and the unit that it gives."""
    unit = length_unit(crs)
    return (1e-3, "km") if unit == "m" and region.area > 4e6 else (1.0, unit)


def usual_threshold(survey: Survey) -> float:
    """A round value near the upper quartile."""
    values = survey.table["value"]
    step = float(f"{values.std() / 5:.1g}")
    return float(f"{round(values.quantile(0.75) / step) * step:.10g}")
