"""The Simulate tab's choice of what is measured at a site."""

from collections.abc import Mapping
from typing import Any

import panel as pn

from psdash.components.theme import control, reveal
from psdash.components.widgets.numbers import NumberBox
from psdash.core.data.families import GAUSSIAN, VALUE_FAMILIES
from psdash.core.model.responses.table import linked_response
from psdash.core.simulation.scenario import MEASURING, Scenario


class MeasuringForm:
    def __init__(self) -> None:
        self.family = control(
            pn.widgets.Select,
            label="Family",
            options={each.label: name for name, each in VALUE_FAMILIES.items()},
            description="Outside the Gaussian, the mean, the sill and the nugget are on the log or the logit scale.",
        )
        self.boxes = {
            name: control(
                NumberBox,
                label=name.replace("_", " "),
                value=getattr(Scenario, name),
                placeholder="none" if getattr(Scenario, name) is None else "",
                description=f"{meaning[0].upper()}{meaning[1:]}.",
            )
            for name, meaning in MEASURING.items()
        }
        self.widgets = [self.family, *self.boxes.values()]

    def _in_use(self) -> list[str]:
        family = VALUE_FAMILIES[self.family.value]
        if family.name == GAUSSIAN:
            return ["detection_limit"]
        own = [each.name for each in linked_response(family.name, 1).own_parameters]
        return ["effort", *own] if family.exposure else own

    def options(self) -> dict[str, Any]:
        return {"family": self.family.value} | {name: self.boxes[name].value for name in self._in_use()}

    def take(self, options: Mapping[str, Any], digits: int) -> None:
        self.family.value = options.get("family", GAUSSIAN)
        for name, box in self.boxes.items():
            value = options.get(name, getattr(Scenario, name))
            box.value = value and float(f"{value:.{digits}g}")

    def refresh(self) -> None:
        for name, box in self.boxes.items():
            reveal(box, name in self._in_use())
