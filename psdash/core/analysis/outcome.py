"""A fit together with all that is shown of it."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from psdash.core.analysis.baseline import kriging_baseline
from psdash.core.analysis.maps import Maps, compute_maps, mean_map
from psdash.core.analysis.uncorrected import uncorrected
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
    maps = maps_within(fit, None, report_maps, noise)
    if baseline is fit or baseline.why_withheld:
        return Outcome(fit, said, maps, baseline, maps if baseline is fit else None)
    return Outcome(fit, said, maps, baseline, compute_maps(baseline, lambda share: report_maps(1), maps.grid, noise))


def maps_within(fit: Fit, grid: Grid | None, report: Callable[[float], None], noise: bool) -> Maps:
    """The fit's maps, with what its correction does to them."""
    maps = compute_maps(fit, lambda share: report(0.7 * share), grid, noise)
    if fit.log_density_ratio is None:
        return maps
    return maps.compared_with(mean_map(uncorrected(fit), maps, lambda share: report(0.7 + 0.3 * share)))
