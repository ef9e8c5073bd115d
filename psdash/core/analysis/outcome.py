"""A fit together with all that is shown of it."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from psdash.core.analysis.baseline import kriging_baseline
from psdash.core.analysis.maps import Maps, compute_maps
from psdash.core.analysis.verdict import Verdict, verdict
from psdash.core.data.geometry.grid import Grid
from psdash.core.posterior.fit import Fit


class Outcome(NamedTuple):
    fit: Fit
    verdict: Verdict
    maps: Maps | None  # None if `why_no_map` has a reason
    baseline: Fit
    baseline_maps: Maps | None


def analyse(fit: Fit, report: Callable[[float, str], None], noise: bool = True) -> Outcome:
    """`report` gets the share done and the stage, and may raise to stop the work."""

    def report_stage(stage: str, start: float, end: float, share: float) -> None:
        report(start + (end - start) * share, stage)

    baseline = kriging_baseline(fit, lambda step: report_stage("Kriging, for comparison", 0, 0.35, step.share))
    said = verdict(fit, baseline, partial(report_stage, "Averaging over the region", 0.35, 0.55), noise=noise)
    if fit.why_no_map:
        return Outcome(fit, said, None, baseline, None)
    report_maps = partial(report_stage, "Drawing the maps", 0.55, 1)
    maps, kriged = maps_within(fit, baseline, None, report_maps, noise)
    return Outcome(fit, said, maps, baseline, kriged)


def maps_within(
    fit: Fit, baseline: Fit, grid: Grid | None, report: Callable[[float], None], noise: bool
) -> tuple[Maps, Maps | None]:
    """The fit's, with their difference from kriging; and kriging's, unless those are withheld."""
    maps = compute_maps(fit, report, grid, noise)
    if baseline is fit:
        return maps, maps
    if baseline.why_withheld:
        return maps, None
    kriged = compute_maps(baseline, lambda share: report(1), maps.grid, noise)
    return maps.compared_with(kriged), kriged
