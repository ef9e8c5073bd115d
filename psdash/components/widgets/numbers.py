"""A box for a number, which takes a decimal comma and can be empty. Bokeh's own shows NaN for both."""

import re
from typing import Any, ClassVar

import panel as pn
import param
from bokeh.models import TextInput

from psdash.core.data.reading.numbers import typed_number


class NumberBox(pn.widgets.Widget):
    """`value` is None while it is empty, which it may be only if its `placeholder` says what that means.

    Text that is no number leaves the value as it was, and the label says so.
    """

    value = param.Number(None, allow_None=True)
    is_whole = param.Boolean(False)
    placeholder = param.String("")
    description = param.String(None)

    _widget_type: ClassVar[Any] = TextInput
    _rename: ClassVar[dict[str, str | None]] = {"is_whole": None}

    def __init__(self, **options: Any) -> None:
        self._complaint = ""
        super().__init__(**options)

    def _process_property_change(self, changed: dict[str, Any]) -> dict[str, Any]:
        changes = super()._process_property_change(changed)
        if "value" in changes:
            try:
                changes["value"], self._complaint = self._parsed(changes["value"]), ""
            except ValueError as error:
                kept = "" if self.value is None else f"; {self.value:.10g} is in use"
                changes["value"], self._complaint = self.value, f": {error}{kept}"
            self.param.trigger("label")
        return changes

    def _parsed(self, text: str) -> float | None:
        if not text.strip():
            if self.placeholder:
                return None
            raise ValueError("needs a number")
        if not self.is_whole:
            return typed_number(text)
        if (number := typed_number(re.sub(r",(?=\d{3}\b)", "", text))) % 1:
            raise ValueError("not a whole number")
        return int(number)

    def _process_param_change(self, changed: dict[str, Any]) -> dict[str, Any]:
        properties = super()._process_param_change(changed)
        if "value" in properties:
            value, self._complaint = properties["value"], ""
            properties["value"] = "" if value is None else str(value) if self.is_whole else f"{value:.10g}"
        return properties | {"title": self.label + self._complaint}
