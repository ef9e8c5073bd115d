"""Random numbers and random fields, from which the ground and the designs are made."""

import numpy as np
from scipy import fft

from psdash.core.arrays import Array


def log_uniform(low: float, high: float, rng: np.random.Generator) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def standard(values: Array) -> Array:
    return (values - values.mean()) / values.std()


def matern_field(shape: tuple[int, ...], phi: float, kappa: float, rng: np.random.Generator, ratio: float = 1) -> Array:
    """White noise, filtered to a Matérn spectrum on a torus half as large again. Its scale is arbitrary."""
    rows, columns = (fft.next_fast_len(3 * side // 2, real=True) for side in shape)
    north, east = 2 * np.pi * fft.fftfreq(rows)[:, None], 2 * np.pi * fft.rfftfreq(columns)
    angle = rng.uniform(0, np.pi)
    along, across = east * np.cos(angle) + north * np.sin(angle), north * np.cos(angle) - east * np.sin(angle)
    amplitudes = (1 + phi**2 * (ratio * along**2 + across**2 / ratio)) ** (-(kappa + 1) / 2)
    noise = rng.standard_normal((2, *amplitudes.shape))
    return fft.irfft2(amplitudes * (noise[0] + 1j * noise[1]), (rows, columns))[: shape[0], : shape[1]]
