"""The settings of the methods that can use sparse algebra, and the choice by size."""

from typing import ClassVar

import param

from psdash.core.data.survey import Survey
from psdash.core.errors import InputError
from psdash.core.model.kernels.anisotropy import ISOTROPY
from psdash.core.settings.base import Settings
from psdash.core.solvers.solver import DENSE, MOST_QUICK_DENSE_SITES, Solver, VecchiaSolver

USUAL_NEIGHBOURS, MOST_NEIGHBOURS = 30, 200
MOST_SITES_FOR_TWICE_THE_NEIGHBOURS = 2500
# Neighbours chosen for a stronger anisotropy would lie on a line, and serve badly if the estimate then turned.
MOST_LAYOUT_RATIO = 20


def largest_survey(survey: Survey) -> int:
    return max([survey.n_sites, *map(len, survey.others.values())])


class AlgebraSettings(Settings):
    most_dense_sites: ClassVar[int] = 5000

    algebra = param.Selector(
        objects=["auto", "dense", "sparse"],
        doc="'dense' is exact, and its time grows with the cube of the size. 'sparse' is Vecchia's approximation, for "
        "many sites or cells. 'auto' picks by size, and the fit records which.",
    )
    neighbours = param.Integer(
        None,
        bounds=(10, MOST_NEIGHBOURS),
        step=10,
        doc="Under sparse algebra, each place is given at least this many of its nearest sites. More is closer to "
        "dense algebra, and slower. By default 30, or 60 up to 2,500 sites.",
    )

    @property
    def is_sparse(self) -> bool:
        return self.algebra == "sparse"

    @property
    def solver(self) -> Solver:
        if not self.is_sparse:
            return DENSE
        anisotropy = self.given_anisotropy or self.kriged_anisotropy or ISOTROPY
        neighbours = self.neighbours or USUAL_NEIGHBOURS
        return VecchiaSolver(neighbours, anisotropy.at_most(MOST_LAYOUT_RATIO), axis_lengths=self.axis_lengths)

    @property
    def needs_kriged_anisotropy(self) -> bool:
        """Sparse algebra needs it to say which neighbours are nearest."""
        return super().needs_kriged_anisotropy or (self.anisotropy is True and self.is_sparse)

    def prefers_sparse(self, survey: Survey) -> bool:
        return largest_survey(survey) > MOST_QUICK_DENSE_SITES

    def adapt_to(self, survey: Survey) -> None:
        if self.algebra == "auto":
            self.algebra = "sparse" if self.prefers_sparse(survey) else "dense"
        if self.is_sparse and self.neighbours is None:
            can_afford_more = largest_survey(survey) <= MOST_SITES_FOR_TWICE_THE_NEIGHBOURS
            # A further axis gives a place more sides to be hidden from, so each one doubles them again.
            self.neighbours = min(USUAL_NEIGHBOURS * 2 ** (can_afford_more + len(survey.axes)), MOST_NEIGHBOURS)
        super().adapt_to(survey)

    def require_suited_to(self, survey: Survey) -> None:
        super().require_suited_to(survey)
        if not self.is_sparse and (count := largest_survey(survey)) > self.most_dense_sites:
            raise InputError(
                f"With dense algebra this method takes at most {self.most_dense_sites:,} sites, and this survey has "
                f"{count:,}. Set algebra to 'sparse', or leave it on 'auto'."
            )
