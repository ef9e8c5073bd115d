"""The Python that makes a fit again."""

import keyword
from collections.abc import Mapping
from typing import Any

from psdash.core.data.recipe import is_repeatable
from psdash.core.data.survey_parts.record import Step
from psdash.core.model.priors import Prior
from psdash.core.posterior.fit import Fit, require_fit

# What a recipe may call, with the arguments that come before the keywords. A saved file chooses among these alone.
CALLS = {
    "read_survey": ("points", "boundary"),
    "example_survey": (),
    "with_transform": ("survey", "transform"),
    "with_family": ("survey", "family"),
    "with_sites_chosen": ("survey", "answer"),
    "add_measurements": ("survey", "points"),
    "with_covariates": ("survey",),
    "leave_out": ("survey",),
}


def python_code(fit: Fit, saved_as: str = "fit.nc", *, line_length: int = 100) -> str:
    """A script that reads the survey and fits it with the same settings and seed, ending with the name `fit`.

    A survey that did not come from files is taken from the saved fit, which the script expects as `saved_as`.
    """
    recipe = require_fit(fit).survey.recipe
    if is_repeatable(fit.survey) and all(
        step.function in CALLS and all(map(_is_name, step.arguments)) for step in recipe
    ):
        from_files = any("points" in step.arguments for step in recipe)
        lines = ["# Run this in the folder of the data files."] if from_files else []
        lines += [_step(step, line_length) for step in recipe]
    else:
        lines = ["# The data came from no file: use the saved fit's."]
        lines.append(f"survey = psdash.load({_literal(saved_as)}).survey")
        lines.append(f'assert survey.fingerprint[:8] == "{fit.survey.fingerprint[:8]}", "other data"')
    settings = {name: value for name, value in fit.settings.items() if value not in (None, {}) and _is_name(name)}
    fitting = _call("fit", "fit", ["survey", _literal(fit.method)], settings, line_length)
    return "\n".join(["import psdash", "", *lines, fitting, "print(psdash.verdict(fit))", ""])


def _step(step: Step, line_length: int) -> str:
    keywords = dict(step.arguments)
    leading = [name for name in CALLS[step.function] if name == "survey" or name in keywords]
    first = [name if name == "survey" else _literal(keywords.pop(name)) for name in leading]
    return _call("survey", step.function, first, keywords, line_length)


def _call(result: str, function: str, first: list[str], keywords: Mapping[str, Any], line_length: int) -> str:
    arguments = [*first, *(f"{name}={_literal(value)}" for name, value in keywords.items())]
    opening = f"{result} = psdash.{function}("
    if len(line := f"{opening}{', '.join(arguments)})") <= line_length:
        return line
    rows = [""]
    for argument in arguments:
        if rows[-1] and len(rows[-1]) + len(argument) + 5 > line_length:
            rows.append("")
        rows[-1] += f" {argument},"
    return "\n".join([opening, *(f"   {row}" for row in rows), ")"])


def _is_name(text: str) -> bool:
    return text.isidentifier() and not keyword.iskeyword(text)


def _literal(value: Any) -> str:
    """
    >>> print(_literal({"phi": 2.5, "name": "it's"}), _literal('a "b"'))
    {"phi": 2.5, "name": "it's"} 'a "b"'
    """
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_literal(name)}: {_literal(each)}" for name, each in value.items()) + "}"
    if isinstance(value, Prior | str):
        text = value.in_full() if isinstance(value, Prior) else str(value)
        return repr(text) if '"' in text else f'"{repr(text)[1:-1]}"'
    return repr(value)
