"""What a state of the discrete sampler says of the field everywhere."""

import math

import numpy as np

from psdash.core.methods.discrete.chain import State
from psdash.core.methods.discrete.model import Model
from psdash.core.model.cells import Cells, CellValues
from psdash.core.model.counts import Poisson
from psdash.core.model.field import ConditionalField
from psdash.core.model.parameters import StandardUnits
from psdash.core.model.probit import positive_normal


def field_of(
    model: Model, cells: Cells, units: StandardUnits, rng: np.random.Generator, state: State
) -> ConditionalField:
    theta, strength = units.to_user(state.theta), model.strength(state.theta)
    counts = Poisson(model.counts, model.areas, state.theta["lambda_star"], model.link)
    chances = np.exp(counts.log_link(state.field))
    used, readings, noise = np.full(len(chances), strength != 0), state.field, np.zeros(len(chances))
    if model.link == "probit" and strength:
        # Given the latents of the sites and of discarded points, as in the exact model, T is Gaussian. Only cells
        # that hold a point then matter, which makes the map quicker and steadier than T itself would.
        totals, points = np.zeros(len(chances)), np.zeros(len(chances))
        for sign, numbers in ((1, model.counts), (-1, rng.poisson(counts.lambda_star * model.areas * (1 - chances)))):
            for cell in np.repeat(np.arange(len(chances)), numbers.astype(int)):
                totals[cell] += sign * positive_normal(sign * state.field[cell], rng)
            points += numbers
        used, readings, noise = points > 0, totals / np.maximum(points, 1), 1 / np.maximum(points, 1)
    scale = math.sqrt(theta["sigma2"]) / (strength or 1)
    return ConditionalField.given_values(units.user_sites(model.sites), theta, model.kappa).with_readings(
        cells.nodes[used],
        theta["mu"] + scale * readings[used],
        scale**2 * noise[used],
        cell_intensity=CellValues(cells, theta["lambda_star"] * chances),
    )
