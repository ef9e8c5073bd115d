"""The complete-data log-likelihood, log f(y) + log f(X | mean + L v), averaged over draws of v.

With v missing and not S, the draws do not pin the covariance parameters, so EM moves phi as freely as the rest.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from psdash.core.arrays import Array
from psdash.core.inference.likelihood.at_point import ModelAtPoint
from psdash.core.inference.likelihood.problem import Problem
from psdash.core.numerics.optimise import Evaluation, gradient_and_information

STEP = 1e-4


class Louis(NamedTuple):
    """Louis's identity: the observed information is the complete data's, less the variance of their score."""

    score: Array
    complete: Array
    missing: Array


@dataclass(frozen=True)
class CompleteLikelihood:
    """The objective Q of an M-step."""

    problem: Problem
    whitened: Array

    def _at_nodes(self, measured: ModelAtPoint) -> Array:
        return measured.given.field.mean + measured.given.field.root.colour(self.whitened)

    def __call__(self, point: Array) -> Evaluation:
        measured = self.problem.at(point)
        fields, strength, counts = self._at_nodes(measured), measured.strength, measured.counts

        def gradient() -> Array:
            scores = counts.gradient(strength * fields) / len(fields)
            by_covariance = measured.given.field.root.back_to_matrix(strength * scores.T @ self.whitened)
            slopes = measured.given.gradient(measured.given.field.slopes(strength * scores.sum(axis=0), by_covariance))
            return measured.gradient_with_sites(slopes, float(np.vdot(scores, fields)), scores.sum(axis=0))

        return Evaluation(measured.log_likelihood + counts.log_density(strength * fields).mean(), gradient)

    def louis(self, point: Array) -> Louis:
        def of_each_draw(at: Array) -> Array:
            measured = self.problem.at(at)
            return measured.counts.log_density(measured.strength * self._at_nodes(measured))

        here = of_each_draw(point)
        scores = np.array([(of_each_draw(point + STEP * axis) - here) / STEP for axis in np.eye(len(point))])
        return Louis(*gradient_and_information(self, point), np.atleast_2d(np.cov(scores)))
