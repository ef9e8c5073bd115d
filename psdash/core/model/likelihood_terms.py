"""Likelihood terms that are not Gaussian in the field, as Laplace's approximation and the samplers need them.

A term is a function of the latent values T, which are the field at some places times a strength. `log_density` and
`gradient` take one T, or a row for each of many. A term that does not depend on a place has zeros there.
"""

from collections.abc import Sequence
from typing import ClassVar, Protocol

import numpy as np

from psdash.core.arrays import Array


class LikelihoodTerm(Protocol):
    """A log-likelihood in T.

    Its negative Hessian is D = diag(d) for its `weights` d, or D - d d' / sum(d) if it `fixes_total`.
    """

    fixes_total: ClassVar[bool]

    def log_density(self, field: Array) -> Array: ...

    def gradient(self, field: Array) -> Array: ...

    def weights(self, field: Array) -> Array:
        """The diagonal of D, which must not be negative."""

    def weight_slopes(self, field: Array) -> Array:
        """Minus the third derivatives: how each weight changes with its own T. Unused if it `fixes_total`."""


class TermSum:
    """Several independent terms as one. At most one may fix its total."""

    def __init__(self, terms: Sequence[LikelihoodTerm]) -> None:
        self.terms = terms
        self.free_terms = [term for term in terms if not term.fixes_total]
        with_totals = [term for term in terms if term.fixes_total]
        if len(with_totals) > 1:
            raise ValueError("At most one likelihood term may fix its total.")
        self.fixed_total = with_totals[0] if with_totals else None

    def log_density(self, field: Array) -> Array:
        return np.asarray(sum(term.log_density(field) for term in self.terms))

    def gradient(self, field: Array) -> Array:
        return np.asarray(sum(term.gradient(field) for term in self.terms))
