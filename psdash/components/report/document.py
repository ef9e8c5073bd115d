"""From fits to a report: what goes in, and in which order."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from os import PathLike
from typing import Any, NamedTuple

from psdash.components.report import evidence, findings, front
from psdash.components.report.methods import methods_section, record_section
from psdash.components.report.sheet import Sheet
from psdash.components.theme import Markup, tag
from psdash.core.analysis.answers.answers import Answers, answers_to
from psdash.core.analysis.answers.limit_tables import read_limits
from psdash.core.analysis.answers.question import Question
from psdash.core.analysis.answers.screening import Screening
from psdash.core.analysis.comparison import Fits, labelled
from psdash.core.analysis.design.planner import design as propose
from psdash.core.analysis.design.result import Design
from psdash.core.analysis.maps import Maps
from psdash.core.analysis.outcome import Outcome, analyse
from psdash.core.data.reading.readers.headers import distinct_names
from psdash.core.data.writing import writable_path, write_file
from psdash.core.errors import InputError, counted, listing, quoted
from psdash.core.posterior.covariance import Report
from psdash.core.posterior.fit import Fit
from psdash.core.posterior.progress_bar import ShowProgress, progress_bar

Chapter = dict[str, Outcome]  # the fits of one set of measurements, by label. The first leads.
APPENDIX = (
    "For whoever must check the work: the comparison with kriging, further maps, the data, the model and its checks."
)


class Contents(NamedTuple):
    """A text as the `design` says why there is none. `design_limits` words the limits that a given design keeps to.

    `questions` are by a fit's label; those of the fits that lead a chapter count. `overlay` and `breaks` are for the
    printed maps. The breaks are those of the first fit's quantity.
    """

    title: str = ""
    notes: str = ""
    design: Design | bool | str = True
    questions: Mapping[str, Question] = {}
    design_limits: str = ""
    overlay: Any = None
    breaks: int | Sequence[float] | None = None
    has_sites: bool = True


def report(
    fits: Fits | Screening,
    path: str | PathLike[str],
    *,
    title: str | None = None,
    notes: str | None = None,
    design: Design | bool = True,
    threshold: float | None = None,
    limits: Any = None,
    overlay: Any = None,
    breaks: int | Sequence[float] | None = None,
    sites: bool = True,
    progress: ShowProgress = None,
    **question: Any,
) -> None:
    """Writes one HTML file that needs no network and no Python: the answer on page one, and then an appendix.

    Further keywords say what is asked, and are those of `answer`: `below`, `zones`, `total`, `per`, `weights`,
    `column`, `before`, `after` and `noise`.

    Parameters
    ----------
    fits
        One, several, several by name, or the result of `screen`. The first leads, and those of the same measurements
        are compared with it. Other measurements get a chapter of their own, and page one is then a table of them all.
    title, notes
        Plain text for the top of the report.
    design
        A result of `psdash.design`. True proposes five sites for the best map, and False leaves the design out.
    threshold
        The limit for the quantity that the first fit maps. It adds the area beyond it, and its maps.
    limits
        A limit for each quantity, as for `screen`.
    overlay, breaks
        For the printed maps, as for `save_figure`.
    sites
        False leaves out the sites and their values, and the maps and remarks that would give them away.
    """
    named, target = labelled(fits.fits if isinstance(fits, Screening) else fits), writable_path(path, "report")
    if not isinstance(design, Design | bool):
        raise InputError(f"The design cannot be a {type(design).__name__}. Give a result of psdash.design, or False.")
    if isinstance(design, Design) and not any(design.fit.survey.same_as(fit.survey) for fit in named.values()):
        raise InputError("The design is for another survey than these fits. Make it from one of them.")
    if threshold is not None:
        question["limit"] = threshold
    if isinstance(earlier := question.get("before"), Fit) and not any(each is earlier for each in named.values()):
        named[distinct_names([*named, f"{earlier.method}, earlier"])[-1]] = earlier
    questions = _questions(named, question, limits)
    if isinstance(fits, Screening) and limits is None:
        questions |= {
            label: replace(each.question, **question) for label, each in zip(named, fits.answers.values(), strict=False)
        }
    with progress_bar("Report", progress) as advance:
        outcomes: dict[str, Outcome] = {}
        for label, fit in named.items():
            noise = questions[label].noise
            outcomes[label] = analyse(
                fit, lambda share, stage: advance(0.6 * (len(outcomes) + share) / len(named)), noise
            )
        contents = Contents(str(title or ""), str(notes or ""), design, questions, "", overlay, breaks, bool(sites))
        write_file(target, report_html(outcomes, contents, lambda share: advance(0.6 + 0.4 * share)))


def _questions(fits: Mapping[str, Fit], given: Mapping[str, Any], limits: Any) -> dict[str, Question]:
    """A limit is for one quantity, and a change for the first fit alone. The rest is asked of every fit."""
    asked, first = Question(**given), next(iter(fits.values()))
    by_analyte = {} if limits is None else {each.analyte.casefold(): each for each in read_limits(limits)}
    questions, unused = {}, dict(by_analyte)
    for label, fit in fits.items():
        survey, own = fit.survey, asked if fit is first else replace(asked, before=None, after=None)
        if name := next(
            (each for each in map(str.casefold, (survey.quantity, survey.value_name)) if each in by_analyte), None
        ):
            own = replace(own, limit=by_analyte[name].for_survey(survey), below=by_analyte[name].below or own.below)
            unused.pop(name, None)
        elif survey.value_label != first.survey.value_label:
            own = replace(own, limit=None)
        if own.limit is not None:
            survey.model_scale.threshold(own.limit)
        questions[label] = own
    if by_analyte and unused == by_analyte:
        quantities = quoted(dict.fromkeys(fit.survey.quantity for fit in fits.values()))
        raise InputError(f"None of the limits is for {quantities}, which the fits are of. Name them alike.")
    return questions


def report_html(outcomes: Mapping[str, Outcome], contents: Contents, advance: Report) -> bytes:
    """`advance` gets the share done, and may raise to stop the work."""
    grouped: dict[str, Chapter] = defaultdict(dict)
    for label, outcome in outcomes.items():
        grouped[outcome.fit.survey.measurements_digest][label] = outcome
    sheet, chapters = Sheet(contents.has_sites), list(grouped.values())
    surveys = [_lead(chapter).fit.survey for chapter in chapters]
    answered = _answered(chapters, contents, lambda share: advance(0.4 * share))
    subjects = [each.fit.survey.quantity if each.change else each.fit.survey.subject for each, _ in answered]
    subjects = subjects or [each.subject for each in surveys]
    title = contents.title.strip() or f"Survey of {listing(dict.fromkeys(subjects))}"
    sources = listing(dict.fromkeys(f"{each.name} ({counted(each.n_sites, 'site')})" for each in surveys))
    header = _header(title, f"{sources} · {date.today().isoformat()}", contents.notes)
    pages = _client_pages(sheet, header, answered, contents, {each.fit: label for label, each in outcomes.items()})
    articles: list[Markup] = []
    for chapter in chapters:
        done = 0.5 + 0.45 * len(articles) / len(chapters)
        answers = next((each for each, _ in answered if each.fit is _lead(chapter).fit), None)
        design = _design(answers.fit, contents, lambda share, done=done: advance(done)) if answers else None  # type: ignore[misc]
        articles.append(_appendix(sheet, chapter, answers, design, contents.design_limits, len(chapters) > 1))
    fits = {label: outcome.fit for label, outcome in outcomes.items()}
    opening = tag("h1", "Appendix", css="chapter"), tag("p", APPENDIX, css="subtitle")
    appendix = tag("div", *opening, *articles, methods_section(fits), record_section(fits, sheet.has_sites), css="page")
    return sheet.html(title, *pages, appendix)


def _lead(chapter: Chapter) -> Outcome:
    return next(iter(chapter.values()))


def _answered(chapters: Sequence[Chapter], contents: Contents, advance: Report) -> list[tuple[Answers, Maps]]:
    """The answers and maps of each chapter that can be mapped, but for the earlier survey of a change."""
    answered: list[tuple[Answers, Maps]] = []
    for label, outcome in (next(iter(chapter.items())) for chapter in chapters):
        is_the_earlier = any(each.question.before is outcome.fit for each, _ in answered)
        if outcome.maps and not is_the_earlier:
            question = contents.questions.get(label, Question())
            answers = answers_to(outcome.fit, question, lambda share: advance((len(answered) + share) / len(chapters)))
            answered.append((answers, outcome.maps))
    return answered


def _client_pages(
    sheet: Sheet,
    header: Markup,
    answered: Sequence[tuple[Answers, Maps]],
    contents: Contents,
    labels: Mapping[Fit, str],
) -> list[Markup]:
    if not answered:
        why = "No map or regional figure can be given, since a covariate is known only at the sites. See the appendix."
        return [tag("div", header, tag("div", why, css="warning"), css="page")]
    first = answered[0][0].fit.survey

    def look(answers: Answers) -> front.MapLook:
        is_alike = answers.fit.survey.value_label == first.value_label or isinstance(contents.breaks, int)
        return front.MapLook(contents.overlay, contents.breaks if is_alike else None, sheet.has_sites)

    pages = []
    if len(answered) > 1:
        pages.append([header, *front.summary_page(sheet, answered, look(answered[0][0])._replace(breaks=None), labels)])
    for answers, maps in answered:
        survey = answers.fit.survey
        is_unique = sum(each.fit.survey.subject == survey.subject for each, _ in answered) == 1
        top = (
            tag("h1", survey.subject if is_unique else f"{survey.subject} in {survey.name}", css="chapter")
            if len(answered) > 1
            else header
        )
        pages.append([top, *front.first_page(sheet, answers, maps, look(answers))])
        pages.append(front.other_maps(answers, maps, look(answers)))
    return [tag("div", *parts, css="page") for parts in pages if parts]


def _appendix(
    sheet: Sheet, chapter: Chapter, answers: Answers | None, design: Design | str | None, limits: str, is_named: bool
) -> Markup:
    survey = _lead(chapter).fit.survey
    scale = f", {survey.modelled_as}" if survey.modelled_as else ""
    name = tag("h1", f"{survey.subject} in {survey.name}{scale}: {listing(chapter)}", css="chapter") if is_named else ""
    sections = [*findings.sections(sheet, chapter, answers, design, limits), *evidence.sections(sheet, chapter)]
    return tag("article", name, *sections)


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
