"""A project's design settings as a request to the planner, so that the Design tab and the report propose the same."""

from collections.abc import Callable
from typing import Any

from psdash.core.analysis.design.paired_planner import DesignPair, PairedPlanner
from psdash.core.analysis.design.utilities import UTILITIES
from psdash.core.analysis.outcome import Outcome
from psdash.core.data.files import File
from psdash.core.data.reading.formats import Layer, read_boundary, read_points
from psdash.core.errors import counted, require_known
from psdash.core.posterior.covariance import Report
from psdash.projects.places import on_the_plane
from psdash.projects.state import DesignSettings

READERS = {"exclude": read_boundary, "interest": read_boundary, "candidates": read_points, "decided": read_points}


def read_design_file(role: str, file: File | None) -> Layer | None:
    return file and READERS[role](file)


def planner_for(outcome: Outcome, settings: DesignSettings) -> PairedPlanner:
    return PairedPlanner(
        outcome, *(read_design_file(role, getattr(settings, role)) for role in ("interest", "candidates"))
    )


def propose(
    planner: PairedPlanner, settings: DesignSettings, threshold: float | None, with_kriging: bool, report: Report
) -> DesignPair:
    require_known("aim", settings.utility, UTILITIES)
    aim: dict[str, Any] = {
        "n_sites": settings.count,
        "utility": settings.utility,
        "threshold": threshold if UTILITIES[settings.utility].needs_threshold else None,
        "below": settings.utility == "exceedance" and settings.side == "below",
    }
    rules = {
        "min_distance": settings.spacing,
        "min_distance_to_old": settings.from_old or 0,
        **{role: read_design_file(role, getattr(settings, role)) for role in ("exclude", "decided")},
    }
    return planner.propose(aim, rules, on_the_plane(planner.outcome.fit.survey, settings.pins), with_kriging, report)


def limits_text(settings: DesignSettings, length_text: Callable[[float], str]) -> str:
    """The limits in the field as a sentence, which is empty if there are none."""
    phrases = {
        "exclude": "keep out of the areas in {}",
        "interest": "serve only the area in {}",
        "candidates": "are chosen from the places in {}",
        "decided": "are planned round the decided sites in {}",
    }
    limits = [text.format(file.name) for role, text in phrases.items() if (file := getattr(settings, role))]
    if settings.pins:
        limits.append(f"are planned round {counted(len(settings.pins), 'pinned site')}")
    if settings.spacing:
        limits.append(f"lie at least {length_text(settings.spacing)} apart")
    if settings.from_old:
        limits.append(f"lie at least {length_text(settings.from_old)} from the old sites")
    return f"The new sites {'; '.join(limits)}." if limits else ""
