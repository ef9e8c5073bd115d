"""What a printed map shows: an image, its title and its key."""

from typing import NamedTuple

import numpy as np
import shapely

from psdash.core.analysis.answers import question as keys
from psdash.core.analysis.answers.answers import Answers
from psdash.core.analysis.answers.change import Change
from psdash.core.analysis.answers.limits import LIKELY
from psdash.core.analysis.answers.pairing import names_of_two
from psdash.core.analysis.answers.rounding import limit_text
from psdash.core.analysis.maps import Maps, padded
from psdash.core.arrays import Array
from psdash.core.data.survey import Survey
from psdash.core.errors import InputError, require_known
from psdash.core.posterior.component import ZERO

OF_A_LIMIT = ("exceedance", "classes")
FIT_LAYERS = ("mean", *OF_A_LIMIT, "sd", "lower", "upper", "difference", ZERO)
CHANGE_LAYERS = ("difference", "ratio", "chance_of_fall")
# A map is coloured by its logarithm if its transform's power is below the first, and it spans a factor between these.
LIKE_A_LOG, WIDE_RATIO, WIDEST_RATIO = 0.3, 5, 1e6


class PrintLayer(NamedTuple):
    """`image` is (y, x), and has no gaps. `scale` is "linear", "log", "about zero", "percent" or "percent change".

    `classes` names the classes that `breaks` bound. `contour` is an image, the level to draw of it, and its key.
    """

    survey: Survey
    region: shapely.Geometry
    x: Array
    y: Array
    image: Array
    title: str
    key: str
    colours: str | tuple[str, ...]
    scale: str = "linear"
    breaks: tuple[float, ...] = ()
    classes: tuple[str, ...] = ()
    contour: tuple[Array, float, str] | None = None


def chief_layer(answers: Answers, maps: Maps) -> PrintLayer:
    """The map that goes with the chief answer."""
    question = answers.question
    if answers.change:
        return change_layer(answers.change, "ratio" if keys.PERCENT_CHANGE in answers.found else "difference")
    is_of_a_limit = next(iter(answers.found)) == keys.AREA
    return fit_layer(maps, "classes" if is_of_a_limit else "mean", question.limit, question.below)


def fit_layer(maps: Maps, name: str, limit: float | None, below: bool) -> PrintLayer:
    require_known("layer", name, FIT_LAYERS)
    survey = maps.survey
    if name in OF_A_LIMIT:
        if limit is None:
            raise InputError(f"The {name} map needs a limit. Give one, as the threshold.")
        return _of_a_limit(maps, name, limit, below)
    if name == ZERO:
        return _of_a_zero(maps)
    if name not in maps.layers:
        raise InputError("This fit is kriging itself, so it has no difference from kriging. Choose another layer.")
    x, y, image = maps.padded_image(maps.layers[name])
    titles = {
        "mean": "Predicted {}",
        "sd": "Uncertainty of predicted {}",
        "lower": "Low end of the 95% interval of {}",
        "upper": "High end of the 95% interval of {}",
        "difference": "What the correction does to predicted {}",
    }
    layer = PrintLayer(
        survey, survey.region, x, y, image, titles[name].format(survey.subject), survey.value_label, "viridis"
    )
    if name == "sd":
        return layer._replace(key=survey.labelled("Standard deviation"), colours="magma_r")
    if name == "difference":
        return layer._replace(colours="RdBu_r", scale="about zero")
    if limit is not None:
        survey.model_scale.threshold(limit)
        layer = layer._replace(contour=(image, limit, f"Limit, {limit_text(survey, limit)}"))
    return layer._replace(scale="log" if is_wide(survey, image.min(), image.max()) else "linear")


def is_wide(survey: Survey, low: float, high: float) -> bool:
    """Whether a linear colour scale would leave all but a few peaks of a skewed quantity one colour."""
    power = 0.0 if survey.transform == "log" else survey.transform_parameters.get("power")
    return power is not None and power < LIKE_A_LOG and high > WIDE_RATIO * low > high / WIDEST_RATIO


def _of_a_zero(maps: Maps) -> PrintLayer:
    survey = maps.survey
    if ZERO not in maps.layers:
        raise InputError(f"The {survey.value_family.label} family has no chance of a zero. Choose another layer.")
    x, y, image = maps.padded_image(100 * maps.layers[ZERO])
    title = f"Where a sample of {survey.value_name} would find nothing"
    return PrintLayer(survey, survey.region, x, y, image, title, "Chance of a zero", "Blues", "percent")


def _of_a_limit(maps: Maps, name: str, limit: float, below: bool) -> PrintLayer:
    survey, (x, y, image) = maps.survey, maps.padded_image(100 * maps.chance_beyond(limit, below))
    beyond = f"{'at or below' if below else 'above'} {limit_text(survey, limit)}"
    title, key = f"Where {survey.subject} is {beyond}", f"Chance of being {beyond}"
    layer = PrintLayer(survey, survey.region, x, y, image, title, key, "YlOrRd", "percent")
    if name == "exceedance":
        return layer._replace(contour=(image, 50, "Even chance of passing the limit"))
    low, high = round(100 * (1 - LIKELY)), round(100 * LIKELY)
    classes = f"Unlikely (under {low}%)", f"Doubtful ({low} to {high}%)", f"Likely (over {high}%)"
    return layer._replace(colours=("#eef1f5", "#fdbf6f", "#b2182b"), breaks=(low, high), classes=classes)


def change_layer(change: Change, name: str) -> PrintLayer:
    require_known("layer of a change", name, CHANGE_LAYERS)
    (earlier, later), values = (fit.survey for fit in change.fits), change.map[name]
    if values.isnull().all():
        raise InputError("These values can be zero or less, so they have no ratio. Map the difference.")
    when = "from {} to {}".format(*names_of_two(earlier, later))
    x, y, image = padded(values.to_numpy(), values["x"].to_numpy(), values["y"].to_numpy())
    title = f"Change in {later.quantity} {when}"
    layer = PrintLayer(later, change.region, x, y, image, title, later.labelled("Change"), "RdBu_r", "about zero")
    if name == "ratio":
        return layer._replace(image=100 * (np.asarray(image) - 1), key="Change (%)", scale="percent change")
    if name == "chance_of_fall":
        title = f"Where {later.quantity} fell {when}"
        return layer._replace(image=100 * image, title=title, key="Chance of a fall", colours="RdBu", scale="percent")
    return layer
