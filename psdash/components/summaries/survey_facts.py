"""A survey's headline figures as HTML."""

from psdash.components.plots.dots import MOST_DOTS
from psdash.components.theme import Markup, tag
from psdash.core.data.survey import Survey
from psdash.core.units import area_text, number_text


def survey_facts(survey: Survey, has_sites: bool = True) -> Markup:
    values = survey.table["value"]
    spread = values.std()
    facts = {
        "Sites": f"{survey.n_sites:,}",
        "Measurements": f"{len(values):,}",
        survey.labelled("Mean"): number_text(values.mean(), resolution=spread),
        "Lowest to highest": " to ".join(number_text(each, resolution=spread) for each in (values.min(), values.max())),
        "Area": area_text(survey.area, survey.crs),
    }
    if not has_sites:
        del facts["Lowest to highest"]
    if survey.limits is not None and survey.limits["below"].any():
        facts["Below a limit"] = f"{survey.limits['below'].sum():,}"
    if survey.has_link and survey.value_family.takes_zero:
        facts["Zeros, in grey" if has_sites and values[values > 0].nunique() > 1 else "Zeros"] = (
            f"{(values == 0).mean():.0%}"
        )
    items = [tag("div", tag("span", name, css="hint"), tag("b", text)) for name, text in facts.items()]
    remarks = [survey.subject] if survey.where or survey.analyte else []
    if survey.has_link:
        remarks.append(survey.modelled_as)
    if survey.others:
        remarks.append(f"survey {survey.label}")
    if has_sites and "designed" in survey.table:
        remarks.append("squares were placed by design")
    if has_sites and len(values) > MOST_DOTS:
        remarks.append(f"a random {MOST_DOTS:,} are drawn at a time")
    return tag(
        "div",
        tag("div", survey.name, tag("span", " · ".join(remarks), css="hint"), css="title"),
        tag("div", *items, css="facts"),
    )
