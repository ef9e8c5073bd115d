"""The map layers: what each is called, what it means and how it is coloured."""

from collections.abc import Sequence
from typing import NamedTuple

import colorcet
from bokeh import palettes

from psdash.core.analysis.maps import Maps
from psdash.core.posterior.component import ZERO

EXCEEDANCE, DECIDED = "exceedance", "decided"
OF_A_THRESHOLD = (EXCEEDANCE, DECIDED)

# By whether the maps count the nugget.
NUGGET = {
    True: "The maps are of what a measurement would show, with the nugget.",
    False: "The nugget is taken as measurement error, so the maps are of the values without it.",
}


class LayerStyle(NamedTuple):
    title: str
    caption: str
    colours: Sequence[str]
    label: str = "{value}"


VALUE_COLOURS = palettes.Viridis256
FIELDS = {
    name: LayerStyle(title, caption, colorcet.CET_D1A, "effect on {modelled}")
    for name, title, caption in (
        ("sampling_field", "Sampling field", "The part of the variation that follows the density of sites."),
        ("residual_field", "Residual field", "The part of the variation that has nothing to do with the sites."),
        ("both_fields", "Both fields", "Their sum. With the mean and the covariates, it gives the prediction."),
    )
}
LAYERS = {
    "mean": LayerStyle("Prediction", "The expected value, on the measured scale.", VALUE_COLOURS),
    "sd": LayerStyle(
        "Uncertainty", "The standard deviation of the prediction.", palettes.Magma256[:20:-1], "sd of {value}"
    ),
    "lower": LayerStyle("Low end of interval", "The value is below this with probability 2.5%.", VALUE_COLOURS),
    "upper": LayerStyle("High end of interval", "The value is above this with probability 2.5%.", VALUE_COLOURS),
    EXCEEDANCE: LayerStyle(
        "Exceedance probability",
        "The probability that the value lies beyond the limit.",
        colorcet.CET_L17,
        "probability that {quantity} is {beyond}",
    ),
    DECIDED: LayerStyle(
        "Where the correction decides",
        "Here the model, and no measurement, settles the matter. Blue: kriging would put it beyond the limit, and "
        "this fit would not. Red: the reverse. Measure before relying on either.",
        colorcet.CET_D1A,
        "chance of {quantity} {beyond}, less kriging's",
    ),
    ZERO: LayerStyle(
        "Chance of a zero",
        "The probability that one more sample finds nothing, at the survey's median effort.",
        colorcet.CET_L12,
        "probability of a zero",
    ),
    "intensity": LayerStyle(
        "Sampling intensity", "How densely the model expects sites to be placed.", colorcet.CET_L12, "{intensity}"
    ),
    "difference": LayerStyle(
        "Difference from kriging",
        "The correction alone: this fit minus kriging with the same covariance. Blue is where it lowers the map.",
        colorcet.CET_D1A,
        "difference in {value}",
    ),
    **FIELDS,
}


def available_layers(maps: Maps) -> list[str]:
    on_request = OF_A_THRESHOLD if maps.kriged else (EXCEEDANCE,)
    return [name for name in LAYERS if name in maps.layers or name in on_request]
