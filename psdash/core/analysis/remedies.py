"""Changes that would mend what a fit's checks found, in a form that a button can carry out."""

from psdash.core.analysis.checks import answer, measured_scale, residuals, scale, support
from psdash.core.data.leaving_out import leave_out
from psdash.core.data.remodelling import with_family, with_sites_chosen, with_transform
from psdash.core.data.site_choice import IN_ROUNDS, UNKNOWN
from psdash.core.data.survey import Survey
from psdash.core.findings import Remedy
from psdash.core.methods.table import advised
from psdash.core.posterior.fit import Fit
from psdash.core.posterior.withholding import FAMILY, TRANSFORM, other_model
from psdash.core.units import number_text

LEAVE_OUT, SITES_CHOSEN, METHOD = "leave_out", "sites_chosen", "method"
OF_THE_SCALE = (scale.SCALE, measured_scale.REPRODUCED)


class Refit(Remedy):
    """A remedy for a failed check.

    `change` is "transform", "family", "leave_out", "sites_chosen" or "method".
    `to` is its new value, or a row's position.
    """

    def applied_to(self, survey: Survey) -> Survey:
        """The survey to fit next. A change of method leaves it as it is."""
        changes = {
            TRANSFORM: with_transform,
            FAMILY: with_family,
            LEAVE_OUT: leave_out,
            SITES_CHOSEN: with_sites_chosen,
        }
        return changes[self.change](survey, self.to) if self.change in changes else survey


def remedies_for(fit: Fit) -> list[Refit]:
    """In the order of the failures that they answer."""
    survey = fit.survey
    found = [Refit(*remedy)] if fit.why_withheld and (remedy := other_model(survey)) else []
    is_advised = fit.method == advised(survey)
    # On the wrong scale every real hot spot looks like an outlier, and must not be offered for removal.
    has_wrong_scale = any(check.code in OF_THE_SCALE for check in fit.alarms)
    for code in (check.code for check in (*fit.alarms, *fit.minor_failures)):
        if code in OF_THE_SCALE and (better := scale.better_transform(survey)):
            label = "Refit with no transform" if better == "none" else f"Refit with the {better} transform"
            found.append(Refit(label, TRANSFORM, better))
        elif code == residuals.SHAPE and "residuals" in fit.evidence and not has_wrong_scale:
            row = residuals.outlying_row(survey, fit.evidence["residuals"])
            if row is not None:
                found.append(
                    Refit(f"Refit without the value {number_text(survey.table['value'][row])}", LEAVE_OUT, row)
                )
        elif code == support.STAGES and is_advised:
            found.append(Refit("Refit as sampled in rounds", SITES_CHOSEN, IN_ROUNDS))
        elif code == answer.ANSWER:
            found.append(Refit("Refit with the choice of sites unknown", SITES_CHOSEN, UNKNOWN))
    if not is_advised:
        found.append(Refit(f"Run {advised(survey)}", METHOD, advised(survey)))
    return list(dict.fromkeys(found))
