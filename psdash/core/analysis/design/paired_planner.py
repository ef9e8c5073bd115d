"""One fit's designs as the dashboard asks for them, with kriging's beside them."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from psdash.core.analysis.design.planner import Planner
from psdash.core.analysis.design.result import Design
from psdash.core.analysis.outcome import Outcome
from psdash.core.arrays import Array
from psdash.core.data.extras import read_places
from psdash.core.errors import InputError
from psdash.core.posterior.covariance import Report


class DesignPair(NamedTuple):
    design: Design
    kriged: Design | None  # kriging's sites, scored by the design's own fit
    kriging_refused: str | None = None


class PairedPlanner:
    """Plans from a fit and from its kriging. Making one costs nothing. Its methods are for one background thread."""

    def __init__(self, outcome: Outcome, interest: Any, candidates: Any) -> None:
        self.outcome, self.ground = outcome, {"interest": interest, "candidates": candidates}

    @cached_property
    def planner(self) -> Planner:
        return Planner(self.outcome.fit, **self.ground)

    @cached_property
    def _kriging(self) -> Planner:
        return Planner(self.outcome.baseline, **self.ground)

    def propose(
        self, aim: Mapping[str, Any], rules: Mapping[str, Any], pins: Array, with_kriging: bool, report: Report
    ) -> DesignPair:
        """`aim` and `rules` are arguments of `Planner.design`. The pins follow any other decided sites."""
        survey, listed = self.outcome.fit.survey, rules["decided"]
        decided = pins if listed is None else np.vstack([read_places(listed, survey, "decided sites"), pins])
        request, share = {**aim, **rules, "decided": decided}, 0.6 if with_kriging else 1
        design = self.planner.design(**request, report=lambda done: report(share * done))
        if not with_kriging:
            return DesignPair(design, None)
        try:
            theirs = self._kriging.design(**request, report=lambda done: report(0.6 + 0.3 * done))
        except InputError as error:
            return DesignPair(design, None, str(error))
        scoring = {**aim, "n_sites": 0, "decided": theirs.sites}
        return DesignPair(design, self.planner.design(**scoring, report=lambda done: report(0.9)))
