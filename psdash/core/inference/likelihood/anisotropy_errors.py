"""The azimuth and the ratio with their intervals, from an estimate of the two stretches and its covariance."""

import math

import numpy as np

from psdash.core.arrays import Array
from psdash.core.model.kernels.anisotropy import Anisotropy


def directions(anisotropy: Anisotropy) -> tuple[Array, Array]:
    """The unit steps in the stretches that change only log(ratio), and only the azimuth."""
    twice = 2 * math.radians(anisotropy.azimuth)
    return np.array([math.cos(twice), math.sin(twice)]), np.array([-math.sin(twice), math.cos(twice)])


def _error_around(log_ratio: float) -> float:
    """The stretches' standard error in the direction that changes the azimuth, over that in the other direction.

    It follows from the information being the same in whatever coordinates make the field isotropic.
    """
    return log_ratio / math.sinh(log_ratio) if log_ratio > 0 else 1.0


def anisotropy_rows(anisotropy: Anisotropy, covariance: Array, z: float) -> dict[str, tuple[float, ...]]:
    """The summary's rows `azimuth` and `ratio`: the estimate, its sd, and an interval of z standard errors."""
    outwards, around = directions(anisotropy)
    azimuth, ratio, log_ratio = anisotropy.azimuth, anisotropy.ratio, math.log(anisotropy.ratio)
    log_ratio_sd = math.sqrt(outwards @ covariance @ outwards)
    ratio_margin = math.exp(min(z * log_ratio_sd, 300))

    # A long thin ellipse fixes its own direction closely, so a ratio that came out too high makes the azimuth look too
    # sure. Its error is therefore taken at the lowest ratio of the interval.
    widening = _error_around(max(log_ratio - z * log_ratio_sd, 0)) / _error_around(log_ratio)
    widen = np.outer(outwards, outwards) + widening * np.outer(around, around)
    covariance = widen @ covariance @ widen

    # The azimuths whose lines through isotropy the estimate lies within z standard errors of (Fieller, 1954).
    turns = np.radians(np.linspace(-90, 90, 3601))
    normals = np.outer(np.cos(turns), around) - np.outer(np.sin(turns), outwards)
    is_allowed = (log_ratio * np.sin(turns)) ** 2 <= z**2 * np.einsum("ij,jk,ik->i", normals, covariance, normals)
    if is_allowed[0]:  # isotropy is within the interval, and so is every direction
        ends = (-90.0, 90.0)
    else:
        ends = (math.degrees(turns[is_allowed].min()) / 2, math.degrees(turns[is_allowed].max()) / 2)
    sd_of_uniform = 180 / math.sqrt(12)
    azimuth_sd = math.degrees(math.sqrt(around @ covariance @ around) / max(log_ratio, 1e-12)) / 2
    return {
        "azimuth": (azimuth, min(azimuth_sd, sd_of_uniform), azimuth + ends[0], azimuth + ends[1]),
        "ratio": (ratio, ratio * log_ratio_sd, max(ratio / ratio_margin, 1.0), ratio * ratio_margin),
    }
