"""A fit's checks, and how much each failure matters.

An effect is roughly how far a failure could move the answer, in its own standard deviations. A few checks measure
theirs. The others take the figure in `USUAL_EFFECTS`, which is a judgement and serves only to rank them.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

# A failure with at least this effect is an alarm. One with less is a note.
ALARM = 0.5
SLIGHT = 0.2
USUAL_EFFECTS = {
    "The search converged": 6,
    "EM converged": 6,
    "The chains agree": 6,
    "There are enough draws": 5.5,
    "The scale suits the values": 5,
    "Left-out predictions reproduce the measurements": 4.5,
    "The zeros are as many as expected": 4.2,
    "The pattern agrees with how the sites were said to be chosen": 4,
    "The sites were not added in stages": 4,
    "The regional mean lies among the measurements": 3.5,
    "The importance weights are even enough": 3,
    "The quick test supports the fit": 2.5,
    "The direction of preference is clear": 2,
    "The model could have placed these sites": 2,
    "No large stretch is without sites": 1.5,
    "The intensity cap does not bind": 1.5,
    "The data outweigh the priors": 1,
    "The residuals look normal": 1,
    "The surveys can share their covariance": 0.8,
    "The grid leaves little of the bias": 0.8,
    "The cells are fine enough": 0.7,
    "Most of the region is within reach of a site": 0.6,
    "The neighbours are enough": 0.6,
    "The profile interval for beta is closed": SLIGHT,
    "The sites and the values agree on the covariance": SLIGHT,
    "The residuals show no spatial pattern": SLIGHT,
    "The data pin down every parameter": SLIGHT,
    "The sites can resolve the range": SLIGHT,
}
# For a check that a program's own method makes.
UNKNOWN_EFFECT = 1.0


class Check(NamedTuple):
    check: str
    passed: bool
    advice: str  # what was found and, if it failed, what to do

    @classmethod
    def of(cls, check: str, passed: Any, finding: str, remedy: str) -> "Check":
        return cls(check, bool(passed), finding if passed else f"{finding} {remedy}".strip())


def alarms_and_notes(checks: Sequence[Check], measured: Mapping[str, float]) -> tuple[list[Check], list[Check]]:
    """The failed checks, each kind with its largest effect first. `measured` has effects by the check's name."""
    effects = USUAL_EFFECTS | dict(measured)
    failed = [(effects.get(each.check, UNKNOWN_EFFECT), each) for each in checks if not each.passed]
    failed.sort(key=lambda pair: -pair[0])
    return [each for effect, each in failed if effect >= ALARM], [each for effect, each in failed if effect < ALARM]
