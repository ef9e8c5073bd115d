"""From fits to a report: what goes in, and in which order."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import date
from os import PathLike
from typing import NamedTuple

from psdash.components.report import evidence, findings
from psdash.components.report.methods import methods_section, record_section
from psdash.components.report.sheet import Sheet
from psdash.components.theme import Markup, tag
from psdash.core.analysis.comparison import Fits, labelled
from psdash.core.analysis.design.planner import design as propose
from psdash.core.analysis.design.result import Design
from psdash.core.analysis.outcome import Outcome, analyse
from psdash.core.data.writing import writable_path, write_file
from psdash.core.errors import InputError, counted, listing
from psdash.core.posterior.covariance import Report
from psdash.core.posterior.fit import Fit
from psdash.core.posterior.progress_bar import ShowProgress, progress_bar


class Contents(NamedTuple):
    """A text as the `design` says why there is none. `design_limits` words the limits that a given design keeps to."""

    title: str = ""
    notes: str = ""
    design: Design | bool | str = True
    threshold: float | None = None
    design_limits: str = ""


def report(
    fits: Fits,
    path: str | PathLike[str],
    *,
    title: str | None = None,
    notes: str | None = None,
    design: Design | bool = True,
    threshold: float | None = None,
    progress: ShowProgress = None,
) -> None:
    """Writes one HTML file, with interactive plots, that needs no network and no Python.

    Parameters
    ----------
    fits
        One, several, or several by name. The first leads, and those of the same survey are compared with it. Fits of
        another survey get a chapter of their own.
    title, notes
        Plain text for the top of the report.
    design
        A result of `psdash.design`. True proposes five sites for the best map, and False leaves the design out.
    threshold
        Adds a map of the probability of lying above it, for the quantity that the first fit maps.
    """
    named, target = labelled(fits), writable_path(path, "report")
    if not isinstance(design, Design | bool):
        raise InputError(f"The design cannot be a {type(design).__name__}. Give a result of psdash.design, or False.")
    if isinstance(design, Design) and not any(design.fit.survey.same_as(fit.survey) for fit in named.values()):
        raise InputError("The design is for another survey than these fits. Make it from one of them.")
    if threshold is not None:
        next(iter(named.values())).survey.model_scale.threshold(threshold)
    with progress_bar("Report", progress) as advance:
        outcomes: dict[str, Outcome] = {}
        for label, fit in named.items():
            outcomes[label] = analyse(fit, lambda share, stage: advance(0.7 * (len(outcomes) + share) / len(named)))
        contents = Contents(str(title or ""), str(notes or ""), design, threshold)
        write_file(target, report_html(outcomes, contents, lambda share: advance(0.7 + 0.3 * share)))


def report_html(outcomes: Mapping[str, Outcome], contents: Contents, advance: Report) -> bytes:
    """`advance` gets the share done, and may raise to stop the work."""
    by_survey: dict[str, dict[str, Outcome]] = defaultdict(dict)
    for label, outcome in outcomes.items():
        by_survey[outcome.fit.survey.fingerprint][label] = outcome
    sheet, chapters, surveys = Sheet(), list[Markup](), [_lead(group).survey for group in by_survey.values()]
    for group in by_survey.values():
        survey = _lead(group).survey
        design = _design(_lead(group), contents, lambda share: advance(0.8 * (len(chapters) + share) / len(surveys)))
        scale = f", {survey.transform} scale" if survey.transform else ""
        name = (
            tag("h1", f"{survey.subject} in {survey.name}{scale}: {listing(group)}", css="chapter")
            if len(surveys) > 1
            else ""
        )
        threshold = contents.threshold if survey.value_label == surveys[0].value_label else None
        sections = [
            *findings.sections(sheet, group, design, threshold, contents.design_limits),
            *evidence.sections(sheet, group),
        ]
        chapters.append(tag("article", name, *sections))
    title = contents.title.strip() or f"Survey of {listing(dict.fromkeys(each.subject for each in surveys))}"
    sources = listing(dict.fromkeys(f"{each.name} ({counted(each.n_sites, 'site')})" for each in surveys))
    fits = {label: outcome.fit for label, outcome in outcomes.items()}
    header = _header(title, f"{sources} · {date.today().isoformat()}", contents.notes)
    return sheet.html(title, header, *chapters, methods_section(fits), record_section(fits))


def _lead(group: Mapping[str, Outcome]) -> Fit:
    return next(iter(group.values())).fit


def _design(fit: Fit, contents: Contents, advance: Report) -> Design | str | None:
    """The design for a report, or a text that says why there is none."""
    if isinstance(given := contents.design, Design) and given.fit.survey.same_as(fit.survey):
        return given
    if isinstance(given, str):
        return given
    if contents.design_limits:  # they are another survey's, and a design without them would ignore the analyst's
        return None
    try:
        return propose(fit, progress=advance) if contents.design else None
    except InputError as error:
        return str(error)


def _header(title: str, subtitle: str, notes: str) -> Markup:
    remarks = tag("div", notes.strip(), css="remarks") if notes.strip() else ""
    return tag("header", tag("h1", title), tag("p", subtitle, css="subtitle"), remarks)
