"""Every transform by its name."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from psdash.core.arrays import Array
from psdash.core.data.scales.box_cox import BOX_COX, box_cox, estimated_power
from psdash.core.data.scales.logit import LOGIT
from psdash.core.data.scales.normal_scores import NORMAL_SCORE, estimated_knots, normal_scores
from psdash.core.data.transforms import FLOORED_LOG1P, IDENTITY, TRANSFORMS, Transform
from psdash.core.errors import require_known

SUGGESTED = "suggested"
NAMES = (*TRANSFORMS, BOX_COX, NORMAL_SCORE)
# Until they are estimated, these say only which values they take.
_UNESTIMATED = {BOX_COX: TRANSFORMS["sqrt"], NORMAL_SCORE: IDENTITY, SUGGESTED: IDENTITY}


def checked_name(name: str | None) -> str | None:
    """None stands for no transform."""
    require_known("transform", name or "none", (*NAMES, SUGGESTED), "transform")
    return None if name == "none" else name or None


def domain_of(name: str | None) -> Transform:
    """A transform that takes the same values as the named one, for checking them before it is estimated."""
    return _UNESTIMATED.get(name or "") or TRANSFORMS[name or "none"]


def estimated(name: str | None, values: Array) -> dict[str, Any]:
    """A transform's parameters, as plain data that can be saved. Most have none."""
    if name == BOX_COX:
        return {"power": estimated_power(values)}
    return estimated_knots(values) if name == NORMAL_SCORE else {}


def transform_of(name: str | None, parameters: Mapping[str, Any], values: Array) -> Transform:
    if name == BOX_COX:
        return box_cox(parameters["power"], values)
    if name == NORMAL_SCORE:
        return normal_scores(parameters)
    if name == LOGIT.name:
        return LOGIT
    require_known("transform", name or "none", NAMES, "transform")
    return FLOORED_LOG1P if name == "log1p" and np.min(values) >= 0 else TRANSFORMS[name or "none"]


def scale_text(name: str | None) -> str:
    return "as measured" if name in (None, "none") else f"on the {name} scale"
