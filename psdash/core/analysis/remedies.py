"""Changes that would mend what a fit's checks found, in a form that a button can carry out."""

from typing import Any, NamedTuple

from psdash.core.analysis.checks import answer, measured_scale, residuals, scale, support
from psdash.core.data.leaving_out import leave_out
from psdash.core.data.reading.read_survey import with_sites_chosen, with_transform
from psdash.core.data.site_choice import IN_ROUNDS, UNKNOWN
from psdash.core.data.survey import Survey
from psdash.core.methods.table import advised
from psdash.core.posterior.fit import Fit
from psdash.core.units import number_text

TRANSFORM, LEAVE_OUT, SITES_CHOSEN, METHOD = "transform", "leave_out", "sites_chosen", "method"
OF_THE_SCALE = (scale.SCALE, measured_scale.REPRODUCED)


class Remedy(NamedTuple):
    """`change` is "transform", "leave_out", "sites_chosen" or "method". `to` is its new value, or a row's position."""

    label: str
    change: str
    to: Any

    def applied_to(self, survey: Survey) -> Survey:
        """The survey to fit next. A change of method leaves it as it is."""
        changes = {TRANSFORM: with_transform, LEAVE_OUT: leave_out, SITES_CHOSEN: with_sites_chosen}
        return changes[self.change](survey, self.to) if self.change in changes else survey


def remedies_for(fit: Fit) -> list[Remedy]:
    """In the order of the failures that they answer."""
    survey, found = fit.survey, []
    is_advised = fit.method == advised(survey)
    # On the wrong scale every real hot spot looks like an outlier, and must not be offered for removal.
    has_wrong_scale = any(check.check in OF_THE_SCALE for check in fit.alarms)
    for name in (check.check for check in (*fit.alarms, *fit.minor_failures)):
        if name in OF_THE_SCALE and (better := scale.better_transform(survey)):
            label = "Refit with no transform" if better == "none" else f"Refit with the {better} transform"
            found.append(Remedy(label, TRANSFORM, better))
        elif name == residuals.SHAPE and "residuals" in fit.evidence and not has_wrong_scale:
            row = residuals.outlying_row(survey, fit.evidence["residuals"])
            if row is not None:
                found.append(
                    Remedy(f"Refit without the value {number_text(survey.table['value'][row])}", LEAVE_OUT, row)
                )
        elif name == support.STAGES and is_advised:
            found.append(Remedy("Refit as sampled in rounds", SITES_CHOSEN, IN_ROUNDS))
        elif name == answer.ANSWER:
            found.append(Remedy("Refit with the choice of sites unknown", SITES_CHOSEN, UNKNOWN))
    if not is_advised:
        found.append(Remedy(f"Run {advised(survey)}", METHOD, advised(survey)))
    return list(dict.fromkeys(found))
