"""A finished fit as HTML: the verdict, the parameters and the checks."""

import re
from collections.abc import Callable
from dataclasses import replace

import pandas as pd

from psdash.components.plots.display_units import DisplayUnits
from psdash.components.summaries.intervals import interval_tracks
from psdash.components.theme import Markup, in_units, tag
from psdash.core.analysis.likelihood_text import likelihood_lines
from psdash.core.analysis.verdict import ANSWERS_HEADING, MEANS_HEADING, WITHOUT_NUGGET, Verdict
from psdash.core.findings import Finding
from psdash.core.model.model import ANISOTROPY_LABELS
from psdash.core.posterior.checks import result_text
from psdash.core.posterior.fit import Fit
from psdash.core.posterior.variogram_terms import RANGE, TERMS
from psdash.core.units import interval_text, number_text

AS_ABOVE = "As for an earlier fit."
DIAGNOSTICS = {
    "ess": ("ESS", "Effective sample size: how many independent draws the chains are worth.", "{:,.0f}"),
    "r_hat": ("R-hat", "1 when the chains agree; above 1.01 they do not yet.", "{:.3f}"),
}


def verdict_card(verdict: Verdict) -> Markup:
    """For a report: the number, and then how it came about. Failed checks and warnings stand elsewhere in it."""
    lead = [tag("h2", verdict.headline), *([tag("p", verdict.to_report, css="answer")] if verdict.to_report else [])]
    words = tag("div", *lead, *(tag("p", finding) for finding in verdict.findings))
    caveats = tag("div", *(tag("p", text) for text in verdict.caveats), css="caveats") if verdict.caveats else ""
    return tag("div", words, caveats, css="verdict")


def number_card(verdict: Verdict) -> Markup:
    """What the Fit tab opens on: the number with its interval, one sentence, the small plot, and any warning."""
    number, said = tag("p", verdict.to_report, css="answer"), tag("b", f"{verdict.headline}. ")
    if found := re.fullmatch(r"(.* is )(.+?)(; )(95% interval \S+ to \S+\.)(.*)", verdict.to_report, re.DOTALL):
        start, mean, mark, interval, rest = found.groups()
        number = tag("p", start, tag("strong", mean, tag("i", mark)), tag("b", interval), rest, css="number")
    parts = [number, tag("p", said, verdict.effect)]
    if len(verdict.means) > 1:
        parts += [tag("h3", MEANS_HEADING, in_units(verdict.units), css="section")]
        parts += [means_chart(replace(verdict, by_answer=pd.DataFrame()))]
    warnings = [tag("div", warning, css="warning") for warning in (*verdict.warnings, *verdict.about_the_data)]
    parts += [] if verdict.noise else [tag("p", WITHOUT_NUGGET, css="hint")]
    return tag("div", *parts, *warnings, css="verdict alone doubtful" if warnings else "verdict alone")


def reasons(verdict: Verdict) -> Markup:
    """The rest of the verdict."""
    findings = (tag("p", text) for text in verdict.findings if text != verdict.effect)
    remarks = (tag("p", text, css="hint") for text in (*(f"Note: {note}" for note in verdict.notes), *verdict.caveats))
    return tag("div", *findings, means_chart(verdict) if len(verdict.by_answer) else "", *remarks, css="reasons")


def means_chart(verdict: Verdict) -> Markup:
    """The regional mean from each source and, on the same scale, under each way of choosing the sites."""
    tracks = interval_tracks(pd.concat([verdict.means, verdict.by_answer]))
    texts = verdict.mean_texts() | verdict.answer_texts()
    rows = [
        tag(
            "tr",
            *(tag("td", label), tag("td", mean), tag("td", interval, css="hint"), tag("td", track)),
            css="own" if number == len(verdict.means) - 1 else "",
        )
        for number, ((label, (mean, interval)), track) in enumerate(zip(texts.items(), tracks, strict=True))
    ]
    if len(verdict.by_answer):
        heading = tag("h3", f"{ANSWERS_HEADING} (the pattern's chance)", css="section")
        rows.insert(len(verdict.means), tag("tr", tag("th", heading, colspan=4)))
    return tag("table", *rows, css="means")


def details(fit: Fit, not_yet_said: Callable[[list[str]], list[str]] = list, has_advice: bool = True) -> Markup:
    """`not_yet_said` picks the failed checks' advice that has not been given already, for another fit."""
    checks = tag("div", tag("h3", "Checks", css="section"), check_list(fit, not_yet_said, has_advice))
    return tag("div", parameter_list(fit), checks, css="details")


def parameter_list(fit: Fit) -> Markup:
    scale = f", on the {fit.survey.transform} scale" if fit.survey.transform else ""
    lines = [f"Covariance: {fit.model.covariance}. Seed: {fit.settings['seed']}.", *likelihood_lines(fit)]
    hints = (tag("p", line, css="hint") for line in lines)
    return tag("div", tag("h3", f"Parameters{scale}", css="section"), _parameter_table(fit), *hints, css="details")


def check_list(fit: Fit, not_yet_said: Callable[[list[str]], list[str]] = list, has_advice: bool = True) -> Markup:
    return tag("div", *_checks(fit, not_yet_said, has_advice), css="checks")


def _parameter_table(fit: Fit) -> Markup:
    units, summary = DisplayUnits.of(fit.survey), fit.summary()
    extra = {column: spec for column, spec in DIAGNOSTICS.items() if column in summary}
    header = [tag("th", title) for title in ("", "Estimate", "SD", "95% interval")]
    rows = [tag("tr", *header, *(tag("th", title, title=tip) for title, tip, _ in extra.values()))]
    ranges = fit.variogram_terms().filter(like=RANGE, axis=0)
    for name, figures in summary.loc[_in_reading_order(fit)].iterrows():
        diagnostics = ["" if pd.isna(figures[key]) else spec[2].format(figures[key]) for key, spec in extra.items()]
        cells = _cells(figures * units.factor(name))
        if name in fit.settings["fixed"] or figures["sd"] == 0:
            cells[1:] = "", "fixed"
        rows.append(_row(*_title_and_hint(fit, name, units), [*cells, *diagnostics]))
        if name == "phi":
            for term, row in ranges.iterrows():
                cells = _cells(row.drop("symbol").astype(float) * units.length_factor)
                rows.append(_row(term.capitalize(), units.describe("phi", row["symbol"]), cells + [""] * len(extra)))
    return tag("table", *rows)


def _in_reading_order(fit: Fit) -> list[str]:
    """The summary's rows, with any azimuth and ratio moved up to follow phi and the ranges that they shape."""
    of_direction = list(ANISOTROPY_LABELS) if fit.model.covariance.is_anisotropic else []
    names = [name for name in fit.parameters.index if name not in of_direction]
    after_phi = names.index("phi") + 1
    return [*names[:after_phi], *of_direction, *names[after_phi:]]


def _title_and_hint(fit: Fit, name: str, units: DisplayUnits) -> tuple[str, str]:
    """A parameter goes by its name in the field, such as "Nugget", where it has one, with its symbol beside that."""
    meaning = fit.model.label(name, fit.survey)
    if name in TERMS:
        return TERMS[name].capitalize(), f"{name}, {meaning}"
    return name, units.describe(name, meaning)


def _cells(figures: pd.Series) -> list[str]:
    """The estimate, the sd if there is one, and the interval, to digits that suit the interval's width."""
    resolution = figures.get("sd", (figures["upper"] - figures["lower"]) / 4)
    lower, upper = figures["lower"], figures["upper"]
    interval = "–" if pd.isna(resolution) else "fixed" if lower == upper else interval_text(lower, upper, resolution)
    sd = number_text(figures["sd"], digits=2) if "sd" in figures else ""
    return [number_text(figures["estimate"], resolution=resolution), sd, interval]


def _row(title: str, hint: str, cells: list[str]) -> Markup:
    return tag("tr", tag("td", tag("b", title), tag("span", hint, css="hint")), *(tag("td", cell) for cell in cells))


def _checks(fit: Fit, not_yet_said: Callable[[list[str]], list[str]], has_advice: bool) -> list[Markup]:
    new = not_yet_said([check.advice for check in fit.findings if not check.passed])
    marked = (
        (tag("span", "✕", css="failed", title="Failed"), fit.alarms),
        (tag("span", "!", css="noted", title="A note: it changes little"), fit.minor_failures),
        (tag("span", "✓", css="passed", title="Passed"), [check for check in fit.findings if check.passed]),
    )

    def advice(check: Finding) -> Markup:
        text = check.advice if check.passed or check.advice in new else AS_ABOVE
        return tag("p", text, css="hint") if has_advice else Markup()

    return [
        tag("div", mark, tag("div", result_text(each), advice(each)), css="check")
        for mark, checks in marked
        for each in checks
    ]
