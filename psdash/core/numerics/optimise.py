"""Maximising a smooth function of a few bounded coordinates, and measuring its curvature."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize

from psdash.core.arrays import Array

# What a point scores if its matrices cannot be factorised: finite, so that a line search can back away from it.
HOPELESS = -1e10
LEAST_INFORMATION = 1e-4


class Evaluation(NamedTuple):
    value: float
    gradient: Callable[[], Array]  # costs more than the value, and is not always wanted


class Optimum(NamedTuple):
    point: Array
    value: float


Objective = Callable[[Array], Evaluation]


def highest(*optima: Optimum) -> Optimum:
    return max(optima, key=lambda optimum: optimum.value)


def guarded(objective: Objective, point: Array) -> Evaluation:
    try:
        evaluation = objective(point)
    except np.linalg.LinAlgError:
        evaluation = None
    return (
        evaluation
        if evaluation and math.isfinite(evaluation.value)
        else Evaluation(HOPELESS, lambda: np.zeros(len(point)))
    )


def covariance_from(information: Array) -> Array:
    """The inverse of an information matrix.

    A direction with no curvature, or the wrong sign of it, gets a huge variance.
    """
    values, vectors = np.linalg.eigh(information)
    return (vectors / np.maximum(values, LEAST_INFORMATION)) @ vectors.T


class WhitenedObjective:
    """An objective in steps z from a start, scaled so that the given information is the identity.

    SLSQP begins with the identity for its Hessian, so its first step is Newton's.
    """

    def __init__(self, objective: Objective, start: Array, bounds: Array, information: Array) -> None:
        self.start, self.bounds = start, bounds
        self.scale = np.linalg.cholesky(covariance_from(information + 0.25 * np.eye(len(start))))
        self.best = Optimum(start, -math.inf)
        self._evaluation = lru_cache(maxsize=1)(lambda z: guarded(objective, self.point(np.array(z))))
        self.within_bounds = {
            "type": "ineq",
            "fun": lambda z: np.r_[start + self.scale @ z - bounds[:, 0], bounds[:, 1] - start - self.scale @ z],
            "jac": lambda z: np.vstack([self.scale, -self.scale]),
        }

    def point(self, z: Array) -> Array:
        return np.clip(self.start + self.scale @ z, *self.bounds.T)

    def value(self, z: Array) -> float:
        value = self._evaluation(tuple(z)).value
        if value > self.best.value:
            self.best = Optimum(self.point(z), value)
        return value

    def gradient(self, z: Array) -> Array:
        return self._evaluation(tuple(z)).gradient() @ self.scale


def run_slsqp(loss: Any, slope: Any, first: Array, constraints: list[Any], tolerance: float, steps: int) -> Any:
    options = {"ftol": tolerance, "maxiter": steps}
    return minimize(loss, first, jac=slope, method="SLSQP", constraints=constraints, options=options)


def maximise(
    objective: Objective, start: Array, bounds: Array, information: Array, tolerance: float, most_steps: int = 100
) -> Optimum:
    """Searches for a maximum within the bounds, until a step gains less than `tolerance`.

    `information` is a guess at the negative Hessian.
    """
    if not len(start):
        return Optimum(start, objective(start).value)
    steps = WhitenedObjective(objective, start, bounds, information)
    zero = np.zeros(len(start))
    run_slsqp(
        lambda z: -steps.value(z), lambda z: -steps.gradient(z), zero, [steps.within_bounds], tolerance, most_steps
    )
    return steps.best


def gradient_and_information(
    objective: Objective, point: Array, step: float = 1e-4, parabolic: tuple[int, float] | None = None
) -> tuple[Array, Array]:
    """The negative Hessian is from forward differences of the gradient.

    `parabolic` is an axis along which the objective is a parabola, and a long step on it. That saves one gradient.
    """
    centre, axes = objective(point), np.eye(len(point))
    gradient, information = centre.gradient(), np.zeros((len(point), len(point)))
    for number, axis in enumerate(axes):
        if parabolic is None or number != parabolic[0]:
            information[number] = (gradient - objective(point + step * axis).gradient()) / step
    if parabolic:
        number, step = parabolic
        information[number] = information[:, number]
        drop = centre.value + step * gradient[number] - objective(point + step * axes[number]).value
        information[number, number] = 2 * drop / step**2
    return gradient, (information + information.T) / 2


def remembered(objective: Objective) -> Objective:
    """Searches come back to points. So this keeps the latest evaluation, and any earlier value with its gradient."""
    known: dict[bytes, Evaluation] = {}
    latest: dict[bytes, Evaluation] = {}

    def evaluate(point: Array) -> Evaluation:
        key = point.tobytes()
        if found := known.get(key) or latest.get(key):
            return found
        latest.clear()  # before the next is made, since each can hold much memory
        value, gradient = objective(point)

        def kept_gradient() -> Array:
            if key not in known:
                slopes = gradient()
                known[key] = Evaluation(value, lambda: slopes)
            return known[key].gradient()

        latest[key] = Evaluation(value, kept_gradient)
        return latest[key]

    return evaluate


def by_differences(function: Callable[[Array], float], step: float) -> Objective:
    """Makes an objective of a plain function, with a gradient from forward differences."""

    def objective(point: Array) -> Evaluation:
        value = function(point)
        axes = np.eye(len(point))
        return Evaluation(value, lambda: np.array([(function(point + step * axis) - value) / step for axis in axes]))

    return objective


def numerical_hessian(function: Callable[[Array], float], point: Array, step: float) -> Array:
    """A function's Hessian from its values alone, by central differences."""
    centre, axes = function(point), np.eye(len(point))

    def curvature(direction: Array) -> float:
        return (function(point + step * direction) - 2 * centre + function(point - step * direction)) / step**2

    hessian = axes * [curvature(axis) for axis in axes]
    for i, j in zip(*np.triu_indices(len(point), 1), strict=True):
        hessian[i, j] = hessian[j, i] = (curvature(axes[i] + axes[j]) - hessian[i, i] - hessian[j, j]) / 2
    return hessian
