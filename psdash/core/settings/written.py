"""Settings that a text field or a flag can give as text, and the words for what any setting accepts."""

import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import param

from psdash.core.errors import InputError, require_known
from psdash.core.model.prior_choice import PRESETS

YES_OR_NO = {"yes": True, "true": True, "no": False, "false": False}


class Written(param.Parameter):
    """A setting that a text field or a flag can give as text."""

    example = ""
    takes = "names and values"

    def __set__(self, owner: Any, value: Any) -> None:
        super().__set__(owner, self.parse(value) if isinstance(value, str) else value)

    def parse(self, text: str) -> Any:
        raise NotImplementedError


class Assignments(Written):
    """A mapping from parameter names, written "name=value; name=value"."""

    example = "phi=2; tau2=0.1"

    def parse(self, text: str) -> Any:
        pairs = [part.split("=") for part in text.split(";") if part.strip()]
        if any(len(pair) != 2 for pair in pairs):
            raise InputError(f"'{text}' cannot be read as {self.name}. Write it like this: {self.example}")
        return {name.strip(): value.strip() for name, value in pairs}


class PriorChoice(Assignments):
    example = "phi=Gamma(2, 4); beta=Normal(0, 1)"

    def parse(self, text: str) -> Any:
        return super().parse(text) if "=" in text else text.strip() or PRESETS[0]


class AnisotropyChoice(Written):
    """Whether to estimate anisotropy, or its (azimuth, ratio). As text it is "yes", "no" or "30, 4"."""

    example = "none; or yes; or 30, 4"
    takes = "True, False, or (azimuth, ratio)"

    def parse(self, text: str) -> Any:
        word = text.strip().lower()
        if word in YES_OR_NO or not word:
            return YES_OR_NO.get(word)
        if word == "none":
            return False
        try:
            azimuth, ratio = map(float, re.split(r"[,;\s]+", word.strip("()[] ")))
        except ValueError:
            raise InputError(
                f"anisotropy cannot be '{text}'. Give 'yes' to estimate it, 'no', or the long axis in degrees "
                "clockwise from north and the ratio of the long range to the short, such as 30, 4."
            ) from None
        return azimuth, ratio


def allowed(parameter: Any) -> str:
    """What a setting accepts, in words."""
    if isinstance(parameter, param.Selector):
        return " or ".join(repr(choice) for choice in parameter.objects)
    if isinstance(parameter, param.Number):
        low, high = parameter.bounds
        kind = "a whole number" if isinstance(parameter, param.Integer) else "a number"
        return f"{kind}, at least {low:g}" if high is None else f"{kind} from {low:g} to {high:g}"
    return "True or False" if isinstance(parameter, param.Boolean) else parameter.takes


def setting_from_text(text: str, declared: Mapping[str, Any]) -> tuple[str, Any]:
    """A setting's name and value, from "name=value". What cannot be converted stays text, for the method to refuse."""
    name, _, value = (part.strip() for part in text.partition("="))
    require_known("setting", name := name.replace("-", "_"), declared)
    if isinstance(declared[name], param.Boolean):
        return name, YES_OR_NO.get(value.lower(), value)
    if isinstance(declared[name], param.Number):
        with suppress(ValueError):
            return name, int(value) if isinstance(declared[name], param.Integer) else float(value)
    return name, value
