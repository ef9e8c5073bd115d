"""What the Explore tab says."""

import pandas as pd

from psdash.components.theme import Markup, tag
from psdash.core.analysis.explore.directions import AnisotropyTest
from psdash.core.analysis.explore.overview import Overview
from psdash.core.data.survey import Survey
from psdash.core.units import length_text, number_text, p_value_text

DECLUSTERING = "Declustering gives less weight to crowded sites. It has no interval, and removes only part of a bias."
DENSITY_KEY = (
    "The line joins the means of each fifth of the sites. A slope suggests preference; the test above judges it."
)
PATTERNS = {
    "clustered": "The sites are clustered ({}), which is not yet preference.",
    "regular": "The sites are more evenly spread than random ones ({}).",
    "random": "The sites could be random ({}).",
}


def summary_card(survey: Survey, found: Overview) -> Markup:
    if isinstance(found.sites, str):
        words = tag("div", tag("h2", "Preference cannot be tested"), tag("p", found.sites))
    else:
        test = found.sites.test
        finding = tag("p", " ".join([test.finding, *test.notes]))
        words = tag("div", tag("h2", test.headline), finding, tag("p", tag("b", test.advice)))
    means = found.declustered
    labels = {
        "raw": "Plain mean of the sites",
        "cell": f"Declustered by cells of {length_text(means.attrs['cell_size'], survey.crs)}",
        "polygon": "Declustered by polygons",
    }
    resolution = survey.table["value"].std() / 10
    rows = (
        tag("tr", tag("td", labels[name]), tag("td", survey.with_units(number_text(mean, 3, resolution))))
        for name, mean in means.items()
    )
    table = tag("div", tag("table", *rows), hint(DECLUSTERING, *means.attrs["notes"]))
    return tag("div", words, table, css="verdict")


def hint(*sentences: str) -> Markup:
    return tag("p", " ".join(sentences), css="hint")


def k_caption(table: pd.DataFrame) -> Markup:
    said = PATTERNS[table.attrs["pattern"]].format(p_value_text(table.attrs["p_value"]))
    return hint(said, "Grey holds 95% of random patterns in this region; above it is clustered.", *table.attrs["notes"])


def variogram_caption(table: pd.DataFrame, model: str | None) -> Markup:
    chance = table.attrs["p_value"]
    said = "Values depend on distance" if chance <= 0.05 else "No clear dependence on distance"
    key = "Grey holds 95% of shuffled values, and the figures count pairs."
    line = [f"Orange is the model of {model}."] if model else []
    return hint(f"{said} ({p_value_text(chance)}).", key, *line, *table.attrs["notes"])


def anisotropy_finding(test: AnisotropyTest) -> str:
    estimates = test.kriging.parameters["estimate"]
    found = f"{number_text(estimates['ratio'], 2)} times as far at azimuth {estimates['azimuth']:.0f}° as across it"
    if test.bic_drop > 0:
        said = (
            f"Correlation reaches about {found}, and allowing for that lowers kriging's BIC by {test.bic_drop:.1f}. "
            "Set Anisotropy to yes, under Advanced."
        )
    else:
        said = (
            f"No clear anisotropy. Kriging's best guess is that correlation reaches {found}, but chance could give "
            f"that: it raises BIC by {-test.bic_drop:.1f}."
        )
    return " ".join([said, *test.notes])


def directions_key(fit_name: str | None) -> Markup:
    return hint(
        "The map shows the semivariance at each lag: dark where values are alike.",
        "Each graph pools the pairs within 22.5° of its azimuth, which runs clockwise from north.",
        f"Orange is the model of {fit_name or 'kriging with anisotropy'}: on the map its practical range, and in the "
        "graphs its curve along that azimuth.",
    )
