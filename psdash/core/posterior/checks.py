"""The checks of a fit: what each claims, how much its failure matters, and what that means for the client.

An effect is roughly how far a failure could move the answer, in its own standard deviations. A few checks measure
theirs. The others take the figure here, which is a judgement and serves only to rank them.
"""

from dataclasses import replace
from typing import Any, NamedTuple

from psdash.core.findings import Finding, Severity

# A failure with at least this effect is a caution. One with less is a note.
ALARM = 0.5
SLIGHT = 0.2

UNSETTLED = "The computation did not fully settle, so the figures could shift if it were run again."
COARSE = "The computation was too coarse for these data, so the figures may be a little off."
SPREAD = (
    "The model does not describe the spread of the measurements well, so the figures and their intervals may be off."
)
LAYOUT = (
    "The way that the sites are laid out does not match what the method assumes, so the allowance for it is uncertain."
)
UNSAMPLED = "Some of the region is far from any sample, and the figures there rest on the model."
TOO_FEW = "The measurements are too few to settle the model, so the figures lean on its assumptions."
BEYOND = "The estimated mean lies beyond every measurement, so it rests on the model alone."
UNALIKE = "The surveys vary in different ways, but were analysed as if they varied alike."
WILD = "One measurement is far from all the others, and sways the figures. If it is an error, so are they."
UNCHECKED = "One of the checks on the figures could not be made."


class Check(NamedTuple):
    claim: str
    failure: str
    effect: float
    meaning: str


CHECKS = {
    "search": Check("The search converged", "The search did not converge", 6, UNSETTLED),
    "em": Check("EM converged", "EM did not converge", 6, UNSETTLED),
    "chains": Check("The chains agree", "The chains disagree", 6, UNSETTLED),
    "draws": Check("There are enough draws", "There are too few draws", 5.5, UNSETTLED),
    "scale": Check("The scale suits the values", "The scale does not suit the values", 5, SPREAD),
    "reproduction": Check(
        "Left-out predictions reproduce the measurements",
        "Left-out predictions do not reproduce the measurements",
        4.5,
        SPREAD,
    ),
    "zeros": Check("The zeros are as many as expected", "The zeros are not as many as expected", 4.2, SPREAD),
    "sites-chosen": Check(
        "The pattern agrees with how the sites were said to be chosen",
        "The pattern disagrees with how the sites were said to be chosen",
        4,
        LAYOUT,
    ),
    "stages": Check("The sites were not added in stages", "The sites seem to have been added in stages", 4, LAYOUT),
    "among-measurements": Check(
        "The regional mean lies among the measurements", "The regional mean lies beyond the measurements", 3.5, BEYOND
    ),
    "importance-weights": Check(
        "The importance weights are even enough", "The importance weights are too uneven", 3, UNSETTLED
    ),
    "quick-test": Check("The quick test supports the fit", "The quick test does not support the fit", 2.5, LAYOUT),
    "direction": Check("The direction of preference is clear", "The direction of preference is unclear", 2, LAYOUT),
    "pattern": Check(
        "The model could have placed these sites", "The model would hardly have placed these sites", 2, LAYOUT
    ),
    "void": Check("No large stretch is without sites", "A large stretch is without sites", 1.5, UNSAMPLED),
    "cap": Check("The intensity cap does not bind", "The intensity cap binds", 1.5, COARSE),
    "priors": Check("The data outweigh the priors", "The priors outweigh the data", 1, TOO_FEW),
    "residual-shape": Check("The residuals look normal", "The residuals do not look normal", 1, SPREAD),
    "shared-covariance": Check(
        "The surveys can share their covariance", "The surveys cannot share their covariance", 0.8, UNALIKE
    ),
    "grid-bias": Check("The grid leaves little of the bias", "The grid leaves much of the bias", 0.8, COARSE),
    "cells": Check("The cells are fine enough", "The cells are too coarse", 0.7, COARSE),
    "reach": Check(
        "Most of the region is within reach of a site", "Much of the region is out of reach of a site", 0.6, UNSAMPLED
    ),
    "neighbours": Check("The neighbours are enough", "The neighbours are too few", 0.6, COARSE),
    "profile": Check("The profile interval for beta is closed", "The profile interval for beta is open", SLIGHT, ""),
    "covariance-agrees": Check(
        "The sites and the values agree on the covariance",
        "The sites and the values disagree on the covariance",
        SLIGHT,
        "",
    ),
    "familiar": Check(
        "The survey is like those that the method learnt from",
        "The survey is unlike those that the method learnt from",
        SLIGHT,
        "",
    ),
    "residual-pattern": Check(
        "The residuals show no spatial pattern", "The residuals show a spatial pattern", SLIGHT, ""
    ),
    "pinned-down": Check("The data pin down every parameter", "The data do not pin down every parameter", SLIGHT, ""),
    "range": Check("The sites can resolve the range", "The sites cannot resolve the range", SLIGHT, ""),
}


def checked(code: str, passed: Any, seen: str = "", way_out: str = "", effect: float | None = None) -> Finding:
    """The result of one of `CHECKS`. `way_out` and `effect` count only if it failed."""
    check = CHECKS[code]
    if passed:
        return Finding(code, Severity.PASSED, seen, check=check.claim)
    failure = Finding(code, Severity.NOTE, seen, way_out, check.meaning, check=check.claim)
    return with_effect(failure, check.effect if effect is None else effect)


def with_effect(failure: Finding, effect: float) -> Finding:
    return replace(failure, effect=effect, severity=Severity.CAUTION if effect >= ALARM else Severity.NOTE)


def result_text(finding: Finding) -> str:
    """A check's claim if it passed, and else the opposite."""
    if finding.passed:
        return finding.check
    known = CHECKS.get(finding.code)
    return known.failure if known and known.claim == finding.check else f"Not confirmed: {finding.check}"
