"""A hover that gives the pointer's place in the coordinates of the analyst's own file."""

import json
import math
from itertools import product

import numpy as np
from bokeh.models import CustomJSHover, HoverTool

from psdash.components.plots.canvas import Canvas
from psdash.core.data.geometry.coordinates import reproject
from psdash.core.data.typed_places import coordinate_names

# The browser has no projection library, so it gets a polynomial of this degree from the canvas to those coordinates.
DEGREE, POINTS_EACH_WAY = 6, 15
POWERS = [(across, up) for across, up in product(range(DEGREE + 1), repeat=2) if across + up <= DEGREE]
CODE = """
const [u, v] = [special_vars.x, special_vars.y].map((each, axis) => (each - fit.middle[axis]) / fit.reach)
const basis = fit.powers.map(([across, up]) => u ** across * v ** up)
const [x, y] = fit.terms.map(terms => terms.reduce((sum, term, k) => sum + term * basis[k], 0))
return `${(fit.wraps ? (x + 540) % 360 - 180 : x).toFixed(fit.decimals)}, ${y.toFixed(fit.decimals)}`
"""


def hover(canvas: Canvas, title: str, field: str, pattern: str) -> HoverTool:
    """`pattern` formats the `field`, as printf does."""
    place = CustomJSHover(code=f"const fit = {json.dumps(place_polynomial(canvas))};{CODE}")
    tooltips = [(title, f"{field}{{{pattern}}}"), (", ".join(coordinate_names(canvas.survey)), "$x{place}")]
    return HoverTool(tooltips=tooltips, formatters={field: "printf", "$x": place})


def place_polynomial(canvas: Canvas) -> dict[str, object]:
    survey, corners = canvas.survey, np.reshape(canvas.survey.region.bounds, (2, 2))
    lattice = np.array(list(product(*np.linspace(corners[0], corners[1], POINTS_EACH_WAY).T)))
    own, drawn = reproject(lattice, survey.crs, survey.source_crs), canvas.place(lattice)
    is_known = np.isfinite(own).all(axis=1) & np.isfinite(drawn).all(axis=1)
    own, drawn = own[is_known], drawn[is_known]
    if survey.came_in_degrees:  # across the date line, longitudes must run on
        own[:, 0] = own[0, 0] + (own[:, 0] - own[0, 0] + 180) % 360 - 180
    middle, reach = drawn.mean(axis=0), float(np.ptp(drawn, axis=0).max()) / 2
    u, v = ((drawn - middle) / reach).T
    design = np.column_stack([u**across * v**up for across, up in POWERS])
    terms = np.linalg.lstsq(design, own)[0]
    # No digit is shown that the polynomial could get wrong.
    step = max(float(np.abs(design @ terms - own).max()), float(np.ptp(own, axis=0).max()) / 1e4)
    return {
        "middle": middle.tolist(),
        "reach": reach,
        "powers": POWERS,
        "terms": terms.T.tolist(),
        "wraps": survey.came_in_degrees,
        "decimals": max(0, -math.ceil(math.log10(step))),
    }
